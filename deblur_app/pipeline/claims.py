"""Sharing an output folder between processes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from deblur_app.files.places import folded
from deblur_app.files.stamps import short_hash


@contextmanager
def claim(path: Path) -> Iterator[bool]:
    """Whether this process may work under this name now. A claim ends if its process dies.

    Claims only save work. It is ``atomic_write`` that keeps one result from replacing another,
    so where a folder cannot be locked every claim is granted.
    """
    marker = path.with_name(f".deblur-{short_hash(folded(path.name))}.lock")
    # A soft lock is a mere file, which would outlive a killed process.
    lock = filelock.FileLock(marker, thread_local=False, fallback_to_soft=False)
    granted = True
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        granted = False
    except (OSError, NotImplementedError):
        pass
    try:
        yield granted
    finally:
        if granted:
            with suppress(OSError):
                marker.unlink()
            lock.release()
