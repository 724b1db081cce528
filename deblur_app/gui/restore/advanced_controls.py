"""What Restore mode keeps under Advanced. Its controls derive from the table of options."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.entry import Entry
from deblur_app.gui.widgets.parts import Choice, check_box, field, stack
from deblur_app.gui.widgets.slider import Scale, Slider
from deblur_app.gui.widgets.step_controls import StepControls
from solvers.option_types import OneOf, Option, Switch, WholeNumber
from solvers.options import CAMERA, RestoreSettings

ELSEWHERE = {"strength", "ringing", "outliers"}
"""The options whose controls are in another part of the panel."""
_CUSTOM = {"noise", "block_size", "eta", "seed"}
_USUAL_NOISE = 0.005


class AdvancedControls(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self._find_noise = check_box(
            "Measure the noise", "Untick to give the noise level yourself", self._choose_noise
        )
        self._noise = Slider(
            "Noise",
            "%",
            "Standard deviation, as a share of white. More gives a smoother result",
            Scale(0.05, 10, 0.05, 3, "log", typed=(0, 100)),
            100 * _USUAL_NOISE,
        )
        self._steps = StepControls("Block size to suit the blur")
        self._prior_used = ""
        self.controls: dict[str, Any] = {}
        """The derived controls, by the names of their options."""
        self._rows: dict[str, QWidget] = {}
        for name, option in RestoreSettings.options().items():
            if name not in ELSEWHERE | _CUSTOM:
                control = self.controls[name] = self._control(name, option)
                is_bare = isinstance(control, Choice)
                self._rows[name] = field(option.label, control) if is_bare else control
        self.prior, self.linear = self.controls["prior"], self.controls["linear"]
        self.camera = {name: self.controls[name] for name in CAMERA}
        stack(self, *self._rows.values(), self._find_noise, self._noise, self._steps)
        self._noise.edited.connect(lambda percent: state.set(noise=round(percent / 100, 6)))
        self._steps.edited.connect(lambda name, value: state.set(**{name: value}))

    def refresh(self) -> None:
        settings = self._state.recipe.settings
        self._find_noise.setChecked(settings.noise is None)
        self._noise.setVisible(settings.noise is not None)
        self._noise.show_value(100 * (settings.noise or 0))
        if (result := self._state.result) or self._state.needs_auto:
            self._prior_used = (result and result.prior) or ""
        prior = self._prior_used if settings.prior == "auto" else settings.prior
        options = settings.options()
        # A value that is given stays in sight, with the others of its group, so it can be undone.
        given = {options[name].group for name in settings.changed() if options[name].priors}
        for name, control in self.controls.items():
            value, option = getattr(settings, name), options[name]
            self._rows[name].setVisible(option.applies_to(prior) or option.group in given)
            if isinstance(control, QCheckBox):
                control.setChecked(value)
            elif isinstance(control, Entry):
                control.show_values([value])
            else:
                control.show_value(value)
        self._steps.display(settings.method, settings.block_size, settings.eta, settings.seed)

    def _control(self, name: str, option: Option) -> QWidget:
        values, unset = option.values, option.unset.capitalize()

        def choose(value: object) -> None:
            self._set(name, value)

        if isinstance(values, Switch) and option.default is not None:
            return check_box(option.label, option.help, choose)
        if isinstance(values, Switch):
            return _choice(option, {None: unset, True: values.on, False: values.off}, choose)
        if isinstance(values, OneOf):
            return _choice(option, {option.default: unset, **values.labels}, choose)
        kind = round if isinstance(values, WholeNumber) else float
        entry = Entry(option.label, f"{option.help}. If empty: {option.unset}", "automatic")
        entry.edited.connect(lambda typed: choose(kind(typed[0]) if typed else option.default))
        entry.refused.connect(self._state.failed)
        return entry

    def _set(self, name: str, value: object) -> None:
        # Each method has its own usual η.
        changes: dict[str, Any] = {name: value} | ({"eta": None} if name == "method" else {})
        try:
            self._state.set(**changes)
        except ValueError as error:
            self._state.failed.emit(f"{str(error).replace('_', ' ').capitalize()}.")

    def _choose_noise(self, measured: bool) -> None:
        result = self._state.result
        level = round(result.restored.noise, 5) if result else _USUAL_NOISE
        self._state.set(noise=None if measured else level)


def _choice(option: Option, labels: dict[Any, str], choose: Callable[[object], None]) -> Choice:
    choice = Choice(option.label, option.help, labels)
    choice.activated.connect(lambda: choose(choice.value))
    return choice
