import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageSequence

from deblur_app.files.reading import read_pictures


def opened(path):
    return Image.open(io.BytesIO(path.read_bytes()))


def with_chunks(pixels, **chunks):
    data = imagecodecs.png_encode(pixels)
    named = [(kind.encode() + content) for kind, content in chunks.items()]
    added = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in named)
    return data[:33] + b"".join(added) + data[33:]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_sixteen_bit_animations_keep_every_sample(convert, samples, channels):
    frames = np.stack([samples(channels, "uint16"), samples(channels, "uint16")[::-1]])
    path, _ = convert(imagecodecs.apng_encode(frames), ".tif")
    assert_array_equal(imagecodecs.tiff_decode(path.read_bytes(), index=None), frames, strict=True)


# Pillow does not take back a blended frame, so it is no judge of disposal 2 with blend 1.
@pytest.mark.parametrize(
    ("disposal", "blend", "poster"),
    [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1)],
)
def test_frames_are_composed_as_pillow_does(tmp_path, samples, disposal, blend, poster):
    frames = [samples(4) for _ in range(4)]
    for step, frame in enumerate(frames):
        frame[..., 3] = 255
        frame[step : step + 5, 3:9] = 0
    first, *rest = map(Image.fromarray, frames)
    disposals = [0] + [disposal] * (3 - poster)  # on a first frame, Pillow and the standard differ
    options = {"disposal": disposals, "blend": blend, "default_image": poster}
    first.save(tmp_path / "in.png", save_all=True, append_images=rest, **options)
    truth = [np.array(frame) for frame in ImageSequence.Iterator(opened(tmp_path / "in.png"))]
    pages = read_pictures(tmp_path / "in.png")
    for page, frame in zip(pages, truth[poster:], strict=True):
        assert_allclose(255 * np.dstack([page.pixels, page.alpha]), frame, atol=0.01)


@pytest.mark.parametrize(
    "chunks", [{"sRGB": b"\0"}, {"gAMA": struct.pack(">I", 45455)}, {"sBIT": b"\x0c" * 3}]
)
def test_a_dark_tagged_picture_stays_dark(convert, chunks):
    path, notes = convert(with_chunks(np.full((8, 8, 3), 60 * 257, np.uint16), **chunks), ".jpg")
    assert_allclose(opened(path), 60, atol=1)
    assert "colour" not in notes


def test_chunks_are_carried_over(convert, samples):
    chunks = {
        "sBIT": b"\x0a" * 3,
        "cICP": bytes([9, 16, 0, 1]),
        "mDCV": bytes(range(24)),
        "cLLI": struct.pack(">II", 10_000_000, 2_500_000),
        "pHYs": struct.pack(">IIB", 4, 1, 0),
    }
    data = with_chunks(samples(3, "uint16"), **chunks)
    path, notes = convert(data, ".png")
    header = path.read_bytes().partition(b"IDAT")[0]
    assert [kind for kind, content in chunks.items() if kind.encode() + content not in header] == []
    assert (notes, b"iCCP" in header) == ("", False)
    path, notes = convert(data, ".jpg")
    assert opened(path).info["jfif_density"] == (4, 1)
    assert "HDR light levels" in notes


@pytest.mark.parametrize("channels", [1, 3])
def test_a_gamma_becomes_a_profile_elsewhere(convert, channels):
    linear = np.full((8, 8, channels), 55, np.uint8)  # which sRGB stores as 128
    image = opened(convert(with_chunks(linear, gAMA=struct.pack(">I", 100_000)), ".tif")[0])
    profile, srgb = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
    assert_allclose(ImageCms.profileToProfile(image, profile, srgb, outputMode="RGB"), 128, atol=1)
