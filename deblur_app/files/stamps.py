"""A comment inside a result that says, by hashes, which input and recipe it came from.

It is how a later run, or another process, tells a finished input from another of the same name.
Being part of the file, it appears at the same instant as the file and moves with it.
"""

import hashlib
import mmap
import os
import re
from dataclasses import dataclass
from pathlib import Path

from deblur_app.errors import naming
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import STAMP_PREFIX
from deblur_app.files.opening import open_file
from deblur_app.files.places import place
from deblur_app.files.recipes import Recipe, recipe_text

# In FITS it goes on in a second card.
_PATTERN = re.compile(
    STAMP_PREFIX + rb"1 place=(\w{16}) content=(\w{16}) +(?:COMMENT )?recipe=(\w{16})"
)


@dataclass(frozen=True)
class Stamp:
    place: str
    """Of the input's path from the output's folder, so that the two can be moved together."""
    content: str
    recipe: str

    @classmethod
    def of(cls, source: Path, folder: Path, recipe: Recipe, options: ExportOptions) -> "Stamp":
        with naming(source), open_file(source) as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        where, folder = place(source), place(folder.resolve())
        if where.drive == folder.drive:
            where = Path(os.path.relpath(where, folder))
        settings = recipe_text(recipe) + ("" if options == DEFAULT_OPTIONS else repr(options))
        return cls(short_hash(where.as_posix()), content, short_hash(settings))

    def encode(self) -> bytes:
        text = f"1 place={self.place} content={self.content} recipe={self.recipe}"
        return STAMP_PREFIX + text.encode()


def read_stamp(path: Path) -> Stamp | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            match = _PATTERN.search(data)
            return Stamp(*(part.decode() for part in match.groups())) if match else None
    except (OSError, ValueError):  # unreadable, or empty
        return None


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:16]
