"""Going back through runs. Their pictures are too many to keep, so they are made again."""

from collections.abc import Collection, Generator, Mapping
from functools import partial

from PySide6.QtCore import QObject, Signal

from deblur_app.gui.model.jobs import Lane, WorkerJob, silently
from deblur_app.pipeline.classroom.problem import Problems
from deblur_app.pipeline.classroom.race import Moment, Point, TrialRun, replay


class Rewinder(QObject):
    arrived = Signal()

    def __init__(self, lane: Lane) -> None:
        super().__init__(lane)
        self._lane = lane
        self._moments: dict[TrialRun, Moment] = {}
        self._asked: dict[TrialRun, Point] = {}
        lane.progressed.connect(self._receive)

    def moment(self, run: TrialRun, point: Point) -> Moment | None:
        moment = self._moments.get(run)
        return moment if moment and moment.point is point else None

    def fetch(
        self, problems: Problems, wanted: Mapping[TrialRun, Point], plotted: Collection[TrialRun]
    ) -> None:
        self._moments = {run: kept for run, kept in self._moments.items() if run in plotted}
        if not wanted:
            self.stop()
        elif not wanted.items() <= self._asked.items():
            self._asked = dict(wanted)
            self._lane.start(partial(_replay_each, problems, self._asked.copy()), "Replaying…")

    def stop(self) -> None:
        self._asked = {}
        self._lane.cancel()

    def _receive(self, arrival: tuple[TrialRun, Moment]) -> None:
        run, self._moments[arrival[0]] = arrival
        self._asked.pop(run, None)
        self.arrived.emit()


def _replay_each(
    problems: Problems, wanted: Mapping[TrialRun, Point], job: WorkerJob
) -> Generator[tuple[TrialRun, Moment] | None, None, None]:
    for run, point in wanted.items():
        yield run, (yield from silently(replay(problems(run.damage), run, point)))
