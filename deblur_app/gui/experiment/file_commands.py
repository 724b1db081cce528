"""Experiment mode's commands for files: the exports, the homework and the classroom."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from deblur_app.errors import one_line
from deblur_app.files.export_options import ExportOptions
from deblur_app.files.picture import Picture
from deblur_app.files.writing import write_pictures
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.model.jobs import Activity, WorkerJob, silently
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.page import Page
from deblur_app.gui.widgets.parts import action
from deblur_app.pipeline.classroom import figures, homework
from deblur_app.pipeline.classroom.problem import Damage, Problems
from deblur_app.pipeline.classroom.race import Moment, Point, TrialRun, replay
from deblur_app.pipeline.classroom.saved import ENDING, Classroom, save_classroom
from deblur_app.pipeline.classroom.sheet import SheetContents, write_sheet
from deblur_app.pipeline.classroom.slides import write_animation, write_table
from deblur_app.pipeline.classroom.trials import StudentAnswer

_Work = Generator[Any, None, str | None]
"""Yields its share done, or None, and returns anything more to say."""


class ClassroomFiles:
    def __init__(self, page: Page, state: ExperimentState) -> None:
        self._page, self._state = page, state
        self._lane = state.new_lane()
        self._lane.finished.connect(page.banner.mention)
        make = partial(action, page)
        self.sheet = make(
            "&Export a Sheet…",
            "One page with the original, the blurred picture, each result, and the curves",
            self._export_sheet,
            "Ctrl+S; Ctrl+E",
            "export",
        )
        self.pictures = {
            which: make(f"Export the {text} Picture…", tip, partial(self._export_picture, which))
            for which, text, tip in (
                ("restored", "Res&tored", "Save the chosen run's picture, at the step on show"),
                ("blurred", "&Blurred", "Save C, with its brightness put back"),
                ("error", "Err&or", "Save how far each pixel is from the original"),
            )
        }
        self.curves = make(
            "Export the C&urves…", "Save the curves as PNG, SVG, PDF or CSV", self._export_curves
        )
        self.animation = make(
            "Export the Run as a &GIF…", "Save the chosen run as an animation", self._export_run
        )
        self.save = make(
            "&Save the Classroom…",
            "Keep the picture, the settings and the runs in one file, to reopen or hand out",
            self.save_classroom,
            "Ctrl+Shift+S",
        )
        self.exports = [self.sheet, *self.pictures.values(), self.curves, self.animation]
        self.matrices = make(
            "Export the &Matrices…",
            "Save A, B, C and the true X, unscaled, for NumPy or MATLAB",
            self._export_matrices,
        )
        self.answer = make(
            "Load &Your Own X…",
            "Score a matrix or a picture of your own beside the methods' results",
            self._load_answer,
        )
        self.homework = [self.matrices, self.answer]

    def refresh(self) -> None:
        state, free = self._state, not self._lane.busy
        chosen = free and bool(state.selected and state.selected.points)
        for entry in (self.sheet, self.curves):
            entry.setEnabled(free and any(run.points for run in state.runs))
        for entry in (self.animation, self.pictures["restored"], self.pictures["error"]):
            entry.setEnabled(chosen)
        for entry in (self.pictures["blurred"], *self.homework):
            entry.setEnabled(free and state.scene is not None)
        self.save.setEnabled(state.document is not None)

    def save_classroom(self, then: Callable[[], Any] | None = None) -> None:
        state = self._state
        path = self._page.ask_where("Save the classroom", {"Classroom": (ENDING,)}, ENDING)
        if not (path and state.document and state.problems):
            return
        setup, problems = state.setup, state.problems
        name, document = state.document.name, state.document
        settings = setup.damage, setup.trial, setup.runs, state.measure, state.axis, setup.text

        def saved(_: Path) -> None:
            state.kept, state.kept_text = setup.runs, setup.text
            if then and state.document is document:
                then()

        state.save(
            path, lambda: save_classroom(path, Classroom(name, problems.original, *settings)), saved
        )

    def _export_curves(self) -> None:
        state, kinds = self._state, figures.KINDS | {"CSV": (".csv",)}
        if (
            path := self._page.ask_where("Export the curves", kinds, "_curves.png")
        ) and state.document:
            runs = state.runs
            if path.suffix.lower() == ".csv":
                write = partial(write_table, path, runs)
            else:
                write = partial(figures.write_figure, path, state.chart(), state.document.name)
            state.save(path, write, lambda _: setattr(state, "kept", runs))

    def _export_sheet(self) -> None:
        state = self._state
        path = self._page.ask_where("Export a sheet", figures.KINDS, "_sheet.png")
        if path and state.problems and state.document:
            runs = tuple(run for run in state.runs if run.points)
            view = state.measure, state.axis, state.cursor, state.setup.text
            sheet = SheetContents(state.document.name, runs, *view)
            self._start(path, write_sheet(path, state.problems, sheet))

    def _export_matrices(self) -> None:
        state, damage = self._state, self._state.setup.damage
        path = self._page.ask_where("Export the matrices", homework.KINDS, "_homework.npz")
        if path and (problems := state.problems):
            state.save(path, lambda: homework.write_homework(path, problems(damage)))

    def _load_answer(self) -> None:
        state, damage = self._state, self._state.setup.damage
        kinds = dialogs.images("Matrices and pictures", *homework.MATRIX_ENDINGS)
        path = dialogs.file_to_open(self._page, "Load your own X", kinds, self._page.folder())
        if not (path and (problems := state.problems)):
            return

        def read() -> tuple[StudentAnswer, str]:
            answer = homework.read_answer(path, problems(damage))
            return answer, homework.scale_warning(answer, problems(damage))

        def show(result: tuple[StudentAnswer, str]) -> None:
            if state.problems is problems:
                state.add_answer(damage, result[0])
                state.told.emit(result[1])

        state.chore("Reading…", read, show)

    def _export_run(self) -> None:
        state = self._state
        path = self._page.ask_where("Export the run", {"GIF": (".gif",)}, "_run.gif")
        if path and state.problems and (run := state.selected) and run.points:
            self._start(path, _animate(path, state.problems, run, state.name_of(run)))

    def _export_picture(self, which: str) -> None:
        state = self._state
        chosen = self._page.ask_where_and_how(f"Export the {which} picture", f"_{which}.png")
        if not (chosen and state.problems):
            return
        if which == "blurred":
            self._start(chosen[0], _write_blurred(*chosen, state.problems, state.setup.damage))
        elif (run := state.selected) and run.points:
            shown = state.moment(run) or run.point_at(state.cursor, state.axis)
            self._start(chosen[0], _write_result(*chosen, state.problems, run, shown, which))

    def _start(self, path: Path, work: _Work) -> None:
        self._lane.start(partial(_export, path, work), "Exporting…")


def _export(path: Path, work: _Work, job: WorkerJob) -> Generator[Activity | None, None, str]:
    with closing(work):
        try:
            while True:
                share = next(work)
                yield None if share is None else Activity(f"Making {one_line(path.name)}…", share)
        except StopIteration as end:
            return f"Saved {one_line(str(path))}. {end.value or ''}".rstrip()


def _animate(path: Path, problems: Problems, run: TrialRun, name: str) -> _Work:
    yield from write_animation(path, problems(run.damage), run, name)
    return None


def _write_blurred(path: Path, options: ExportOptions, problems: Problems, damage: Damage) -> _Work:
    problem = problems(damage)
    yield None
    return _write(path, options, problem.picture(problem.blurred))


def _write_result(
    path: Path,
    options: ExportOptions,
    problems: Problems,
    run: TrialRun,
    shown: Moment | Point,
    which: str,
) -> _Work:
    problem = problems(run.damage)
    if isinstance(shown, Point):
        shown = yield from silently(replay(problem, run, shown))
    if which == "restored":
        return _write(path, options, problem.picture(shown.planes))
    picture, white = problem.error_picture(shown.planes)
    notes = _write(path, options, replace(picture, pixels=picture.pixels / white, white=1.0))
    return f"White is an error of {100 * white:g} %. {notes}"


def _write(path: Path, options: ExportOptions, picture: Picture) -> str:
    notes = write_pictures(path, [picture], True, options=options)
    return " ".join(f"{note[0].upper()}{note[1:]}." for note in notes)
