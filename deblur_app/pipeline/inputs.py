"""Which files a batch takes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from deblur_app.errors import UserError, describe, one_line
from deblur_app.files.formats import format_by_content, readable_endings, split_name
from deblur_app.files.places import place
from deblur_app.files.stamps import read_stamp
from deblur_app.pipeline.file_run import Outcome

SUFFIX = "_restored"
_RESULT_NAME = re.compile(rf"(.+){SUFFIX}(_\d+)?", re.DOTALL)


@dataclass(frozen=True)
class Inputs:
    files: list[Path]
    settled: list[Outcome]
    """Folders that gave nothing, and named files that are results of an earlier run."""


def gather(paths: Sequence[Path], folder: Path | None) -> Inputs:
    """The named files and the images directly in the named folders, each once, less results."""
    named: dict[Path, Path] = {}
    listed: dict[Path, Path] = {}
    settled = []

    def settle(path: Path, status: Literal["skipped", "failed"], message: str) -> None:
        settled.append(Outcome(path, None, status, message))

    for path in paths:
        try:
            if not path.is_dir():
                named.setdefault(place(path), path)
            elif images := [entry for entry in sorted(path.iterdir()) if _is_image(entry)]:
                listed |= {place(image): image for image in images}
            else:
                raise UserError(f"{path}: there are no images directly in this folder")
        except (OSError, ValueError, UserError) as error:
            settle(path, "failed", describe(error))

    found = named | listed
    stems = {where.parent / split_name(where.name)[0] for where in found}
    files = []
    for where, path in found.items():
        if len(found) > 1 and (match := _RESULT_NAME.fullmatch(split_name(where.name)[0])):
            has_original = where.parent / match[1] in stems
            is_in_output = folder is None or place(folder.resolve()) == where.parent
            if (has_original or is_in_output) and read_stamp(path):
                if where not in named:
                    continue
                if has_original:
                    settle(path, "skipped", one_line(f"{path}: skipped, as it is a result"))
                    continue
            elif has_original and is_in_output and where not in named:
                continue  # reported with its original, whose output it stands in the place of
        files.append(path)
    return Inputs(files, settled)


def _is_image(path: Path) -> bool:
    """By ending too, so that a broken image is reported rather than passed over."""
    if path.name.startswith(".") or path.is_dir():
        return False
    if path.name.lower().endswith(readable_endings()):
        return True
    try:
        return format_by_content(path) is not None
    except (UserError, OSError):
        return False
