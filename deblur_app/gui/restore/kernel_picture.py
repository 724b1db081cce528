"""A small picture of the blur: what became of one point of light."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.gui.widgets.images import to_pixmap
from deblur_app.gui.widgets.parts import explained

_SIDE = 68
_TIP = "The kernel: what became of one point of light"


class KernelPicture(QLabel):
    def __init__(self) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignCenter)
        self.setObjectName("kernel")
        self.setFixedSize(_SIDE, _SIDE)
        explained(self, "Kernel", _TIP)
        self._shown: object = None
        self._lane = Lane(self)
        self._lane.finished.connect(self._paint)
        self._lane.failed.connect(self._clear)

    def display(self, document: Document | None, recipe: Recipe) -> None:
        shown = document, recipe.blur, recipe.kernel_scale, recipe.volume
        if shown == self._shown:
            return
        self._shown = shown
        if document is None or isinstance(recipe.blur, AutoBlur):
            self._lane.cancel()
            self._clear()
        else:
            self._lane.start(once(_pixels, Sheet.of(document), recipe))

    def _clear(self) -> None:
        self.setText("?")
        self.setToolTip(_TIP)

    def _paint(self, outcome: tuple[NDArray[np.uint8], tuple[int, ...]]) -> None:
        pixels, (height, width) = outcome
        self.setPixmap(to_pixmap(pixels, _SIDE - 6, self.devicePixelRatioF()))
        self.setToolTip(f"{_TIP} ({width}×{height} px)")


def _pixels(sheet: Sheet, recipe: Recipe) -> tuple[NDArray[np.uint8], tuple[int, ...]]:
    from solvers.blur.field import central

    kernels = sheet.kernels(recipe)
    kernel = central(kernels) if kernels.ndim == 4 else np.atleast_3d(kernels).sum(axis=2)
    side = max(max(kernel.shape) * 5 // 4 + 2, 11) | 1
    framed = np.pad(kernel.clip(0), [((side - length) // 2,) for length in kernel.shape])
    return np.rint(255 * (framed / framed.max()) ** 0.7).astype(np.uint8), kernel.shape
