"""Giving each input of a batch an output of its own: NAME_restored, NAME_restored_2, and so on."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from deblur_app.files.formats import output_ending, output_name, split_name
from deblur_app.files.places import folded
from deblur_app.files.reading import ImageFile
from deblur_app.files.stamps import Stamp, read_stamp
from deblur_app.pipeline.claims import claim
from deblur_app.pipeline.file_run import Job
from deblur_app.pipeline.inputs import SUFFIX

_MAX_NAME_BYTES = 255
_NUMBERED = re.compile(rf"{SUFFIX}_(\d+)(?i:\.ome)?\.\w+$")


def base_and_stamp(source: ImageFile, folder: Path, job: Job) -> tuple[Path, Stamp]:
    """What ``Outputs`` needs to name this input's result."""
    path = source.path
    ending = output_ending(path, source.format, len(source), job.format, job.options.depth)
    return folder / output_name(path, ending), Stamp.of(path, folder, job.recipe, job.options)


class Outputs:
    def __init__(self, inputs: list[Path], overwrite: bool) -> None:
        self._taken = {_key(path) for path in inputs}
        self._overwrite = overwrite
        self._promised: dict[str, str] = {}
        """For some outputs, the place of the input that they are kept for."""

    def promise(self, base: Path, stamp: Stamp) -> Path:
        """The name that ``reserve`` is to give later, for a result that others must name now."""
        output = self._earlier_result(base, stamp, even_if_ours=True) or next(
            name for name in self._candidates(base, stamp) if read_stamp(name) is None
        )
        self._promised[_key(output)] = stamp.place
        return output

    @contextmanager
    def reserve(self, base: Path, stamp: Stamp) -> Iterator[Path]:
        """The input's earlier result, or else the first name that is no other input's.

        ``base`` is the output's path without the suffix. The caller holds the input's claim, so a
        name that another process has claimed is for another input.
        """
        if earlier := self._earlier_result(base, stamp):
            yield earlier
            return
        for output in self._candidates(base, stamp):
            with claim(output) as granted:
                if granted and read_stamp(output) is None:
                    yield output
                    self._taken.add(_key(output))
                    return

    def _candidates(self, base: Path, stamp: Stamp) -> Iterator[Path]:
        for number in itertools.count(1):
            key = _key(output := _numbered(base, number))
            if key not in self._taken and self._promised.get(key, stamp.place) == stamp.place:
                yield output

    def _earlier_result(self, base: Path, stamp: Stamp, even_if_ours: bool = False) -> Path | None:
        """A new picture under an old name, as on a reused memory card, is another input."""
        outdated = None
        for output in _names_in_use(base):
            found = read_stamp(output)
            is_open = even_if_ours or _key(output) not in self._taken
            if found and found.place == stamp.place and is_open:
                if found.content == stamp.content:
                    return output
                outdated = output
        return outdated if self._overwrite else None


def _names_in_use(base: Path) -> Iterator[Path]:
    """The folder is listed, since deleted results and stopped runs leave gaps in the numbers."""
    yield _numbered(base, 1)
    with suppress(OSError):
        names = os.listdir(base.parent)  # noqa: PTH208  (far quicker for a large folder)
        for number in sorted({int(match[1]) for match in map(_NUMBERED.search, names) if match}):
            yield _numbered(base, number)


def _numbered(base: Path, number: int) -> Path:
    stem, ending = split_name(base.name)
    tail = f"{SUFFIX}{f'_{number}' if number > 1 else ''}{ending}"
    while len(os.fsencode(stem + tail)) > _MAX_NAME_BYTES:
        stem = stem[:-1]
    return base.with_name(stem + tail)


def _key(path: Path) -> str:
    return folded(str(path.parent.resolve() / path.name))
