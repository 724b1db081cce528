"""The kind of blur and its sizes, built from the table of blurs."""

from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope
from deblur_app.gui.model import blurs
from deblur_app.gui.restore.file_commands import FileCommands
from deblur_app.gui.restore.kernel_controls import KernelControls
from deblur_app.gui.restore.kernel_picture import KernelPicture
from deblur_app.gui.restore.stage import Stage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import Choice, button, check_box, column, row, stack
from deblur_app.gui.widgets.size_controls import SizeControls
from solvers.blur.field_kinds import varies
from solvers.blur.kinds import KINDS, Blur, MeasuredBlur, NamedBlur

_UNSET, _MEASURED, _FROM_FILE, _FROM_STARS = "unset", "measured", "from file", "from stars"


class BlurControls(QWidget):
    def __init__(self, state: RestoreState, files: FileCommands, stage: Stage) -> None:
        super().__init__()
        self._state, self._files = state, files
        self._last: dict[str, Blur] = {kind: blurs.initial(kind) for kind in KINDS}
        self._last |= {kind: Microscope.parse(kind, "") for kind in blurs.MICROSCOPES}
        self._overlay = stage.kernels.shown
        self.kind = Choice("Kind of blur", "What blurred the picture", {})
        self.kind.activated.connect(self._choose_kind)
        self._kernel = KernelPicture()
        self.sizes = SizeControls(KINDS)
        self.sizes.edited.connect(state.set_blur)
        self._grid, self._save = (
            button(stage.nearby, text="Nearby"),
            button(files.save_kernel, text="Save"),
        )
        tools = row(button(stage.streak, text="Draw"), self._grid, self._save)
        self.details = KernelControls(state)
        self._drawn = check_box(
            "Show the kernels on the picture",
            self._overlay.toolTip(),
            lambda _: self._overlay.trigger(),
        )
        head = row(self._kernel, column(self.kind, tools))
        stack(self, head, self.sizes, self.details, self._drawn)

    def refresh(self) -> None:
        state, blur = self._state, self._state.part.blur
        key = blur.kind if isinstance(blur, NamedBlur | Microscope) else _MEASURED
        if isinstance(blur, AutoBlur):
            key = _UNSET
        else:
            self._last[key] = blur
        options = {_UNSET: "Choose a blur…"} if key == _UNSET else {}
        options |= {name: kind.label for name, kind in KINDS.items()}
        if _MEASURED in self._last:
            options[_MEASURED] = blurs.in_words(self._last[_MEASURED])
        if not state.recipe.subjects or isinstance(blur, Microscope):
            options |= {**blurs.MICROSCOPES, _FROM_STARS: "From the stars or beads"}
        self.kind.offer({**options, _FROM_FILE: "Kernel from a file…"})
        self.kind.show_value(key)
        self.kind.setToolTip(KINDS[key].help if key in KINDS else "What blurred the picture")
        self._kernel.display(state.document, state.part)
        self.details.refresh()
        self._drawn.setVisible(key != _UNSET)
        self._drawn.setChecked(self._overlay.isChecked())
        self._save.setVisible(isinstance(blur, MeasuredBlur))
        self._grid.setVisible(key in KINDS and bool(KINDS[key].parameters))
        self.sizes.display(blur if isinstance(blur, NamedBlur) else NamedBlur.of("none"))

    def _choose_kind(self) -> None:
        if self.kind.value == _FROM_FILE:
            self._files.open_kernel.trigger()
        elif self.kind.value == _FROM_STARS:
            self._state.auto(stars=True)
        elif self.kind.value != _UNSET:
            if varies(self._last[self.kind.value]):  # one small picture cannot show it
                self._overlay.setChecked(True)
            self._state.set_blur(self._last[self.kind.value])
        self.refresh()
