"""Black, white and a stretch, for the screen only. Each channel of a file keeps its own."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from deblur_app.files.picture import unit
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.levels import MOST_STRETCH, Levels, sample
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.entry import Entry
from deblur_app.gui.widgets.histogram import Histogram
from deblur_app.gui.widgets.parts import action, button, label, row, stack
from deblur_app.gui.widgets.slider import Scale, Slider


class LevelControls(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self._document: Document | None = None
        self._chosen: dict[int, Levels] = {}
        self.histogram = Histogram()
        self.histogram.dragged.connect(self._move)
        self.ends = {
            end: Entry(end.capitalize(), f"The file's value that is shown as {end}", "")
            for end in ("black", "white")
        }
        for end, entry in self.ends.items():
            entry.edited.connect(partial(self._type, end))
            entry.refused.connect(state.failed)
        tip = "Lifts faint values, by an asinh curve. 0 is linear"
        self.stretch = Slider("Stretch", "", tip, Scale(0, MOST_STRETCH, 0.1), 0)
        self.stretch.edited.connect(lambda value: self._use(replace(self._levels, stretch=value)))
        self.fit = action(
            self, "Fit the Le&vels", "Show what is faint; the view only", self._fit, "Ctrl+Shift+L"
        )
        self.reset = action(self, "Reset", "Show the values plainly", lambda: self._use(None))
        buttons = row(button(self.fit, text="Fit"), button(self.reset))
        hint = label("Only the view changes, never the export.", "quiet", wrap=True)
        stack(self, self.histogram, *self.ends.values(), self.stretch, buttons, hint)
        state.opened.connect(self._open)

    @property
    def _levels(self) -> Levels:
        return self._state.camera.levels or (
            self._document.levels if self._document else Levels(0, 1)
        )

    def _open(self, document: Document) -> None:
        is_new = self._document is None or self._document.pages is not document.pages
        self._document = document
        self.histogram.count(sample(document.picture))
        if is_new:
            self._chosen = {}
        if is_new and document.picture.metadata.fits:  # shown plainly, a sky is black
            self._fit()
        else:
            self._use(self._chosen.get(document.volume.channel))

    def _fit(self) -> None:
        if self._document:
            self._use(Levels.fitted_to(self._document.picture))

    def _type(self, end: str, numbers: tuple[float, ...]) -> None:
        if document := self._document:
            stored = unit(document.picture.depth)
            self._move(end, numbers[0] / stored if numbers else getattr(document.levels, end))

    def _move(self, end: str, value: float) -> None:
        levels = replace(self._levels, **{end: value})
        if levels.black < levels.white:
            self._use(levels)
        else:
            self._state.mentioned.emit("Black must stay below white.")

    def _use(self, chosen: Levels | None) -> None:
        if (document := self._document) is None:
            return
        picture, levels = document.picture, chosen or document.levels
        self._chosen.pop(document.volume.channel, None)
        if chosen:
            self._chosen[document.volume.channel] = chosen
        is_plain = levels == Levels(picture.black, picture.white)
        self._state.camera.show_with(None if is_plain else levels)
        self.histogram.show_handles(levels.black, levels.white)
        self.stretch.show_value(levels.stretch)
        self.reset.setEnabled(chosen is not None)
        for end, entry in self.ends.items():
            entry.show_values([float(f"{getattr(levels, end) * unit(picture.depth):.5g}")])
