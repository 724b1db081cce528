"""The settings of the block step, which both modes have: block size, η and seed."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from deblur_app.gui.widgets.parts import (
    STRETCH,
    check_box,
    explained,
    field,
    hold_width,
    label,
    row,
    stack,
)
from deblur_app.gui.widgets.slider import NumberBox, Scale, Slider
from deblur_app.pipeline.classroom.textbook import TEXTBOOK_METHODS
from deblur_app.pipeline.classroom.trials import METHODS_WITH_ETA
from solvers.kaczmarz.settings import BLOCK_METHODS, DEFAULT_ETA

_FIRST_BLOCK = (64, 64)


class StepControls(QWidget):
    edited = Signal(str, object)
    """``block_size``, ``eta`` or ``seed``, and its new value. None asks for the usual one."""

    def __init__(self, usual_blocks: str) -> None:
        super().__init__()
        self._usual_blocks = check_box(
            usual_blocks,
            "Untick to choose how many rows and columns a step takes",
            self._choose_blocks,
        )
        self._rows = _whole_box("Block rows", "τ1: rows that one step takes (px)", 1, 99_999, "px")
        self._columns = _whole_box(
            "Block columns", "τ2: columns that one step takes (px)", 1, 99_999, "px"
        )
        self._sides = field("Block size τ", row(self._rows, label("×"), self._columns))
        tip = "How far each step goes. Steps converge for any η between 0 and 2"
        self._eta = Slider("Step length η", "", tip, Scale(0.05, 1.99, 0.05, typed=(0.01, 1.99)), 1)
        self._seed = _whole_box("Seed", "The same seed draws the same blocks again", 0, 2**31 - 1)
        self._usual_eta = 1.0
        self._seed_row = seed = field("Seed", row(self._seed, STRETCH))
        self._on_tau = label("τ is how many rows and columns one step takes.", "quiet", wrap=True)
        self._on_eta = label("η scales each step: above 1 it overshoots.", "quiet", wrap=True)
        stack(self, self._usual_blocks, self._sides, self._on_tau, self._eta, self._on_eta, seed)
        for box, side in zip((self._rows, self._columns), _FIRST_BLOCK, strict=True):
            box.show_value(side)
            box.valueChanged.connect(lambda: self._choose_blocks(False))
        self._eta.edited.connect(
            lambda eta: self.edited.emit("eta", None if eta == self._usual_eta else eta)
        )
        self._seed.valueChanged.connect(lambda seed: self.edited.emit("seed", int(seed)))

    def display(
        self, method: str, block_size: tuple[int, int] | None, eta: float | None, seed: int
    ) -> None:
        self._usual_blocks.setChecked(block_size is None)
        self._usual_blocks.setVisible(method in BLOCK_METHODS)
        self._sides.setVisible(method in BLOCK_METHODS and block_size is not None)
        if block_size:
            self._rows.show_value(block_size[0])
            self._columns.show_value(block_size[1])
        self._on_tau.setVisible(method in BLOCK_METHODS)
        for part in (self._eta, self._on_eta):
            part.setVisible(method in METHODS_WITH_ETA)
        self._usual_eta = self._eta.default = DEFAULT_ETA.get(method, 1.0)
        self._eta.show_value(eta or self._usual_eta)
        self._seed.show_value(seed)
        self._seed_row.setVisible(method not in TEXTBOOK_METHODS)

    def _choose_blocks(self, usual: bool) -> None:
        size = int(self._rows.value()), int(self._columns.value())
        self.edited.emit("block_size", None if usual else size)


def _whole_box(name: str, tip: str, low: int, high: int, unit: str = "") -> NumberBox:
    box = explained(NumberBox(low, high, 0, unit), name, tip)
    box.setProperty("role", "boxed")
    return hold_width(box, "00000 px", at_least=True)
