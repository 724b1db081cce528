"""Developing camera RAW through LibRaw: the camera's white balance, and nothing that hides blur.

There is no sharpening, denoising, tone curve or brightening. The samples are the sensor's light
under sRGB's exact curve, which the solver undoes, and the sensor clips at white.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import rawpy
from numpy.typing import NDArray

from deblur_app.files import exif, profiles
from deblur_app.files.codecs import dng, raw_metadata
from deblur_app.files.codecs.page import Decoded, StoredPage, Unsupported
from solvers.imaging.colour import from_linear

_WHITE = 65535
_PILE = 16
"""So many photosites at the very highest value are clipped, not a coincidence or hot pixels."""
_LEAST_SATURATION = 0.75
"""Of the nominal range. LibRaw's own bound on where a sensor may really clip."""
_STRIP_ROWS = 256
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
"""EXIF's number for each of LibRaw's flips."""


def pages(path: Path) -> list[StoredPage]:
    raw_metadata.check_complete(path)
    with _opened(path) as raw:
        height, width = raw.sizes.height, raw.sizes.width
    if crop := dng.default_crop(dng.tags(path), height, width):
        height, width = (span.stop - span.start for span in crop)
    return [StoredPage(width, height, 3, partial(_decode, path))]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, rawpy.imread(file) as raw:
            yield raw
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawIOError) as error:
        raise Unsupported(_why_unreadable(path)) from error


def _why_unreadable(path: Path) -> str:
    advice = "develop it with sharpening off into a 16-bit TIFF"
    if not (tags := dng.tags(path)):
        return (
            "this RAW file is damaged, or from a camera or compression that LibRaw does not know; "
            f"convert it to DNG, or {advice}"
        )
    if dng.is_jpeg_xl(tags):
        return (
            "this DNG is compressed with JPEG XL, which cannot be read; save it uncompressed or "
            f"with lossless JPEG, or {advice}"
        )
    return f"this DNG is damaged, or of a kind that LibRaw does not know; {advice}"


def _decode(path: Path) -> Decoded:
    tags, notes = dng.tags(path), []
    with _opened(path) as raw:
        # This must come first: rawpy frees the file's bytes once it has unpacked the sensor's
        # data, and LibRaw would then read the preview from freed memory.
        metadata = raw_metadata.read(path, raw)
        gains = dng.white_balance(tags)
        is_known = gains or min(raw.camera_whitebalance[:3]) > 0 or raw.num_colors == 1
        if not is_known:
            notes.append("it gives no white balance, so it was developed for daylight")
        sizes = raw.sizes
        samples = raw.postprocess(
            use_camera_wb=bool(is_known and not gains),
            user_wb=gains,
            user_flip=0,
            no_auto_bright=True,
            gamma=(1, 1),
            output_bps=16,
            output_color=rawpy.ColorSpace.sRGB,
            highlight_mode=rawpy.HighlightMode.Clip,
            adjust_maximum_thr=0,
            user_sat=_saturation(raw),
        )
    if crop := dng.default_crop(tags, sizes.height, sizes.width):
        samples = _cropped(samples, crop, sizes)
    samples = exif.upright(samples, _ORIENTATIONS[sizes.flip & 7])
    for top in range(0, len(samples), _STRIP_ROWS):
        samples[top : top + _STRIP_ROWS] = _srgb_curve()[samples[top : top + _STRIP_ROWS]]
    icc = profiles.srgb(is_colour=samples.shape[2] == 3)
    return Decoded(samples, icc, metadata, 1, _WHITE, tuple(notes), is_light=True)


def _cropped(samples: NDArray, crop: tuple[slice, slice], sizes: Any) -> NDArray:
    """LibRaw has stretched the image if its pixels are not square."""
    scales = samples.shape[0] / sizes.height, samples.shape[1] / sizes.width
    rows, columns = (
        slice(round(span.start * scale), round(span.stop * scale))
        for span, scale in zip(crop, scales, strict=True)
    )
    return samples[rows, columns]


def _saturation(raw: Any) -> int | None:
    """Where the sensor really clips, above black, if that is short of its nominal white.

    Left there, clipped highlights would be a pink that the solver takes for a measurement.
    """
    black, white = max(raw.black_level_per_channel), raw.white_level
    levels = [level for level in raw.camera_white_level_per_channel or () if level]
    sites = raw.raw_image_visible
    if np.count_nonzero(sites == (top := sites.max())) >= _PILE:
        levels.append(int(top))
    plausible = (n for n in levels if _LEAST_SATURATION * (white - black) < n - black and n < white)
    return min((level - black for level in plausible), default=None)


@cache
def _srgb_curve() -> NDArray[np.uint16]:
    light = np.linspace(0, 1, _WHITE + 1, dtype=np.float32)
    return np.rint(_WHITE * from_linear(light)).astype(np.uint16)
