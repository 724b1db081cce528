"""The kind of blur and its sizes, built from the table of blurs."""

from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope
from deblur_app.gui.model import blurs
from deblur_app.gui.restore.file_commands import FileCommands
from deblur_app.gui.restore.kernel_controls import KernelControls
from deblur_app.gui.restore.kernel_editor import KernelEditor, is_editable
from deblur_app.gui.restore.kernel_picture import KernelPicture
from deblur_app.gui.restore.stage import Stage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import Choice, action, button, check_box, column, row, stack
from deblur_app.gui.widgets.size_controls import SizeControls
from solvers.blur.field_kinds import varies
from solvers.blur.kinds import KINDS, Blur, MeasuredBlur, NamedBlur, is_missed_focus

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
            button(stage.nearby, text="Try Nearby Values"),
            button(files.save_kernel, text="Save the Kernel…"),
        )
        tip = "Paint, erase and clean up the kernel, and see the picture follow"
        self.edit = action(
            self, "Edit the &Kernel", tip, self.refresh, "Ctrl+Shift+D", "brush", True
        )
        self.editor = KernelEditor(state)
        tools = row(button(stage.streak, text="Draw"), button(self.edit, text="Edit"))
        self.details = KernelControls(state)
        self._drawn = check_box(
            "Show the kernels on the picture",
            self._overlay.toolTip(),
            lambda _: self._overlay.trigger(),
        )
        self._map = stage.focus.shown
        self._mapped = check_box(
            "Show the focus map", self._map.toolTip(), lambda _: self._map.trigger()
        )
        head = row(self._kernel, column(self.kind, tools))
        stack(
            self,
            head,
            self.editor,
            self.sizes,
            self.details,
            self._grid,
            self._save,
            self._drawn,
            self._mapped,
        )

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
        if isinstance(blur, Microscope) or not (state.recipe.subjects or _is_snapshot(state)):
            options |= {**blurs.MICROSCOPES, _FROM_STARS: "From the stars or beads"}
        self.kind.offer({**options, _FROM_FILE: "Kernel from a file…"})
        self.kind.show_value(key)
        self.kind.setToolTip(KINDS[key].help if key in KINDS else "What blurred the picture")
        self._kernel.display(state.document, state.part)
        self.details.refresh()
        self.edit.setEnabled(state.document is not None and is_editable(blur))
        self.editor.setVisible(is_edited := self.edit.isChecked() and self.edit.isEnabled())
        if is_edited:
            self.editor.refresh()
        is_uneven = not isinstance(blur, AutoBlur) and varies(blur)
        self._drawn.setVisible(is_uneven or self._overlay.isChecked())
        self._drawn.setChecked(self._overlay.isChecked())
        self._mapped.setChecked(self._map.isChecked())
        self._save.setVisible(isinstance(blur, MeasuredBlur))
        self._grid.setVisible(
            key in KINDS and bool(KINDS[key].parameters) and not is_missed_focus(blur)
        )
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


def _is_snapshot(state: RestoreState) -> bool:
    """An ordinary photograph is not offered a microscope's blurs, unless it is taken for counts."""
    if state.document is None or state.recipe.settings.prior == "photons":
        return False
    picture, pages = state.document.picture, state.document.pages
    return picture.depth == "uint8" and picture.pixels.ndim == 3 and len(pages) == 1
