"""Writing pictures: atomically, keeping all that the format can hold and naming the rest."""

import math
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from deblur_app.errors import Cancelled, UserError, naming
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.files.codecs import jpeg_webp, png
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.codecs.losses import Clipping, losses
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import check_depth, output_format
from deblur_app.files.picture import Picture
from deblur_app.files.reading import ImageFile
from deblur_app.files.stacks import PageType, described
from deblur_app.files.storage import PageStatistics, Storage, choose

_WRITERS = {"PNG": png.write, "JPEG": jpeg_webp.write_jpeg, "WebP": jpeg_webp.write_webp}


def check_destination(
    path: Path | str,
    overwrite: bool = False,
    shape: tuple[int, ...] = (1, 1),
    options: ExportOptions = DEFAULT_OPTIONS,
) -> None:
    """Raise ``UserError`` now, before the long work, if a picture could not be written there."""
    _check_fits(Path(path), shape)
    with naming(path):
        check_depth(output_format(Path(path)), options.depth)
    check_writable(path, overwrite)


def write_pictures(
    path: Path | str,
    pictures: Sequence[Picture],
    overwrite: bool = False,
    cancelled: Callable[[], bool] | None = None,
    options: ExportOptions = DEFAULT_OPTIONS,
) -> list[str]:
    """Write in the format that the name's ending asks for. Returns notes on what was dropped.

    Raises ``Cancelled``, leaving no file, as soon as ``cancelled()`` is true.
    """
    if isinstance(pictures, ImageFile):
        sizes = pictures.sizes
    else:
        sizes = [picture.shape for picture in pictures]
    with picture_writer(Path(path), sizes, overwrite, cancelled, options=options) as writer:
        for index in range(writer.count):
            writer.add(pictures[index])
    return writer.notes


class PictureWriter:
    """Takes a file's pages one at a time, so that a stack is never all in memory.

    The type and the scale depend on every page, so pages wait in a scratch file until the last.
    """

    def __init__(
        self,
        path: Path,
        sizes: Sequence[tuple[int, int]],
        stack: ExitStack,
        overwrite: bool,
        cancelled: Callable[[], bool] | None,
        stamp: bytes,
        options: ExportOptions,
        results: Mapping[str, str],
    ) -> None:
        self._path, self._format, self._options = path, output_format(path), options
        self._stack, self._overwrite, self._results = stack, overwrite, results
        self._encodable = partial(
            Encodable, format=self._format, stamp=stamp, cancelled=cancelled, options=options
        )
        self.count = len(sizes) if self._format.pages else 1
        """How many pages ``add`` must be given."""
        self._pages: list[PageType] = []
        self._statistics: dict[str, PageStatistics] = {}
        self._scratch: IO[bytes] | None = None
        self._notes = []
        if self.count < len(sizes):
            self._notes.append(
                f"{self._format.name} holds one page: only the first of {len(sizes)} was written "
                "(TIFF keeps them all)"
            )
        if options.quality and not self._format.has_quality:
            self._notes.append(f"the quality has no effect, since {self._format.name} is lossless")

    @property
    def notes(self) -> list[str]:
        """What was changed or dropped. It is complete once the last page has been added."""
        return list(dict.fromkeys(self._notes))

    def add(self, picture: Picture, history: str = "", is_counts: bool = False) -> None:
        """``history`` says what was done to it, for FITS, and ``is_counts`` that it is photons."""
        _check_fits(self._path, picture.shape)
        statistics = self._statistics.setdefault(picture.depth, PageStatistics(picture.depth))
        statistics.add(picture, is_counts)
        self._pages.append((self._encodable(picture, Storage(picture.depth)).shape, picture.depth))
        with naming(self._path):
            if len(self._pages) < self.count:
                self._put_aside(picture, history)
            else:
                self._write_all(chain(self._taken_back(), [(picture, history)]))

    def _put_aside(self, picture: Picture, history: str) -> None:
        if self._scratch is None:
            # The system's own folder for such files is often held in memory.
            scratch = tempfile.TemporaryFile(prefix=".deblur-", dir=self._path.parent)  # noqa: SIM115
            self._scratch = self._stack.enter_context(scratch)
        pickle.dump((picture, history), self._scratch, pickle.HIGHEST_PROTOCOL)

    def _taken_back(self) -> Iterator[tuple[Picture, str]]:
        if self._scratch is not None:
            self._scratch.seek(0)
            yield from (pickle.load(self._scratch) for _ in range(self.count - 1))

    def _write_all(self, pages: Iterator[tuple[Picture, str]]) -> None:
        storages = {
            depth: choose(statistics, self._format, self._options)
            for depth, statistics in self._statistics.items()
        }
        types = [(shape, storages[depth].depth) for shape, depth in self._pages]
        write, clipping = self._open(types), Clipping()
        for picture, history in described(pages, types, self._path, self._notes):
            image = self._encodable(picture, storages[picture.depth], history=history)
            write(image)
            clipping.add(image)
            self._notes += [*picture.notes, *losses(image)]
        self._notes += clipping.notes

    def _open(self, types: list[PageType]) -> Callable[[Encodable], None]:
        """The file is opened only now, so that a run killed earlier leaves nothing behind."""
        file = self._stack.enter_context(atomic_write(self._path, self._overwrite))
        if self._format.name in _WRITERS:
            return partial(_WRITERS[self._format.name], file)
        if self._format.name == "FITS":
            from deblur_app.files.codecs import fits_writer

            return self._stack.enter_context(fits_writer.writer(file, self.count, self._notes))
        from deblur_app.files.codecs import tiff_writer

        size = sum(math.prod(shape) * np.dtype(depth).itemsize for shape, depth in types)
        name, results = self._path.name, self._results
        pages = tiff_writer.writer(file, self.count, size, self._notes, name, results)
        return self._stack.enter_context(pages)


@contextmanager
def picture_writer(
    path: Path,
    sizes: Sequence[tuple[int, int]],
    overwrite: bool = False,
    cancelled: Callable[[], bool] | None = None,
    stamp: bytes = b"",
    options: ExportOptions = DEFAULT_OPTIONS,
    results: Mapping[str, str] | None = None,
) -> Iterator[PictureWriter]:
    """A writer for pages of these sizes. The file appears when the block ends without error.

    ``results`` names the result of each other file of the input's OME-TIFF set.
    """
    check_destination(path, overwrite, sizes[0], options)
    with ExitStack() as stack:
        yield PictureWriter(path, sizes, stack, overwrite, cancelled, stamp, options, results or {})
        if cancelled and cancelled():
            raise Cancelled


def _check_fits(path: Path, shape: tuple[int, ...]) -> None:
    format = output_format(path)
    if max(shape) > format.max_side:
        raise UserError(
            f"{path}: {format.name} holds at most {format.max_side} pixels a side; use PNG or TIFF"
        )
