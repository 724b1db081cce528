"""The interior of an image as one block, projected with one FFT.

An FFT projects exactly onto the equations of a periodic image. Those of ours are among them, and
the others, beyond the border, are given a residual of zero. That is harmless once the blocks along
the border have been projected: the residual is then zero on their side too.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from solvers.blur.convolution import Spectrum
from solvers.imaging.threads import Mapper
from solvers.restoration.blocks.equations import Equations

_LINES = 64  # that a thread transforms at a time, and that stay in its cache


class InteriorBlock:
    """A block for GRBK alone. Its R and its step are held as the spectra of their rows.

    It works on a few rows or columns at a time, and in place.
    """

    def __init__(self, equations: Equations, mapper: Mapper) -> None:
        self._equations, self._map, self._shape = equations, mapper, equations.C.shape[1:]
        self._height, self._width = (fft.next_fast_len(n, real=True) for n in equations.X.shape[1:])
        rows = fft.rfft(equations.blur.kernel[::-1, ::-1].astype(np.float32), self._width)
        self._columns = _pieces(rows.shape[1])
        self._adjoint_responses = list(
            mapper(lambda columns: fft.fft(rows[:, columns], self._height, axis=0), self._columns)
        )
        self.misfit = 0.0

    def residual(self) -> Spectrum:
        X, misfits = self._equations.X, np.empty(self._shape[0])
        half = np.empty((len(X), self._height, self._width // 2 + 1), np.complex64)

        def transform(rows: slice) -> None:
            half[:, rows] = fft.rfft(X[:, rows], self._width)

        def subtract(rows: slice) -> None:
            blurred = fft.irfft(half[:, rows], self._width)[..., : self._shape[1]]
            R, misfits[rows] = self._equations.residual((rows, slice(None)), blurred)
            half[:, rows] = fft.rfft(R, self._width)

        self._each(transform, X.shape[1])
        self._filter(half, X.shape[1], np.conj)
        self._each(subtract, self._shape[0])
        self.misfit = float(misfits.mean())
        return half

    def project(self, R: Spectrum) -> tuple[Spectrum, None]:
        lam = self._equations.damping.lam
        self._filter(R, self._shape[0], lambda H: H * (1 / (H.real**2 + H.imag**2 + lam)))
        return R, None

    def apply(self, change: Spectrum, slack: None) -> None:
        X = self._equations.X

        def add(rows: slice) -> None:
            X[:, rows] += fft.irfft(change[:, rows], self._width)[..., : X.shape[2]]

        self._each(add, X.shape[1])

    def _each(self, work: Callable[[slice], None], rows: int) -> None:
        list(self._map(work, _pieces(rows)))

    def _filter(self, half: Spectrum, rows: int, gain: Callable[[Spectrum], Spectrum]) -> None:
        """Finish the transform of the first ``rows`` down the columns, multiply, and go back."""

        def work(index: int) -> None:
            columns, factor = self._columns[index], gain(self._adjoint_responses[index])
            for plane in half:
                spectrum = fft.fft(plane[:rows, columns], self._height, axis=0)
                spectrum *= factor
                plane[:, columns] = fft.ifft(spectrum, axis=0, overwrite_x=True)

        list(self._map(work, range(len(self._columns))))


def _pieces(length: int) -> list[slice]:
    return [slice(start, min(start + _LINES, length)) for start in range(0, length, _LINES)]
