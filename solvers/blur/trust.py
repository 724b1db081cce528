"""Where a blur holds. Importing this module loads no NumPy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike

_BAND = 256  # rows blended at a time


@dataclass(frozen=True)
class Trust:
    """How much of a restoration is kept, from 0 to 1, in equal cells that cover the image.

    The rest is the image as it was. Make one with ``of``.
    """

    rows: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, rows: object) -> Trust:
        if not (
            isinstance(rows, list | tuple)
            and rows
            and all(isinstance(r, list | tuple) and r and len(r) == len(rows[0]) for r in rows)
            and all(type(value) in (int, float) and 0 <= value <= 1 for r in rows for value in r)
        ):
            raise ValueError("trust must be rows of numbers from 0 to 1, all of one length")
        return cls(tuple(tuple(map(float, row)) for row in rows))

    @property
    def mean(self) -> float:
        return sum(map(sum, self.rows)) / (len(self.rows) * len(self.rows[0]))

    def blend(
        self, image: ArrayLike, restored: ArrayLike, region: tuple[slice, slice] | None = None
    ) -> np.ndarray:
        """``restored``, faded into ``image``. It may be of only this region of the image.

        >>> Trust.of([[0, 1]]).blend([[0, 0, 0, 0]], [[8, 8, 8, 8]])
        array([[0., 2., 6., 8.]], dtype=float32)
        """
        import numpy as np

        pixels, result = np.asarray(image), np.array(restored, np.float32)
        region = region or (slice(None), slice(None))
        part, cells = pixels[region], np.array(self.rows, np.float32)
        if part.shape != result.shape:
            raise ValueError(f"the restoration's shape is {result.shape}, not {part.shape}")
        (above, below, down), (left, right, across) = (
            _neighbours(length, count, span)
            for length, count, span in zip(pixels.shape[:2], cells.shape, region, strict=True)
        )
        lines = cells[:, left] + across * (cells[:, right] - cells[:, left])
        for top in range(0, len(result), _BAND):
            band = slice(top, top + _BAND)
            upper, lower = lines[above[band]], lines[below[band]]
            lost = 1 - (upper + down[band, None] * (lower - upper))
            if (columns := np.flatnonzero(lost.any(axis=0))).size:
                span = slice(columns[0], columns[-1] + 1)
                share = lost[:, span] if part.ndim == 2 else lost[:, span, None]
                result[band, span] += share * (part[band, span] - result[band, span])
        return result


def _neighbours(length: int, count: int, span: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pixel of a span: the cells before and after it, and how far it is between them."""
    import numpy as np

    place = ((np.arange(length)[span] + 0.5) * count / length - 0.5).clip(0, count - 1)
    before = place.astype(int)
    return before, np.minimum(before + 1, count - 1), (place - before).astype(np.float32)
