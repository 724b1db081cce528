"""Reading HEIC, at its full 10 or 12 bits where it has them."""

import importlib
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.files.codecs import heif_boxes
from deblur_app.files.codecs.page import Decoded, StoredPage, Unsupported
from deblur_app.files.codecs.samples import divide_out_alpha, to_16_bits
from deblur_app.files.picture import Metadata

# They have one interface. The second is not ours to ask for: its wheels hold a GPL encoder.
_DECODERS = ("pi_heif", "pillow_heif")


def pages(path: Path) -> list[StoredPage]:
    images = _open(path)
    order = sorted(range(len(images)), key=lambda index: index != images.primary_index)
    sizes = {index: images[index].size for index in order}
    return [StoredPage(w, h, 3, partial(_decode, path, index)) for index, (w, h) in sizes.items()]


def _open(path: Path) -> Any:
    for name in _DECODERS:
        with suppress(ImportError):
            decoder = importlib.import_module(name)
            return decoder.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    raise Unsupported("HEIC needs a decoder that is not installed: pip install pi-heif")


def _decode(path: Path, index: int) -> Decoded:
    image = _open(path)[index]
    samples, info = np.array(image), image.info
    if samples.itemsize > 1:
        samples = to_16_bits(samples, info["bit_depth"])
    if image.premultiplied_alpha:
        divide_out_alpha(samples, np.iinfo(samples.dtype).max)
    # The decoder has turned the picture already; EXIF only repeats what it did.
    metadata = Metadata(info.get("exif"), info.get("xmp"))
    white = 65535 if samples.itemsize > 1 else None
    decoded = Decoded(samples, info.get("icc_profile"), metadata, 1, white)
    return heif_boxes.described(decoded, path.read_bytes())
