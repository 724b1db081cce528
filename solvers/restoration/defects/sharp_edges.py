"""Edges that are steeper than the blur allows, and so were put there after it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.windows import Mask, grow, scatter
from solvers.restoration.noise.level import blockiness
from solvers.restoration.observation import Observation, luminance

_BLOCK = 16
_USUAL_BLOCKS = 0.6  # the share of blocks that a frame or a stamp is taken to leave clear
_ABOVE_USUAL = 1.8  # for white noise that is six standard deviations
_LEAST_CURVATURE = 0.035  # of the contrast: a fainter mark rings less than a wrong guess would cost
_ABRUPT = 0.4  # of the range of the 5×5 pixels round about; a step has 1, and a ramp of four 0.25
_UNEXPLAINED = 0.5  # a speck has 1, and the streak of a point of light about a quarter
_FAINTEST_BANDS = 0.35  # the share of the spectrum in which marks are looked for
_HARMFUL = 2.2  # thresholds, as the root of the summed squares: ringing grows with that
_TEXTURE = 0.9  # of the contrast: stripes put all their power where noise spreads it
_WIPED_OUT = 0.005  # |H|²/f²: a band is among them, whatever the share, if the blur leaves less
_THIN = 0.15  # a thin kernel leaves edges along it whole, and only the residual tells those apart
_JOINED = 0.5  # of the thresholds: enough where it continues a sharp edge


def second_differences(channels: Floats) -> Floats:
    """Gives the largest second difference at each pixel: twice a speck's height, and once a
    step's.
    """
    found = np.zeros(channels.shape[1:], np.float32)
    for plane in channels:
        for values, out in ((plane, found), (plane.T, found.T)):
            step = values[1:] - values[:-1]
            np.maximum(out[1:-1], np.abs(step[1:] - step[:-1]), out=out[1:-1])
    return found


@dataclass(frozen=True)
class Texture:
    """How rough the whole image is by itself. A sharp edge must stand out from that."""

    usual: float
    """The second difference that noise, compression and the scene usually reach in a block."""
    is_compressed: bool

    @classmethod
    def of(cls, observation: Observation) -> "Texture":
        peaks = []
        for window in scatter(observation.image.shape, 96, 5):
            bent = second_differences(observation.tones(window))
            for axis, length in enumerate(bent.shape):
                bent = np.maximum.reduceat(bent, np.arange(0, length, _BLOCK), axis)
            peaks.append(bent[bent > 1e-6])  # A solid area has no noise to measure.
        every = np.concatenate(peaks)
        usual = float(np.quantile(every, _USUAL_BLOCKS)) if every.size else 0.0
        return cls(usual, blockiness(luminance(observation.samples)) > 0)

    @property
    def threshold(self) -> float:
        return max(_ABOVE_USUAL * self.usual, _LEAST_CURVATURE)


def find_sharp_edges(channels: Floats, least: float, kernel: Kernel | None) -> Mask:
    """Gives two masks: every abrupt edge, and those that this blur cannot have left."""
    bent = second_differences(channels)
    found = np.zeros((2, *bent.shape), bool)
    if bent.max() <= least:
        return found
    rows, columns = np.nonzero(bent > _JOINED * least)
    is_abrupt = bent[rows, columns] >= _ABRUPT * _local_range(channels, rows, columns)
    rows, columns = rows[is_abrupt], columns[is_abrupt]
    height = bent[rows, columns]

    def mark(out: Mask, joined: Mask, sure: Mask) -> None:
        """Marks the pieces that are sure somewhere, and large enough to do harm."""
        if sure.any():
            where = rows[joined], columns[joined]
            out[where] = True
            pieces = ndimage.label(out, np.ones((3, 3)))[0][where]
            is_harmful = np.bincount(pieces, height[joined] ** 2) > (_HARMFUL * least) ** 2
            out[where] = (is_harmful & (np.bincount(pieces, sure[joined]) > 0))[pieces]

    mark(found[0], height > 0, height > least)
    if kernel is None or not found.any():
        return found | found[0]
    spans = (np.flatnonzero(found[0].any(axis=axis)) for axis in (1, 0))
    down, across = (slice(int(span[0]), int(span[-1]) + 1) for span in spans)
    part, misfits = (
        grow((down, across), (2 * max(kernel.shape),) * 2, bent.shape),
        np.zeros_like(bent),
    )
    misfits[part], leak = unexplained(channels[:, *part], kernel)
    misfit, needed = misfits[rows, columns], _UNEXPLAINED * height / 2
    # Mirroring the border turns a lopsided blur the wrong way round, which leaks more.
    inside = np.zeros(bent.shape, bool)
    inside[kernel.shape[0] : -kernel.shape[0], kernel.shape[1] : -kernel.shape[1]] = True
    sure = (height > max(least, _edge_curvature(kernel))) & (
        misfit >= np.maximum(needed, leak * (2 - inside[rows, columns]))
    )
    mark(found[1], misfit >= _JOINED * needed, sure)
    return found


def _edge_curvature(kernel: Kernel) -> float:
    """Gives the second difference that the blur leaves of an edge from black to white."""
    kinks = (np.abs(np.diff(kernel.sum(axis), prepend=0, append=0)).max() for axis in (0, 1))
    return min(float(max(kinks)), _THIN)


def unexplained(channels: Floats, kernel: Kernel) -> tuple[Floats, float]:
    """Gives how far each pixel is from what the others predict of it, given the blur.

    This is the residual of a damped projection, scaled so that a lone wrong pixel shows in full.
    The damping is where the blur leaves least of a scene whose power falls as 1/f². The number is
    how much of it a fine texture in the scene could cause.
    """
    rim = min(max(kernel.shape), 48)
    shape = [fft.next_fast_len(n + 2 * rim, real=True) for n in channels.shape[1:]]
    frequency = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    power = np.abs(fft.rfft2(kernel.astype(np.float32), shape)) ** 2
    expected = power / (frequency + 1e-9)
    lam = max(float(np.quantile(expected[::3, ::3], _FAINTEST_BANDS)), _WIPED_OUT)
    gain = (lam / (expected + lam)).astype(np.float32)
    gain /= gain.mean()
    margins = [(rim, side - n - rim) for side, n in zip(shape, channels.shape[1:], strict=True)]
    residual = fft.irfft2(
        fft.rfft2(np.pad(channels, [(0, 0), *margins], "symmetric")) * gain, shape
    )
    inside = residual[:, rim:, rim:][:, : channels.shape[1], : channels.shape[2]]
    return np.abs(inside).max(axis=0), _TEXTURE * float(np.sqrt(np.mean(power * gain**2)))


def _local_range(channels: Floats, rows: np.ndarray, columns: np.ndarray) -> Floats:
    height, width = channels.shape[1:]
    around = np.array(
        [
            channels[:, (rows + down).clip(0, height - 1), (columns + right).clip(0, width - 1)]
            for down in (-2, 0, 2)
            for right in (-2, 0, 2)
        ]
    )
    return np.ptp(around, axis=0).max(axis=0)
