"""A small picture of the blur: what became of one point of light."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from deblur_app.files.specs import AutoBlur
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.widgets.images import to_pixmap
from deblur_app.gui.widgets.parts import explained
from solvers.blur.kinds import Blur

_SIDE = 68
_TIP = "The kernel: what became of one point of light"


class KernelPicture(QLabel):
    def __init__(self) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignCenter)
        self.setObjectName("kernel")
        self.setFixedSize(_SIDE, _SIDE)
        explained(self, "Kernel", _TIP)
        self._blur: Blur | AutoBlur | None = None
        self._lane = Lane(self)
        self._lane.finished.connect(self._paint)

    def display(self, blur: Blur | AutoBlur) -> None:
        if blur == self._blur:
            return
        self._blur = blur
        if isinstance(blur, AutoBlur):
            self._lane.cancel()
            self.setText("?")
            self.setToolTip(_TIP)
        else:
            self._lane.start(once(_pixels, blur))

    def _paint(self, outcome: tuple[NDArray[np.uint8], tuple[int, ...]]) -> None:
        pixels, (height, width) = outcome
        self.setPixmap(to_pixmap(pixels, _SIDE - 6, self.devicePixelRatioF()))
        self.setToolTip(f"{_TIP} ({width}×{height} px)")


def _pixels(blur: Blur) -> tuple[NDArray[np.uint8], tuple[int, ...]]:
    kernel = blur.kernel()
    side = max(max(kernel.shape) * 5 // 4 + 2, 11) | 1
    framed = np.pad(kernel.clip(0), [((side - length) // 2,) for length in kernel.shape])
    return np.rint(255 * (framed / framed.max()) ** 0.7).astype(np.uint8), kernel.shape
