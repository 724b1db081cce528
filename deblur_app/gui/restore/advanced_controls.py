"""What Restore mode keeps under Advanced."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import Choice, check_box, field, stack
from deblur_app.gui.widgets.slider import Scale, Slider
from deblur_app.gui.widgets.step_controls import StepControls
from deblur_app.pipeline.classroom.trials import method_name
from solvers.restoration.settings import METHODS, PRIORS

_PRIOR_LABELS = {
    "learned": "Learned from photographs",
    "edges": "Keep edges",
    "damping": "Plain damping",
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
        self._prior = Choice(
            "Prior",
            "How noise is kept down. Plain damping gives a linear result, for measuring",
            {prior: _PRIOR_LABELS.get(prior, prior) for prior in PRIORS},
        )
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
            self._find_noise,
            self._noise,
            self._draft,
            field("Light", self.linear),
            field("Prior", self._prior),
            field("Method", self._method),
            self._steps,
        )
        self._noise.edited.connect(lambda percent: state.set(noise=round(percent / 100, 6)))
        self._prior.activated.connect(lambda: state.set(prior=self._prior.value))
        self._method.activated.connect(lambda: state.set(method=self._method.value, eta=None))
        self._steps.edited.connect(lambda name, value: state.set(**{name: value}))

    def refresh(self) -> None:
        settings = self._state.recipe.settings
        self._find_noise.setChecked(settings.noise is None)
        self._noise.setVisible(settings.noise is not None)
        self._noise.show_value(100 * (settings.noise or 0))
        self._prior.show_value(settings.prior)
        self.linear.show_value(settings.linear)
        self._draft.setChecked(settings.draft)
        self._method.show_value(settings.method)
        self._steps.display(settings.method, settings.block_size, settings.eta, settings.seed)

    def _choose_noise(self, measured: bool) -> None:
        result = self._state.result
        level = round(result.restored.noise, 5) if result else _USUAL_NOISE
        self._state.set(noise=None if measured else level)
