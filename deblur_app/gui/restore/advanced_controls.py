"""What Restore mode keeps under Advanced."""

from functools import partial

from PySide6.QtWidgets import QWidget

from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.entry import Entry
from deblur_app.gui.widgets.parts import Choice, check_box, field, stack
from deblur_app.gui.widgets.slider import Scale, Slider
from deblur_app.gui.widgets.step_controls import StepControls
from deblur_app.pipeline.classroom.trials import method_name
from solvers.restoration.settings import METHODS, PRIORS

_PRIOR_LABELS = {
    "auto": "To suit the picture",
    "learned": "Learned from photographs",
    "edges": "Keep edges",
    "damping": "Plain damping",
    "photons": "Photon counts",
}
_CAMERA = {
    "gain": ("Gain", "What one photon adds to a value in the file"),
    "offset": ("Offset", "The value of no light"),
    "read_noise": ("Read noise", "The standard deviation with no light"),
    "background": ("Background", "The level under all the sources, offset included"),
}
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
        self.prior = Choice(
            "Prior",
            "How noise is kept down. Photon counts keeps the light of stars and specimens",
            {prior: _PRIOR_LABELS.get(prior, prior) for prior in ("auto", *PRIORS)},
        )
        self.camera = {name: Entry(*words, "measured") for name, words in _CAMERA.items()}
        for name, entry in self.camera.items():
            entry.edited.connect(partial(self._set_camera, name))
            entry.refused.connect(state.failed)
        self._counted = False
        self.linear = Choice(
            "Light",
            "Undo the blur on amounts of light, as it happened, or on the stored sRGB values",
            {None: "Whichever fits better", True: "Linear light", False: "Stored values"},
        )
        self.linear.activated.connect(lambda: state.set(linear=self.linear.value))
        self._draft = check_box(
            "Draft quality",
            "A quick, rougher result, in the export too",
            lambda on: state.set(draft=on),
        )
        self._method = Choice(
            "Method",
            "GRBK solves each block exactly. The GRABKs take cheaper steps, and many more",
            {method: method_name(method) for method in METHODS},
        )
        self._steps = StepControls("Block size to suit the blur")
        stack(
            self,
            field("Prior", self.prior),
            *self.camera.values(),
            self._find_noise,
            self._noise,
            self._draft,
            field("Light", self.linear),
            field("Method", self._method),
            self._steps,
        )
        self._noise.edited.connect(lambda percent: state.set(noise=round(percent / 100, 6)))
        self.prior.activated.connect(lambda: state.set(prior=self.prior.value))
        self._method.activated.connect(lambda: state.set(method=self._method.value, eta=None))
        self._steps.edited.connect(lambda name, value: state.set(**{name: value}))

    def refresh(self) -> None:
        settings = self._state.recipe.settings
        self._find_noise.setChecked(settings.noise is None)
        self._noise.setVisible(settings.noise is not None)
        self._noise.show_value(100 * (settings.noise or 0))
        self.prior.show_value(settings.prior)
        if (result := self._state.result) or self._state.needs_auto:
            self._counted = result is not None and result.prior == "photons"
        for name, entry in self.camera.items():
            entry.setVisible(settings.prior == "photons" or self._counted or bool(settings.camera))
            entry.show_values([getattr(settings, name)])
        self.linear.show_value(settings.linear)
        self._draft.setChecked(settings.draft)
        self._method.show_value(settings.method)
        self._steps.display(settings.method, settings.block_size, settings.eta, settings.seed)

    def _set_camera(self, name: str, numbers: tuple[float, ...]) -> None:
        try:
            self._state.set(**{name: numbers[0] if numbers else None})
        except ValueError as error:
            self._state.failed.emit(f"{str(error).replace('_', ' ').capitalize()}.")

    def _choose_noise(self, measured: bool) -> None:
        result = self._state.result
        level = round(result.restored.noise, 5) if result else _USUAL_NOISE
        self._state.set(noise=None if measured else level)
