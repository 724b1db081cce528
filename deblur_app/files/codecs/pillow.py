"""Reading the formats that Pillow decodes without loss: WebP, GIF and BMP."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur_app.files.codecs.jpeg_webp import IPTC_RESOURCE
from deblur_app.files.codecs.page import FRAMES_NOTE, Decoded, StoredPage
from deblur_app.files.formats import STAMP_PREFIX
from deblur_app.files.limits import check_size
from deblur_app.files.picture import Metadata

_STRIP_ROWS = 256
_JPEGS = ("JPEG", "MPO")


def pages(path: Path) -> list[StoredPage]:
    with Image.open(path) as image:
        check_size(*image.size)  # counting frames may already allocate one
        count = getattr(image, "n_frames", 1)
        channels = len(image.getbands())
        return [StoredPage(*image.size, channels, partial(decode, path, i)) for i in range(count)]


def decode(path: Path, frame: int) -> Decoded:
    with Image.open(path) as image:
        image.seek(frame)
        decoded = described(image, samples_of(image))
        if getattr(image, "is_animated", False):
            return replace(decoded, notes=(FRAMES_NOTE,))
        return decoded


def described(image: Image.Image, samples: NDArray) -> Decoded:
    """The samples, with the profile and metadata that Pillow found."""
    info = image.info
    dpi = info.get("dpi")
    if image.format in _JPEGS and info.get("jfif_unit") not in (1, 2):
        dpi = None  # Pillow says 72 where the file says nothing
    across, down = info.get("jfif_density", (1, 1))
    is_stretched = info.get("jfif_unit") == 0 and across != down and across and down
    xmp = info.get("xmp")
    comments = [data for marker, data in getattr(image, "applist", ()) if marker == "COM"]
    metadata = Metadata(
        info.get("exif"),
        xmp.encode() if isinstance(xmp, str) else xmp,
        dpi,
        density=(across, down, 1) if is_stretched else None,
        iptc=info.get("photoshop", {}).get(IPTC_RESOURCE),
        jpeg_comment=next((text for text in comments if not text.startswith(STAMP_PREFIX)), None),
    )
    return Decoded(samples, info.get("icc_profile"), metadata)


def samples_of(image: Image.Image) -> NDArray:
    image.load()
    mode = image.mode
    if mode not in ("L", "LA", "CMYK"):
        mode = "L" if mode == "1" else "RGBA" if image.has_transparency_data else "RGB"
    samples = np.empty((image.height, image.width, Image.getmodebands(mode)), np.uint8)
    # In strips: converting a whole image would hold two more copies of it.
    for top in range(0, image.height, _STRIP_ROWS):
        strip = image.crop((0, top, image.width, min(top + _STRIP_ROWS, image.height)))
        samples[top : top + _STRIP_ROWS] = np.atleast_3d(np.asarray(strip.convert(mode)))
    return samples
