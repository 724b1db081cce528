"""One spelling for each file, also where the file system ignores case."""

import os
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path


def place(path: Path) -> Path:
    """The absolute path, with each name as its folder lists it. A link keeps its own name."""
    root, *names = (path.parent.resolve() / path.name).parts
    found = Path(root)
    for name in names:
        found /= _as_listed(found, name)
    return found


def folded(text: str) -> str:
    """Names that agree in this form are one file on Windows or macOS."""
    return unicodedata.normalize("NFC", text).casefold()


def _as_listed(folder: Path, name: str) -> str:
    with suppress(OSError):
        if os.path.lexists(folder / name.swapcase()) and os.path.lexists(folder / name):
            names, by_folded = _listing(folder, folder.stat().st_mtime_ns)
            return name if name in names else by_folded.get(folded(name), name)
    return name


@lru_cache(32)
def _listing(folder: Path, modified: int) -> tuple[frozenset[str], dict[str, str]]:
    names = os.listdir(folder)  # noqa: PTH208  (far quicker for a large folder)
    return frozenset(names), {folded(name): name for name in names}
