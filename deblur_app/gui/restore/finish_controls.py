"""The finishing controls, one for each row of their table of options."""

from functools import partial

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import stack
from deblur_app.gui.widgets.slider import Scale, Slider
from solvers.options import FinishSettings


class FinishControls(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self.sliders = {
            name: Slider(row.label, "%", row.help, Scale(0, 100, 1, 0), row.default)
            for name, row in FinishSettings.options().items()
        }
        for name, slider in self.sliders.items():
            slider.edited.connect(partial(self._set, name))
        stack(self, *self.sliders.values())

    def refresh(self) -> None:
        for name, slider in self.sliders.items():
            slider.show_value(getattr(self._state.recipe.finishing, name))

    def showEvent(self, event: QShowEvent) -> None:
        self._state.expect_finishing(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self._state.expects_finishing = False

    def _set(self, name: str, value: float) -> None:
        self._state.set_finishing(name, value)
        if not self._state.busy:
            self._state.find_missing()  # or the slider would seem to do nothing
