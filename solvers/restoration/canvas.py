"""The result so far: the finished tiles, the tile in hand, and the blurred image elsewhere."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Box, Mask, within
from solvers.restoration.tiling import Fit, Tile, TileRun


class ResultCanvas:
    def __init__(self, image: np.ndarray, region: Box) -> None:
        self._result, self._region = image[region].astype(np.float32), region
        self._in_hand: tuple[TileRun, Box, Floats] | None = None
        self.left_out: Mask | None = None
        self.fit = Fit()

    @contextmanager
    def showing(self, run: TileRun, tile: Tile, channel: int | None) -> Iterator[None]:
        """Paints the tile whenever a picture is asked for, and once more when it is done."""
        box, axes = within(tile.kept, self._region), len(self._region)
        has_one = channel is None or self._result.ndim == axes
        self._in_hand = run, box, self._result[box] if has_one else self._result[*box, channel]
        yield
        self.picture(1)
        self._in_hand, self.fit = None, self.fit.worst(run.fit)
        if (left_out := run.left_out) is not None and left_out.any():
            if self.left_out is None:
                self.left_out = np.zeros(self._result.shape[:axes], bool)
            self.left_out[box] |= left_out

    def picture(self, stride: int) -> Floats:
        """Gives a view of the result with a stride along its first two axes."""
        if self._in_hand is not None:
            run, box, target = self._in_hand
            run.paint(target, tuple(slice(-span.start % stride, None, stride) for span in box[:2]))
        return self._result[::stride, ::stride]
