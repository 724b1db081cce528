"""Writing JPEG and WebP, through Pillow."""

import io
import struct
from typing import Any, BinaryIO

from PIL import Image

from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.exif import JPEG_PREFIX

JPEG_QUALITY = 95
IPTC_RESOURCE = 0x0404
_COMMENT, _PHOTOSHOP = 0xFFFE, 0xFFED
_JFIF_DENSITY = 14


def write_jpeg(file: BinaryIO, image: Encodable) -> None:
    data, quality, metadata = image.copied_jpeg, image.options.quality, image.picture.metadata
    segments = [(_COMMENT, image.stamp)]
    if data is None:
        segments.append((_COMMENT, metadata.jpeg_comment or b""))
        if iptc := image.iptc:
            header = b"Photoshop 3.0\x008BIM" + struct.pack(">H2xI", IPTC_RESOURCE, len(iptc))
            segments.append((_PHOTOSHOP, header + iptc + bytes(len(iptc) % 2)))
        dpi = [round(dots) for dots in image.dpi or ()]
        data = _encoded(
            image, quality=quality or JPEG_QUALITY, subsampling="4:4:4", dpi=dpi or (0, 0)
        )
        if not dpi and (aspect := image.aspect):  # Pillow has no way to ask for it
            data = data[:_JFIF_DENSITY] + struct.pack(">HH", *aspect) + data[_JFIF_DENSITY + 4 :]
    position = 2
    while data[position : position + 2] in (b"\xff\xe0", b"\xff\xe1"):  # JFIF and EXIF go first
        position += 2 + int.from_bytes(data[position + 2 : position + 4])
    file.write(data[:position])
    for marker, content in segments:
        if content:
            file.write(struct.pack(">HH", marker, len(content) + 2) + content)
    file.write(data[position:])


def write_webp(file: BinaryIO, image: Encodable) -> None:
    if image.options.quality:
        body = _encoded(image, quality=image.options.quality)[8:]
    else:
        # When lossless, quality and method only set how hard the encoder tries.
        body = _encoded(image, lossless=True, exact=True, quality=20, method=1)[8:]
    if stamp := image.stamp:
        body += b"STMP" + struct.pack("<I", len(stamp)) + stamp + b"\0" * (len(stamp) % 2)
    file.write(b"RIFF" + struct.pack("<I", len(body)))
    file.write(body)


def _encoded(image: Encodable, **options: Any) -> bytes:
    height, width, channels = image.shape
    whole = Image.new(("L", "LA", "RGB", "RGBA")[channels - 1], (width, height))
    for index, strip in enumerate(image.strips()):
        part = Image.frombytes(whole.mode, (width, len(strip)), strip.tobytes())
        whole.paste(part, (0, index * image.strip_rows))
    exif = JPEG_PREFIX + image.exif if image.exif else b""
    buffer = io.BytesIO()
    whole.save(
        buffer, image.format.name, icc_profile=image.icc, exif=exif, xmp=image.xmp or b"", **options
    )
    return buffer.getvalue()
