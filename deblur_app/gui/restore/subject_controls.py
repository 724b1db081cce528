"""Subjects: painted parts of the picture, each with its own blur and strength."""

from PySide6.QtWidgets import QWidget

from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe
from deblur_app.gui.model import subjects
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.masks import mask_layer
from deblur_app.gui.restore.stage import SUBJECT_COLOUR, Stage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import Choice, action, button, check_box, label, row, stack

_OTHERS_COLOUR = "#9aa7b8"


def name_of(recipe: Recipe, index: int) -> str:
    return f"Subject {index + 1}" if recipe.subjects[index].mask else "The rest"


class SubjectControls(QWidget):
    def __init__(self, state: RestoreState, stage: Stage) -> None:
        super().__init__()
        self._state, self._brush = state, stage.subject_brush
        self._layers: dict[tuple[Mask, str], Layer] = {}
        self.which = Choice("Subject", "The subject that Auto, Strength and Blur act on", {})
        self.which.activated.connect(lambda: state.choose_subject(self.which.value))
        self.add = action(self, "Add Another", "Paint one more subject", self._add)
        self._list = row(self.which, button(self.add))
        self._hint = label(role="quiet", wrap=True)
        tip = "Give all that is not painted a blur of its own"
        self.rest = check_box("Restore the rest too", tip, state.restore_rest)
        self.snap = check_box("Snap to edges", "The paint follows the outlines near it", bool)
        self.snap.setChecked(True)
        stack(self, self._hint, self._list, self._brush, self.snap, self.rest)
        self._brush.stroked.connect(lambda s: state.paint_subject(s, self.snap.isChecked()))
        self._brush.cleared.connect(state.remove_subject)

    def refresh(self) -> None:
        state = self._state
        count = len(state.recipe.subjects)
        if state.starts_subject and not self._brush.tool:
            state.starts_subject = False
        painted = len(subjects.painted_of(state.recipe))
        options = {at: name_of(state.recipe, at) for at in range(count)}
        options |= {count: f"Subject {painted + 1}"} if state.starts_subject else {}
        self.rest.setVisible(bool(count))
        self.rest.setChecked(painted < count)
        self.which.offer(options)
        self._list.setVisible(bool(count))
        if count:
            self.which.show_value(count if state.starts_subject else state.chosen)
        self._hint.setText(
            "Auto, Strength and Blur act on:"
            if count
            else "Paint over what is blurred, then press Auto. The rest is kept."
        )
        self._brush.paint.setEnabled(state.document is not None)
        for entry in (self._brush.erase, self._brush.clear):
            entry.setEnabled(bool(count) and not state.starts_subject)

    def tints(self) -> list[Layer]:
        """Shown while painting, and until there is a result to look at."""
        state, wanted = self._state, []
        if not (state.document and (self._brush.tool or state.needs_auto)):
            return []
        for at, subject in enumerate(state.recipe.subjects):
            is_chosen = at == state.chosen and not state.starts_subject
            if subject.mask and subject.mask.shape == state.document.picture.shape:
                wanted.append((subject.mask, SUBJECT_COLOUR if is_chosen else _OTHERS_COLOUR))
        self._layers = {
            key: self._layers.get(key) or mask_layer(key[0].pixels(), key[1]) for key in wanted
        }
        return list(self._layers.values())

    def _add(self) -> None:
        if self._brush.tool != "paint":
            self._brush.paint.trigger()
        self._state.choose_subject(len(self._state.recipe.subjects))
