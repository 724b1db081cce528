"""Camera RAW, on DNGs that are written here from a known scene."""

import io
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import Image, ImageCms
from PIL.TiffImagePlugin import IFDRational, ImageFileDirectory_v2
from scipy.ndimage import gaussian_filter
from skimage import color, data

from deblur_app.files.codecs import raw_metadata
from deblur_app.files.recipes import load_recipe

XYZ_OF_SRGB = color.rgb2xyz(np.eye(3)).T
GAINS = np.array([0.5, 1, 0.7])
CAMERA = GAINS[:, None] * np.array([[0.7, 0.25, 0.05], [0.1, 0.8, 0.1], [0.05, 0.3, 0.65]])
"""From linear sRGB to the sensor's broad filters."""
BLACK, WHITE = 512, 16383
CAMERA_TAGS = {33434: IFDRational(1, 8), 36867: "2020:01:02 03:04:05", 37500: b"maker's note"}


def write_dng(name, light, clips_at=WHITE, orientation=1):
    sensed = light @ CAMERA.T
    rows, columns = np.indices(light.shape[:2])
    mosaic = sensed[rows, columns, rows % 2 + columns % 2]
    counts = np.rint(BLACK + mosaic * (WHITE - BLACK)).clip(0, clips_at).astype("<u2")
    matrix = CAMERA @ np.linalg.inv(XYZ_OF_SRGB)
    tags = ImageFileDirectory_v2()
    for tag, (kind, value) in {
        **{254: (4, 0), 256: (4, counts.shape[1]), 257: (4, len(counts)), 258: (3, 16)},
        **{259: (3, 1), 262: (3, 32803), 271: (2, "Maker"), 272: (2, "Model 1"), 273: (4, 0)},
        **{274: (3, orientation), 277: (3, 1), 278: (4, len(counts)), 279: (4, counts.nbytes)},
        **{33421: (3, (2, 2)), 33422: (1, bytes([0, 1, 1, 2])), 34665: (4, CAMERA_TAGS)},
        **{50706: (1, bytes([1, 4, 0, 0])), 50714: (3, BLACK), 50717: (3, WHITE), 50778: (3, 21)},
        50721: (10, tuple(Fraction(n).limit_denominator(9999) for n in matrix.flat)),
        50728: (5, tuple(Fraction(n).limit_denominator(9999) for n in GAINS)),
    }.items():
        tags.tagtype[tag], tags[tag] = kind, value
    Path(name).write_bytes(b"II*\0\x08\0\0\0" + tags.tobytes(8) + counts.tobytes())


def light_in(name):
    return color.rgb2xyz(tifffile.imread(name)) @ np.linalg.inv(XYZ_OF_SRGB).T


@pytest.mark.parametrize("name", ["shot.DNG", "misnamed.tif"])
def test_a_dng_becomes_a_true_16_bit_tiff_with_profile_and_exif(deblur, name):
    scene = np.kron([[[0.18] * 3, [0.4, 0.1, 0.05], [0.02, 0.1, 0.3]]], np.ones((32, 32, 1)))
    write_dng(name, scene, orientation=6)
    (record,) = deblur(f"restore {name} --blur none --json").records
    assert (record["output"], record["notes"]) == (f"{Path(name).stem}_restored.tif", [])
    assert tifffile.imread(record["output"]).dtype == np.uint16
    assert_allclose(light_in(record["output"])[16::32, 16], scene[16, 16::32], atol=0.002)
    with Image.open(record["output"]) as image:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"])).profile
        tags = image.getexif()
        assert (profile.profile_description, tags[271], tags.get(274, 1)) == ("sRGB", "Maker", 1)
        assert tags.get_ifd(34665) == {33434: 0.125, 36867: "2020:01:02 03:04:05", 40961: 1}


@pytest.mark.parametrize("clips_at", [WHITE, 14000])
def test_what_the_sensor_clipped_is_white_even_short_of_its_nominal_range(deblur, clips_at):
    scene = np.kron([[[0.2] * 3, [1.1] * 3, [9.0] * 3]], np.ones((32, 32, 1)))
    write_dng("shot.dng", scene, clips_at)
    deblur("restore shot.dng --blur none")
    grey, *clipped = light_in("shot_restored.tif")[16, 16::32]
    assert_allclose(clipped, 1, atol=1e-3)
    assert_allclose(grey, 0.2 * (WHITE - BLACK) / (clips_at - BLACK), atol=0.002)


def test_it_is_restored_in_linear_light(deblur):
    sharp = gaussian_filter((data.astronaut()[60:156, 180:276] / 255) ** 2.2, (0.8, 0.8, 0))
    write_dng("shot.dng", 0.7 * gaussian_filter(sharp, (2, 2, 0)))
    deblur("restore shot.dng -o blurred.tif --blur none")
    deblur("restore shot.dng --blur gaussian:sigma=2 --save-recipe used.json")
    assert load_recipe("used.json").settings.linear is True
    deblur("restore shot.dng -o chosen.tif --blur none --no-linear --save-recipe chosen.json")
    assert load_recipe("chosen.json").settings.linear is False
    before, after = (
        np.std((light_in(name) - 0.7 * sharp)[8:-8, 8:-8])
        for name in ("blurred.tif", "shot_restored.tif")
    )
    assert after < 0.6 * before


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.99])
def test_a_raw_file_cut_short_gets_one_line(deblur, kept):
    write_dng("shot.dng", np.full((64, 64, 3), 0.2))
    Path("shot.dng").write_bytes(Path("shot.dng").read_bytes()[: int(kept * 8192)])
    run = deblur("restore shot.dng")
    assert (run.status, run.err.count("\n"), run.made) == (1, 1, ["shot.dng"])
    assert "damaged" in run.err


def block(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()[6:]


@pytest.mark.parametrize("kind", ["CR3", "ORF", "RAF"])
def test_exif_is_found_where_the_makers_keep_it(tmp_path, kind):
    whole = block({271: "Maker", 34665: CAMERA_TAGS})
    Image.new("L", (8, 8)).save(preview := io.BytesIO(), "JPEG", exif=b"Exif\0\0" + whole)
    boxes = b"CMT1" + block({271: "Maker"}) + b"....CMT2" + block(CAMERA_TAGS)
    content = {"CR3": b"\0\0\0\x18ftypcrx " + boxes, "ORF": b"MMOR" + whole[4:], "RAF": b"FUJIFILM"}
    (tmp_path / "shot").write_bytes(content[kind])
    thumbnail = SimpleNamespace(data=preview.getvalue() if kind == "RAF" else b"")
    tags = Image.Exif()
    raw = SimpleNamespace(extract_thumb=lambda: thumbnail)
    tags.load(raw_metadata.read(tmp_path / "shot", raw).exif)
    assert (tags[271], tags.get_ifd(34665)[33434]) == ("Maker", 0.125)
