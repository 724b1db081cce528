"""A field for numbers that may be left empty, to have them measured or read from the file."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from deblur_app.gui.widgets.parts import STRETCH, explained, hold_width, label, row, stack


class Entry(QWidget):
    edited = Signal(tuple)
    """The numbers; none if it was emptied."""
    refused = Signal(str)

    def __init__(self, name: str, tip: str, empty: str, most: int = 1) -> None:
        super().__init__()
        self._name, self._most, self._shown = name, most, ""
        self.line = explained(QLineEdit(placeholderText=empty), name, tip)
        hold_width(self.line, "0000 in the file", 20)
        stack(self, row(label(name), STRETCH, self.line))
        self.line.editingFinished.connect(self._read)

    def show_values(self, values: Sequence[float | None]) -> None:
        text = " ".join(f"{value:.8g}" for value in values if value is not None)
        if text != self._shown or not self.line.isModified():  # else it is being typed in
            self._shown = text
            self.line.setText(text)

    def _read(self) -> None:
        text = self.line.text()
        if text == self._shown:
            return
        self.line.setText(self._shown)
        try:
            numbers = tuple(float(word.strip(",").replace(",", ".")) for word in text.split())
        except ValueError:
            numbers = (math.nan,)
        if len(numbers) <= self._most and all(map(math.isfinite, numbers)):
            self.edited.emit(numbers)
        else:
            wanted = f"up to {self._most} numbers with spaces between" if self._most > 1 else ""
            self.refused.emit(f"{self._name} takes {wanted or 'a number'}, not {text!r}.")
