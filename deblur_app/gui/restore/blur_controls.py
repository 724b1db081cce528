"""The kind of blur and its sizes, built from the table of blurs."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import AutoBlur
from deblur_app.gui.model import blurs
from deblur_app.gui.restore.file_commands import FileCommands
from deblur_app.gui.restore.kernel_picture import KernelPicture
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import Choice, button, column, row, stack
from deblur_app.gui.widgets.size_controls import SizeControls
from solvers.blur.kinds import KINDS, Blur, MeasuredBlur, NamedBlur

_UNSET, _MEASURED, _FROM_FILE = "unset", "measured", "from file"


class BlurControls(QWidget):
    def __init__(
        self, state: RestoreState, files: FileCommands, streak: QAction, grid: QAction
    ) -> None:
        super().__init__()
        self._state, self._files = state, files
        self._last: dict[str, Blur] = {kind: blurs.initial(kind) for kind in KINDS}
        self.kind = Choice("Kind of blur", "What blurred the picture", {})
        self.kind.activated.connect(self._choose_kind)
        self._kernel = KernelPicture()
        self.sizes = SizeControls(KINDS)
        self.sizes.edited.connect(state.set_blur)
        self._grid, self._save = button(grid, text="Nearby"), button(files.save_kernel, text="Save")
        tools = row(button(streak, text="Draw"), self._grid, self._save)
        stack(self, row(self._kernel, column(self.kind, tools)), self.sizes)

    def refresh(self) -> None:
        blur = self._state.recipe.blur
        key = blur.kind if isinstance(blur, NamedBlur) else _MEASURED
        if isinstance(blur, AutoBlur):
            key = _UNSET
        else:
            self._last[key] = blur
        options = {_UNSET: "Choose a blur…"} if key == _UNSET else {}
        options |= {name: kind.label for name, kind in KINDS.items()}
        if _MEASURED in self._last:
            options[_MEASURED] = blurs.in_words(self._last[_MEASURED])
        self.kind.offer({**options, _FROM_FILE: "Kernel from a file…"})
        self.kind.show_value(key)
        self.kind.setToolTip(KINDS[key].help if key in KINDS else "What blurred the picture")
        self._kernel.display(blur)
        self._save.setVisible(isinstance(blur, MeasuredBlur))
        self._grid.setVisible(key in KINDS and bool(KINDS[key].parameters))
        self.sizes.display(blur if isinstance(blur, NamedBlur) else NamedBlur.of("none"))

    def _choose_kind(self) -> None:
        if self.kind.value == _FROM_FILE:
            self._files.open_kernel.trigger()
        elif self.kind.value != _UNSET:
            self._state.set_blur(self._last[self.kind.value])
        self.refresh()
