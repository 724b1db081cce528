"""Restoring many files: each gets a name of its own, and what is done is not done again."""

import os
import time
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from deblur_app.errors import UserError, describe, naming, one_line
from deblur_app.files.atomic import AlreadyExists
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import Recipe
from deblur_app.files.stamps import Stamp, read_stamp
from deblur_app.pipeline.claims import claim
from deblur_app.pipeline.file_run import FileProgress, Job, Outcome, restore_file
from deblur_app.pipeline.inputs import gather
from deblur_app.pipeline.outputs import Outputs, base_and_stamp
from deblur_app.pipeline.sets import Sets

_WAIT_SECONDS = 0.2


@dataclass(frozen=True)
class BatchProgress:
    input: Path
    stage: str
    finished: int
    """Inputs that have their outcome, out of ``total``."""
    total: int
    fraction: float
    """Of the whole batch."""
    seconds_left: float | None
    outcome: Outcome | None = None
    """Set once for each input."""


class _Busy(UserError):
    """Another process is at work on this input, or has just taken its output's name."""


def restore_batch(
    paths: Sequence[Path],
    folder: Path | None,
    job: Job,
    recipes: Mapping[Path, Recipe] | None = None,
) -> Generator[BatchProgress, None, None]:
    """Restore files and folders into ``folder``, or beside each input if it is None.

    A bad input becomes a failed ``Outcome`` and the rest go on. Only a ``folder`` that cannot be
    written raises ``UserError``. Closing the generator cancels, and keeps the finished files.
    An input that is in ``recipes`` follows that recipe instead of the job's.
    """

    def job_for(path: Path) -> Job:
        return (
            replace(job, recipe=recipes[path]) if recipes is not None and path in recipes else job
        )

    inputs = gather(paths, folder)
    if folder is not None and inputs.files:
        _prepare(folder)
    tally = _Tally(inputs.files, len(inputs.settled))
    for outcome in inputs.settled:
        yield tally.record(outcome.input, FileProgress("Done", 1, outcome))
    outputs = Outputs(inputs.files, job.overwrite)
    sets = Sets(inputs.files, outputs, job)
    queue, put_off = deque(inputs.files), set()
    while queue:
        path = queue.popleft()
        try:
            work = _restore_one(path, folder or path.parent, job_for(path), outputs, sets)
            with closing(work) as records:
                for record in records:
                    yield tally.record(path, record)
        except _Busy:
            if path in put_off:
                yield tally.record(path, FileProgress("Waiting for another process", 0))
                time.sleep(_WAIT_SECONDS)
            put_off.add(path)
            queue.append(path)
        except UserError as error:
            failure = Outcome(path, None, "failed", describe(error))
            yield tally.record(path, FileProgress("Failed", 1, failure))


def _prepare(folder: Path) -> None:
    with naming(folder):
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder}: is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)


def _restore_one(
    path: Path, folder: Path, job: Job, outputs: Outputs, sets: Sets
) -> Generator[FileProgress, None, None]:
    source = read_pictures(path)
    base, stamp = base_and_stamp(source, folder, job)
    with naming(folder), claim(folder / stamp.place) as granted:
        if not granted:
            raise _Busy
        with outputs.reserve(base, stamp) as output:
            exists = os.path.lexists(output)
            if exists and not job.overwrite and not output.is_dir():
                yield FileProgress("Done", 1, _skipped(path, output, stamp))
                return
            try:
                # Even with leave to overwrite, a file that appears from now on is another's.
                careful = replace(job, overwrite=exists)
                results = sets.results(source, folder)
                yield from restore_file(source, output, careful, stamp.encode(), results)
            except AlreadyExists:
                raise _Busy from None


def _skipped(path: Path, output: Path, own: Stamp) -> Outcome:
    if (found := read_stamp(output)) is None:
        why = "already exists"
    else:
        why = "is already done" if found == own else "already exists, made with other settings"
    message = f"{path}: skipped, as {output} {why}; use --overwrite to replace it"
    return Outcome(path, output, "skipped", one_line(message))


class _Tally:
    """Progress and time left, with each input weighed by its size on disk."""

    def __init__(self, files: list[Path], settled: int) -> None:
        self._weights = {path: _weight(path) for path in files}
        self._total, self._finished = len(files) + settled, 0
        self._all = self._left = sum(self._weights.values())
        self._worked = 0.0
        self._started = time.monotonic()

    def record(self, path: Path, progress: FileProgress) -> BatchProgress:
        weight = self._weights.get(path, 0)
        current = weight * progress.fraction
        if progress.outcome:
            self._finished += 1
            self._left -= weight
            # Skipped and failed inputs take no time, and say nothing about the pace.
            self._worked += weight if progress.outcome.status == "restored" else 0
            current = 0
        left, worked = self._left - current, self._worked + current
        elapsed = time.monotonic() - self._started
        seconds_left = elapsed * left / worked if worked and elapsed > 1 else None
        fraction = 1 - left / self._all if self._all else 1.0
        return BatchProgress(
            path,
            progress.stage,
            self._finished,
            self._total,
            fraction,
            seconds_left,
            progress.outcome,
        )


def _weight(path: Path) -> int:
    try:
        return max(path.stat().st_size, 1)
    except OSError:
        return 1
