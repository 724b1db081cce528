"""Experiment mode's controls: the lessons, the blur, and the method."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from deblur_app.gui.experiment.file_commands import ClassroomFiles
from deblur_app.gui.experiment.lesson_bar import LessonBar
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.widgets.parts import (
    Choice,
    action,
    button,
    check_box,
    column,
    explained,
    field,
    label,
    row,
    tool,
)
from deblur_app.gui.widgets.section import Section
from deblur_app.gui.widgets.side_panel import SidePanel
from deblur_app.gui.widgets.size_controls import SizeControls
from deblur_app.gui.widgets.slider import NumberBox, Scale, Slider
from deblur_app.gui.widgets.step_controls import StepControls
from deblur_app.pipeline.classroom.lessons import LESSONS
from deblur_app.pipeline.classroom.trials import FORMS, METHODS, MOST_STEPS, WEIGHTS, method_name
from solvers.kaczmarz.settings import BLOCK_METHODS

_USUAL_LIMITS = {"steps": 400, "seconds": 2}
_MATRICES = "C = AXB. A is uniform, and blurs down the picture. B is Gaussian, and blurs across it."
_SIZE_NAMES = {
    "r": "Reach r of A and B",
    "sigma": "Width σ of B",
    "rx": "Reach of B, across",
    "ry": "Reach of A, down",
}


class ExperimentPanel(SidePanel):
    def __init__(
        self,
        state: ExperimentState,
        lessons: LessonBar,
        files: ClassroomFiles,
        run: QAction,
        race: QAction,
        clear: QAction,
    ) -> None:
        super().__init__()
        self._state, self._lesson_bar = state, lessons
        titles = {-1: "Choose a lesson…"} | {
            n: f"{n + 1}. {x.title}" for n, x in enumerate(LESSONS)
        }
        self.lesson = Choice("Lesson", "Ready experiments, which explain themselves", titles)
        self.lesson.activated.connect(self._choose_lesson)
        self.lessons = Section("Lessons", "Ready experiments", row(self.lesson, tool(lessons.next)))
        controls = [self.lessons, *self._damage_controls(), *self._trial_controls()]
        self.advanced = Section(
            "Advanced", "When to stop, blocks, η, seed, and spoiling the data", self._advanced()
        )
        more = button(action(self, "More", "Other exports, homework, and saving", bool))
        more.setMenu(QMenu(more))
        more.menu().addActions([*files.exports[1:], *files.homework, lessons.edit, files.save])
        keeping = row(button(files.sheet, text="Sheet…"), more, button(clear))
        running = row(button(run, "primary"), button(race, "large", "Race all"))
        self.fill([*controls, self.advanced], [running, keeping])

    def refresh(self) -> None:
        damage, trial = self._state.setup.damage, self._state.setup.trial
        self.lesson.show_value(self._lesson_bar.index)
        self.sizes.display(damage.blur, only="sigma" if damage.two_pixels else "")
        self.noise.show_value(100 * damage.noise)
        for name, box in self.switches.items():
            box.setChecked(getattr(damage, name))
        self.switches["bad_row"].setVisible(not damage.two_pixels)
        self.method.show_value(trial.method)
        self.form.show_value(trial.form)
        self._form_row.setVisible(trial.method in BLOCK_METHODS)
        self.weights.show_value(trial.weights)
        self._weights_row.setVisible(damage.bad_row or trial.weights != "equal")
        self.misled.setChecked(trial.assumed_sigma is not None)
        self.assumed.setVisible(trial.assumed_sigma is not None)
        self.assumed.show_value(trial.assumed_sigma or 1)
        self._limit_row.setVisible(trial.form != "prior" and trial.method != "pinv")
        self._limit.show_value(trial.limit)
        self._unit.show_value(trial.unit)
        self._steps.display(trial.method, trial.block_size, trial.eta, trial.seed)

    def _damage_controls(self) -> list[QWidget]:
        state = self._state
        self.sizes = SizeControls(["toeplitz"], _SIZE_NAMES)
        self.sizes.edited.connect(lambda blur, name: state.set_damage(name, blur=blur))
        scale = Scale(0, 10, 0.05, 3, "square", (0, 100))
        self.noise = Slider("Noise", "%", "Standard deviation, as a share of white", scale, 0)
        self.noise.edited.connect(lambda share: state.set_damage("noise", noise=share / 100))
        self.switches = {
            name: check_box(text, tip, lambda on, name=name: state.set_damage(name, **{name: on}))  # type: ignore[misc]
            for name, text, tip in (
                ("rounded", "Round to 8 bits", "As saving it would. That alone breaks plain GRBK"),
                ("bad_row", "One bad row", "A row of C is black, as from a dead line of a sensor"),
                ("two_pixels", "Only two pixels", "So few unknowns that each step can be drawn"),
            )
        }
        heading = [label("Blur it", "heading"), label(_MATRICES, "quiet", wrap=True)]
        switches = row(self.switches["rounded"], self.switches["bad_row"])
        return [*heading, self.sizes, self.noise, switches]

    def _trial_controls(self) -> list[QWidget]:
        state = self._state
        self.method = Choice(
            "Method",
            "GRBK and the GRABKs take a block a step. GRK, RK and RBCD take much smaller steps. "
            "The last three use the whole picture at once",
            {method: method_name(method) for method in METHODS},
        )
        self.method.activated.connect(lambda: state.set_trial(method=self.method.value, eta=None))
        self.form = Choice(
            "Form", "The plain forms are for exact data; the others stand noise", FORMS
        )
        self.form.activated.connect(lambda: state.set_trial(form=self.form.value))
        self.weights = Choice("Weights", "Which pixels' equations are used", WEIGHTS)
        self.weights.activated.connect(lambda: state.set_trial(weights=self.weights.value))
        self.assumed = Slider(
            "σ that it is told",
            "px",
            "The solver's B has this width, whatever blurred the picture",
            Scale(0.1, 20, 0.1, 2, "square", (0.01, 1e6)),
            1,
        )
        self.assumed.edited.connect(lambda sigma: state.set_trial(assumed_sigma=sigma))
        self._form_row, self._weights_row = field("Form", self.form), field("Weights", self.weights)
        heading, method = label("Recover it", "heading"), field("Method", self.method)
        return [heading, method, self._form_row, self._weights_row, self.assumed]

    def _advanced(self) -> QWidget:
        state = self._state
        self._limit = explained(NumberBox(1, MOST_STEPS, 0), "Limit", "When a run stops")
        self._limit.setProperty("role", "boxed")
        self._limit.valueChanged.connect(lambda limit: state.set_trial(limit=limit))
        self._unit = Choice(
            "Unit of the limit",
            "Give every run the same steps, or the same time",
            {unit: unit for unit in _USUAL_LIMITS},
        )
        self._unit.setMinimumContentsLength(8)
        self._unit.activated.connect(self._choose_unit)
        self._limit_row = field("Stop after", row(self._limit, self._unit))
        self._steps = StepControls("τ is half of each side")
        self._steps.edited.connect(lambda name, value: state.set_trial(**{name: value}))
        self.misled = check_box(
            "Tell the solver a wrong σ", "See what a badly guessed blur does", self._mislead
        )
        return column(self._limit_row, self._steps, self.misled, self.switches["two_pixels"])

    def _choose_lesson(self) -> None:
        if self.lesson.value >= 0:
            self._lesson_bar.lessons[self.lesson.value].trigger()
        self.refresh()

    def _choose_unit(self) -> None:
        if (unit := self._unit.value) != self._state.setup.trial.unit:
            self._state.set_trial(unit=unit, limit=_USUAL_LIMITS[unit])

    def _mislead(self, misled: bool) -> None:
        half = max(round(self._state.setup.damage.blur.values["sigma"] / 2, 2), 0.01)
        self._state.set_trial(assumed_sigma=half if misled else None)
