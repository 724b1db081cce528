"""Against ripples: how far the blur is trusted, and which pixels are left out."""

from PySide6.QtWidgets import QWidget

from deblur_app.files.masks import Mask
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.masks import Stroke, mask_layer, painted
from deblur_app.gui.restore.stage import PAINT_COLOUR, Stage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import action, check_box, label, stack
from deblur_app.gui.widgets.slider import Scale, Slider

_FIRST_RINGING = 0.5


class FlawControls(QWidget):
    def __init__(self, state: RestoreState, stage: Stage) -> None:
        super().__init__()
        self._state, self._brush = state, stage.brush
        self._paint: tuple[Mask, Layer] | None = None
        self.measured = check_box(
            "Judge the ringing from the picture",
            "Untick to say yourself how far the blur is to be distrusted",
            lambda on: state.set(ringing=None if on else _FIRST_RINGING),
        )
        tip = "How far to distrust the blur. Higher has fewer ripples, and is a little softer"
        self.ringing = Slider("Ringing control", "", tip, Scale(0, 1, 0.05), _FIRST_RINGING)
        self.ringing.edited.connect(lambda ringing: state.set(ringing=ringing))
        self.outliers = check_box(
            "Find frames, stamps and glints",
            "The blur did not make them, so they are left out, and cause no ripples",
            lambda on: state.set(outliers=on),
        )
        tip = "Tint what you painted pink, and what was found blue"
        self.show_left_out = action(
            self, "Show What Is Left &Out", tip, state.changed.emit, "Ctrl+Shift+O", checkable=True
        )
        self._shown = check_box(
            "Show what is left out", tip, lambda _: self.show_left_out.trigger()
        )
        hint = label("Paint over any that were missed:", "quiet", wrap=True)
        stack(self, self.measured, self.ringing, self.outliers, hint, self._brush, self._shown)
        self._brush.stroked.connect(self._use_stroke)
        self._brush.cleared.connect(lambda: state.set_ignore(None))

    def refresh(self) -> None:
        state, settings = self._state, self._state.recipe.settings
        self.measured.setChecked(settings.ringing is None)
        self.ringing.setVisible(settings.ringing is not None)
        self.ringing.show_value(settings.ringing or 0)
        self.outliers.setChecked(settings.outliers)
        for tool in (self._brush.paint, self._brush.erase):
            tool.setEnabled(state.document is not None)
        self._brush.clear.setEnabled(state.recipe.ignore is not None)
        self._shown.setChecked(self.show_left_out.isChecked())

    def _mask(self) -> Mask | None:
        """A recipe's mask may be for a picture of another size."""
        mask, document = self._state.recipe.ignore, self._state.document
        return mask if mask and document and mask.shape == document.picture.shape else None

    def tints(self) -> list[Layer]:
        if not (self.show_left_out.isChecked() or self._brush.tool):
            return []
        mask, result = self._mask(), self._state.result
        if mask is None:
            self._paint = None
        elif self._paint is None or self._paint[0] != mask:
            self._paint = mask, mask_layer(mask.pixels(), PAINT_COLOUR)
        tints = [result.found if result else None, self._paint[1] if self._paint else None]
        return [tint for tint in tints if tint]

    def _use_stroke(self, stroke: Stroke) -> None:
        if document := self._state.document:
            mask = self._mask()
            pixels = painted(mask.pixels() if mask else None, document.picture.shape, stroke)
            self._state.set_ignore(Mask.of(pixels) if pixels.any() else None)
