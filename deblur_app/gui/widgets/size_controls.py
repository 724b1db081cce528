"""A slider for each parameter of a named blur, built from the table of blurs."""

from collections.abc import Iterable, Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from deblur_app.gui.model import blurs
from deblur_app.gui.widgets.parts import check_box, stack
from deblur_app.gui.widgets.slider import Scale, Slider
from solvers.blur.kinds import KINDS, NamedBlur, Parameter


class SizeControls(QWidget):
    edited = Signal(object, str)
    """The new blur, and the parameter that was moved."""

    def __init__(self, kinds: Iterable[str], names: Mapping[str, str] | None = None) -> None:
        """``names`` are in place of the table's own, by parameter."""
        super().__init__()
        self._names = names or {}
        self._blur = NamedBlur.of("none")
        self._split = False
        self.sliders = {
            (kind, p.name): self._slider(p) for kind in kinds for p in KINDS[kind].parameters
        }
        self.linked = check_box(
            "Same reach both ways", "Untick to set each direction for itself", self._link
        )
        stack(self, self.linked, *self.sliders.values())

    def display(self, blur: NamedBlur, only: str = "") -> None:
        """With ``only``, just that parameter."""
        if blur != self._blur:
            self._blur, self._split = blur, blurs.is_split(blur)
        shown = {(blur.kind, p.name): p for p in blurs.in_force(blur, self._split)}
        shown = {key: p for key, p in shown.items() if only in ("", p.name)}
        self.setVisible(bool(shown))
        for key, slider in self.sliders.items():
            slider.setVisible(key in shown)
            if key in shown:
                value = blur.values[key[1]]
                slider.show_value(blurs.level_angle(value) if blurs.is_slant(shown[key]) else value)
        self.linked.setVisible(not only and any(p.follows for p in KINDS[blur.kind].parameters))
        self.linked.setChecked(not self._split)

    def _slider(self, parameter: Parameter) -> Slider:
        limits = parameter.minimum, parameter.maximum
        usual = parameter.usual_maximum
        if blurs.is_slant(parameter):
            scale = Scale(-90, 90, 0.5, typed=limits)
        elif parameter.minimum < 0 or parameter.unit != "px":
            step = 0.05 if usual <= 5 else 0.1 if parameter.unit == "px" else 1
            scale = Scale(max(parameter.minimum, -usual), usual, step, typed=limits)
        else:
            scale = Scale(parameter.minimum, usual, 0.1, 2, "square", limits)
        name = self._names.get(parameter.name, parameter.label)
        slider = Slider(name, parameter.unit, parameter.help, scale, parameter.default)
        slider.edited.connect(partial(self._set, parameter.name))
        return slider

    def _set(self, name: str, value: float) -> None:
        if name in self._blur.values:
            self._blur = blurs.with_value(self._blur, name, value)
            self.edited.emit(self._blur, name)

    def _link(self, linked: bool) -> None:
        self._split = not linked
        for parameter in KINDS[self._blur.kind].parameters:
            if linked and parameter.follows:
                self._set(parameter.follows, self._blur.values[parameter.name])
        self.display(self._blur)
