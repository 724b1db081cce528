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

from deblur_app.files import profiles
from deblur_app.files.codecs import raw_metadata
from deblur_app.files.codecs.page import Decoded, Page, Unsupported
from solvers.restoration.colour import from_linear

_WHITE = 65535
_PILE = 16
"""So many photosites at the very highest value are clipped, not a coincidence or hot pixels."""
_LEAST_SATURATION = 0.75
"""Of the nominal range. LibRaw's own bound on where a sensor may really clip."""
_STRIP_ROWS = 256


def pages(path: Path) -> list[Page]:
    raw_metadata.check_complete(path)
    with _opened(path) as raw:
        return [Page(raw.sizes.width, raw.sizes.height, 3, partial(_decode, path))]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, rawpy.imread(file) as raw:
            yield raw
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawIOError) as error:
        raise Unsupported(
            "this RAW file is damaged, or from a camera or compression that LibRaw does not know; "
            "convert it to DNG, or develop it with sharpening off into a 16-bit TIFF"
        ) from error


def _decode(path: Path) -> Decoded:
    with _opened(path) as raw:
        samples = raw.postprocess(
            use_camera_wb=True,
            no_auto_bright=True,
            gamma=(1, 1),
            output_bps=16,
            output_color=rawpy.ColorSpace.sRGB,
            highlight_mode=rawpy.HighlightMode.Clip,
            adjust_maximum_thr=0,
            user_sat=_saturation(raw),
        )
        metadata = raw_metadata.read(path, raw)
    for top in range(0, len(samples), _STRIP_ROWS):
        samples[top : top + _STRIP_ROWS] = _srgb_curve()[samples[top : top + _STRIP_ROWS]]
    icc = profiles.srgb(is_colour=samples.shape[2] == 3)
    return Decoded(samples, icc, metadata, orientation=1, white=_WHITE, is_light=True)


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
