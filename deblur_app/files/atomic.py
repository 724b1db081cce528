"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from deblur_app.errors import UserError, naming

_OPEN_FILES = Path("/proc/self/fd")
_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
"""Seconds. A virus scanner or a thumbnailer lets go of a file within that time."""


class AlreadyExists(UserError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: already exists; use --overwrite to replace it")


def check_writable(path: Path | str, overwrite: bool = False) -> None:
    """Raise ``UserError`` now if ``atomic_write`` would later, as far as one can tell."""
    path = Path(path)
    with naming(path), _scratch_beside(_target(path, overwrite)) as (_, file):
        file.write(b"\0")  # a full disk lets a file be made, but not filled
        file.flush()
        if _OPEN_FILES_ARE_LOCKED and path.exists():
            _once_closed(path, lambda: path.open("r+b").close())


@contextmanager
def atomic_write(path: Path | str, overwrite: bool = False) -> Iterator[BinaryIO]:
    """An open binary file that takes the name ``path`` once the block has ended without error."""
    path = Path(path)
    with naming(path):
        target = _target(path, overwrite)
        with _scratch_beside(target) as (scratch, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not scratch.exists():
                _give_name(file, scratch)
            file.close()
            if overwrite:
                with suppress(OSError):
                    shutil.copymode(target, scratch)
                _once_closed(path, lambda: scratch.replace(target))
            elif not _name_if_free(scratch, target):
                raise AlreadyExists(path)


def _once_closed(path: Path, action: Callable[[], object]) -> None:
    """Windows will not replace a file that another program has open."""
    for pause in _PAUSES:
        try:
            action()
            return
        except PermissionError:
            if not _OPEN_FILES_ARE_LOCKED:
                raise
            time.sleep(pause)
    raise UserError(f"{path}: is open in another program; close it there, or choose another name")


def _target(path: Path, overwrite: bool) -> Path:
    """The file that is really written, which for a symbolic link is the one it points to."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise UserError(f"{path}: there is no folder {path.parent}")
    if target.is_dir():
        raise UserError(f"{path}: is a folder, not a file")
    if target.exists():
        if not target.is_file():
            raise UserError(f"{path}: is not an ordinary file")
        if not overwrite:
            raise AlreadyExists(path)
        if not os.access(target, os.W_OK):
            raise UserError(f"{path}: is read-only")
    return target


@contextmanager
def _scratch_beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    scratch = target.with_name(f".deblur-{secrets.token_hex(8)}.part")
    try:
        with _nameless_file(scratch) or scratch.open("x+b") as file:
            yield scratch, file
    finally:
        with suppress(OSError):
            scratch.unlink()


def _nameless_file(scratch: Path) -> BinaryIO | None:
    """Linux can make a file that vanishes, however the process dies, until it is given a name."""
    if not (hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir()):
        return None
    try:
        descriptor = os.open(scratch.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    except OSError:
        return None
    return open(scratch, "r+b", opener=lambda *_: descriptor)


def _give_name(file: BinaryIO, name: Path) -> None:
    try:
        # Only when given a descriptor does Python make the call that follows the link.
        os.link(_OPEN_FILES / str(file.fileno()), name, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with name.open("xb") as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(copy.fileno())


def _name_if_free(scratch: Path, target: Path) -> bool:
    """A hard link, unlike a rename, fails if another process has taken the name meanwhile."""
    try:
        os.link(scratch, target)
    except OSError:
        if target.exists():
            return False
        scratch.rename(target)  # FAT and some network drives have no hard links
    return True
