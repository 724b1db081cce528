"""Colours that a file names without a profile, read back through Pillow's colour management."""

import io
import sys

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageCms

from deblur_app.errors import UserError
from deblur_app.files.reading import read_pictures

ENDINGS = [".png", ".tif", ".jpg", ".webp"]
# XYZ under D50, as the published profiles have them.
P3_RED, BT2020_RED, ADOBE_RED = (0.5151, 0.2412), (0.6734, 0.2790), (0.6097, 0.3111)


def opened(path):
    return Image.open(io.BytesIO(path.read_bytes()))


def profile(path):
    return ImageCms.ImageCmsProfile(io.BytesIO(opened(path).info["icc_profile"]))


def red(path):
    return profile(path).profile.red_colorant[0][:2]


@pytest.mark.parametrize("ending", ENDINGS)
def test_display_p3_by_code_points(convert, fixtures, samples, ending):
    avif = imagecodecs.avif_encode(samples(), speed=10, primaries=12, transfer=13)
    for data in (avif, (fixtures / "ramp_p3.heic").read_bytes()):
        path, notes = convert(data, ending)
        assert_allclose(red(path), P3_RED, atol=3e-4)
        assert notes == ""


@pytest.mark.parametrize(("transfer", "signal"), [(16, 0.38), (18, 0.38)])
def test_hdr_keeps_its_code_points_and_shows_grey_as_grey(convert, transfer, signal):
    """By ITU-R BT.2408, an 18 % grey card is at 38 % of either signal, and 26 of 203 nits."""
    card = np.full((16, 16, 3), round(1023 * signal), np.uint16)
    data = imagecodecs.avif_encode(card, bitspersample=10, primaries=9, transfer=transfer)
    assert b"cICP" + bytes([9, transfer, 0, 1]) in convert(data, ".png")[0].read_bytes()
    path, notes = convert(data, ".jpg")
    assert b"cicp\0\0\0\0" + bytes([9, transfer, 0, 1]) in opened(path).info["icc_profile"]
    assert "HDR" in notes
    assert_allclose(red(path), BT2020_RED, atol=3e-4)
    shown = ImageCms.profileToProfile(opened(path), profile(path), ImageCms.createProfile("sRGB"))
    assert_allclose(shown, 255 * (1.055 * (26 / 203) ** (1 / 2.4) - 0.055), atol=3)


def test_srgb_stays_untagged_and_unknown_colours_are_named(convert, samples):
    path, notes = convert(imagecodecs.avif_encode(samples(), speed=10), ".jpg")
    assert (opened(path).info.get("icc_profile"), notes) == (None, "")
    logarithmic = imagecodecs.avif_encode(samples(), speed=10, primaries=1, transfer=9)
    assert "colour tag" in convert(logarithmic, ".jpg")[1]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_adobe_rgb_by_exif(convert, samples, format, ending):
    tags = Image.Exif()
    tags[34665] = {40961: 0xFFFF, 40965: {1: "R03"}}
    if format == "TIFF":  # Pillow would not save the inner directory, but the block is a TIFF
        tags.update({256: 40, 257: 24, 258: (8, 8, 8), 262: 2, 273: 0, 277: 3, 279: 2880})
        data = tags.tobytes()[6:] + samples().tobytes()
    else:
        Image.fromarray(samples()).save(buffer := io.BytesIO(), format, exif=tags)
        data = buffer.getvalue()
    assert_allclose(red(convert(data, ending)[0]), ADOBE_RED, atol=3e-4)


def test_premultiplied_heic_is_made_straight(convert, fixtures):
    path, _ = convert((fixtures / "ramp_premultiplied.heic").read_bytes(), ".png")
    assert_allclose(np.asarray(opened(path))[32, -1], [255, 130, 128, 128], atol=6)


def test_a_video_after_a_heic_is_named(convert, fixtures):
    data = (fixtures / "ramp_p3.heic").read_bytes() + b"\0\0\0\x10mpvd\0\0\0\x08free"
    assert "video was dropped" in convert(data, ".png")[1]


def test_only_heic_needs_the_heic_decoder(convert, fixtures, samples, monkeypatch):
    for name in ("pi_heif", "pillow_heif"):
        monkeypatch.setitem(sys.modules, name, None)
    assert convert(imagecodecs.avif_encode(samples(), speed=10), ".png")[0].exists()
    with pytest.raises(UserError, match="pip install pi-heif"):
        read_pictures(fixtures / "ramp_p3.heic")
