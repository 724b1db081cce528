"""Keeps a run from writing over the files that it reads, even with leave to overwrite."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from deblur_app.errors import UserError
from deblur_app.files.places import place
from deblur_app.files.recipes import Recipe

Role = tuple[str, Path | str | None]
"""What a file is to the run, such as "kernel", and its path if there is one."""


def check_apart(written: Mapping[str, Path | None], read: Iterable[Role]) -> None:
    """Raises ``UserError`` if a file to be written is one that is read, or is written twice.

    The keys of ``written`` say what goes into each file, such as "result".
    """
    taken = [(role, Path(path)) for role, path in read if path]
    for content, path in written.items():
        if path is None:
            continue
        for role, other in taken:
            if _is_same_file(path, other):
                raise UserError(
                    f"{path}: is this run's {role}; choose another name for the {content}"
                )
        taken.append((content, path))


def files_of(recipe: Recipe) -> Iterator[Role]:
    """The files that the recipe's kernels and masks were read from."""
    for blur in (recipe.blur, *(subject.blur for subject in recipe.subjects)):
        yield "kernel", getattr(blur, "source", None)
    for mask in (recipe.ignore, *(subject.mask for subject in recipe.subjects)):
        yield "mask", mask.source if mask else None


def check_matrix_sources(output: Path, sources: Mapping[str, str | None]) -> None:
    """A solution may replace only the start ``x0``, so that a run can be continued."""
    read = [
        (f"matrix {name}", path)
        for name, source in sources.items()
        if source and name != "x0"
        for path in (source, source.rpartition(":")[0])  # FILE.mat:NAME and FILE.csv:header
    ]
    check_apart({"solution": output}, read)


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # at least one of them does not exist yet
        pass
    try:
        return place(Path(os.path.realpath(first))) == place(Path(os.path.realpath(second)))
    except (OSError, ValueError):  # no file can have such a name
        return False
