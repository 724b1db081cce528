"""Writing pictures: atomically, keeping all that the format can hold and naming the rest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from deblur_app.errors import Cancelled, UserError, naming
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.files.codecs import jpeg_webp, png
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.codecs.losses import losses
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import check_depth, output_format
from deblur_app.files.picture import Picture, unit
from deblur_app.files.reading import ImageFile

_DEEP = ("TIFF", "FITS")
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


class TooNarrow(Cancelled):
    """A page needs a wider type than those before it were written in."""


class PictureWriter:
    """Takes a file's pages one at a time, so that a stack is never all in memory."""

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
        self._path, self._format = path, output_format(path)
        self._stack, self._overwrite, self._results = stack, overwrite, results
        self._encodable = partial(
            Encodable, format=self._format, stamp=stamp, cancelled=cancelled, options=options
        )
        self._options, self._is_wide = options, False
        self._area = sum(width * height for width, height in sizes)
        self._write: Callable[[Encodable], None] | None = None
        self.count = len(sizes) if self._format.pages else 1
        """How many pages ``add`` must be given."""
        self._is_measurement = self.count > 1 or self._format.name == "FITS"
        self._notes = []
        if self.count < len(sizes):
            self._notes.append(
                f"{self._format.name} holds one page: only the first of {len(sizes)} was written "
                "(TIFF keeps them all)"
            )

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self._notes))

    def widen_for(self, pictures: Sequence[Picture]) -> None:
        """Keep counts that their type cannot hold, by writing floats, where that is allowed.

        Raises ``TooNarrow`` if pages have been written already: start again with ``widen``.
        """
        may_widen = not (self._is_wide or self._options.depth) and self._format.name in _DEEP
        if may_widen and any(map(_overflows, pictures)):
            if self._write:
                raise TooNarrow
            self.widen()

    def widen(self) -> None:
        self._encodable = partial(self._encodable, options=replace(self._options, depth=32))
        self._is_wide = self._is_measurement = True
        self._notes.append("it is written as 32-bit floats, since its peaks outgrew its type")

    def add(self, picture: Picture, history: str = "") -> None:
        """``history`` says what was done to it, for FITS."""
        _check_fits(self._path, picture.shape)
        metadata = picture.metadata  # a stack's is on its first page only
        self._is_measurement |= bool(
            metadata.fits
            or metadata.geo_tags
            or metadata.no_data is not None
            or (metadata.stack and metadata.stack.kind)
        )
        image = self._encodable(picture, is_measurement=self._is_measurement, history=history)
        with naming(self._path):
            self._write = self._write or self._open(image)
            self._write(image)
        self._notes += [*picture.notes, *losses(image)]

    def _open(self, first: Encodable) -> Callable[[Encodable], None]:
        """Only once a page is ready, so that a killed run leaves no scratch file behind."""
        file = self._stack.enter_context(atomic_write(self._path, self._overwrite))
        if self._format.name in _WRITERS:
            return partial(_WRITERS[self._format.name], file)
        if self._format.name == "FITS":
            from deblur_app.files.codecs import fits_writer

            return self._stack.enter_context(fits_writer.writer(file, self.count, self._notes))
        from deblur_app.files.codecs import tiff_writer

        size = self._area * first.shape[2] * np.dtype(first.depth).itemsize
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


def _overflows(picture: Picture) -> bool:
    bits = picture.metadata.bits
    top = (2**bits - 1) / unit(picture.depth) if bits else 1.0
    peak = picture.pixels.max(where=np.isfinite(picture.pixels), initial=0)
    return not picture.depth.startswith("float") and bool(peak > top * (1 + 1e-5))


def _check_fits(path: Path, shape: tuple[int, ...]) -> None:
    format = output_format(path)
    if max(shape) > format.max_side:
        raise UserError(
            f"{path}: {format.name} holds at most {format.max_side} pixels a side; use PNG or TIFF"
        )
