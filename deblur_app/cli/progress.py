"""Messages and progress on stderr, results on stdout. Names are always shown as typed."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from deblur_app.errors import one_line

_LOG_EVERY_SECONDS = 10.0
_TELLING_FRACTION = 0.03
"""Until this much is done, the time so far is mostly start-up, and predicts nothing."""


class Update(Protocol):
    def __call__(
        self, fraction: float, text: str | None = None, seconds_left: float | None = None
    ) -> None: ...


def say(message: str) -> None:
    """One line on stderr, above the bar if there is one."""
    print(one_line(message), file=sys.stderr, flush=True)


def print_json(entries: dict[str, Any]) -> None:
    print(json.dumps(entries, allow_nan=False), flush=True)


def duration(seconds: float) -> str:
    minutes, hours = round(seconds / 60), int(round(seconds / 60) / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{hours} h {minutes % 60} min" if hours else f"{minutes} min"


@contextmanager
def progress_bar(description: str) -> Iterator[Update]:
    """A function to call with the fraction done, and perhaps new text and the seconds left.

    A terminal gets a bar that vanishes at the end; a log gets a line every ten seconds.
    """
    started = time.monotonic()
    with _bar() if sys.stderr.isatty() else _log() as show:

        def update(
            fraction: float, text: str | None = None, seconds_left: float | None = None
        ) -> None:
            elapsed = time.monotonic() - started
            if seconds_left is None and fraction > _TELLING_FRACTION and elapsed > 1:
                seconds_left = elapsed * (1 - fraction) / fraction
            left = "" if seconds_left is None else f"about {duration(seconds_left)} left"
            show(one_line(text or description), fraction, left)

        update(0)
        yield update


@contextmanager
def _bar() -> Iterator[Callable[[str, float, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
    from rich.table import Column

    with Progress(
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TextColumn("{task.fields[left]}"),
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
        transient=True,
        expand=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=1, left="")
        yield lambda text, done, left: bar.update(task, description=text, completed=done, left=left)


@contextmanager
def _log() -> Iterator[Callable[[str, float, str], None]]:
    last = time.monotonic()

    def show(text: str, fraction: float, left: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_EVERY_SECONDS:
            last = time.monotonic()
            say(f"{fraction:.0%} {text}" + (f", {left}" if left else ""))

    yield show
