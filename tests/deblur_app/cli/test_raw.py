"""Camera RAW, on DNGs that are written here from a known scene."""

import io
import struct
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import Image, ImageCms, ImageOps
from PIL.TiffImagePlugin import IFDRational, ImageFileDirectory_v2
from scipy.ndimage import gaussian_filter
from skimage import color, data

from deblur_app.files.codecs import raw_metadata
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import load_recipe

XYZ_OF_SRGB = color.rgb2xyz(np.eye(3)).T
GAINS = np.array([0.5, 1, 0.7])
CAMERA = GAINS[:, None] * np.array([[0.7, 0.25, 0.05], [0.1, 0.8, 0.1], [0.05, 0.3, 0.65]])
"""From linear sRGB to the sensor's broad filters."""
BLACK, WHITE = 512, 16383
CAMERA_TAGS = {33434: IFDRational(1, 8), 36867: "2020:01:02 03:04:05", 37500: b"maker's note"}


def write_dng(name, light, clips_at=WHITE, orientation=1, more=None):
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
        **(more or {}),
    }.items():
        if value is not None:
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


@pytest.mark.parametrize("kind", ["CR3", "ORF"])
def test_exif_is_found_where_the_makers_keep_it(tmp_path, kind):
    whole = block({271: "Maker", 34665: CAMERA_TAGS})
    boxes = b"CMT1" + block({271: "Maker"}) + b"....CMT2" + block(CAMERA_TAGS)
    content = {"CR3": b"\0\0\0\x18ftypcrx " + boxes, "ORF": b"MMOR" + whole[4:]}
    (tmp_path / "shot").write_bytes(content[kind])
    tags = Image.Exif()
    tags.load(raw_metadata.read(tmp_path / "shot", raw=None).exif)
    assert (tags[271], tags.get_ifd(34665)[33434]) == ("Maker", 0.125)


def write_raf(name, height=256, width=384):
    """A header that locates a JPEG preview with the EXIF, a table of sizes, and the samples."""
    exif = block({271: "FUJIFILM", 272: "FinePix X100", 34665: CAMERA_TAGS})
    Image.new("L", (64, 48)).save(buffer := io.BytesIO(), "JPEG", exif=b"Exif\0\0" + exif)
    jpeg = buffer.getvalue()
    jpeg = jpeg[:2] + jpeg[jpeg.index(b"\xff\xe1") :]  # LibRaw expects the EXIF first
    table = struct.pack(">I4H4H", 2, 0x100, 4, height, width, 0x121, 4, height, width)
    samples = np.full((height, width), 0x0404, "<u2").tobytes()
    places, start = b"", 160
    for part in (jpeg, table, samples):
        places += struct.pack(">II", start, len(part))
        start += len(part)
    header = b"FUJIFILMCCD-RAW 0201FF383501FinePix X100".ljust(84, b"\0") + places
    Path(name).write_bytes(header.ljust(160, b"\0") + jpeg + table + samples)


def test_a_raf_is_developed_with_the_exif_of_its_preview(deblur):
    write_raf("shot.raf")
    assert deblur("restore shot.raf --blur none").status == 0
    with Image.open("shot_restored.tif") as image:
        tags = image.getexif()
        assert (tags[271], tags.get_ifd(34665)[33434]) == ("FUJIFILM", 0.125)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("area", [None, (4, 6, 62, 90), (3, 5, 62, 90)])
def test_the_default_crop_is_cut_from_the_active_area(tmp_path, orientation, area):
    top, left = area[:2] if area else (0, 0)
    rows, columns = np.indices((64, 96))
    scene = np.dstack([0.1 + rows / 200 + columns / 400] * 3)
    crop = {50719: (3, (9, 6)), 50720: (3, (60, 40)), 50829: (3, area)}
    crop[33422] = (1, bytes([2, 1, 1, 0] if top % 2 else [0, 1, 1, 2]))  # counted from the area
    write_dng(tmp_path / "shot.dng", scene, orientation=orientation, more=crop)
    pages = read_pictures(tmp_path / "shot.dng")
    shown = Image.fromarray(scene[top + 6 : top + 46, left + 9 : left + 69, 1].astype("f4"))
    shown.getexif()[274] = orientation
    light = color.rgb2xyz(pages[0].pixels)[..., 1]
    assert pages.sizes == [(60, 40)]
    assert_allclose(light, ImageOps.exif_transpose(shown), atol=0.001)


@pytest.mark.parametrize("xy", [(0.3127, 0.3290), (0.4476, 0.4074)])
def test_a_white_given_as_x_and_y_comes_out_grey(deblur, xy):
    lamp = np.linalg.solve(XYZ_OF_SRGB, np.array([*xy, 1 - sum(xy)]) / xy[1])
    scene = np.kron([[0.18 * lamp, [0.05, 0.3, 0.02]]], np.ones((32, 32, 1)))
    white = tuple(Fraction(n).limit_denominator(9999) for n in xy)
    write_dng("shot.dng", scene, more={50728: (5, None), 50729: (5, white)})
    assert deblur("restore shot.dng --blur none --json").records[0]["notes"] == []
    grey = light_in("shot_restored.tif")[16, 16]
    assert_allclose(grey, grey.mean(), rtol=0.01)


def test_a_dng_with_no_white_says_so(deblur):
    scene = np.kron([[[0.18] * 3, [0.05, 0.3, 0.02]]], np.ones((32, 32, 1)))
    write_dng("shot.dng", scene, more={50728: (5, None)})
    assert "developed for daylight" in deblur("restore shot.dng --blur none").err
    assert_allclose(light_in("shot_restored.tif")[16, 16], 0.18, atol=0.003)


def test_a_jpeg_xl_dng_is_not_told_to_become_a_dng(deblur):
    tags = [(50706, "B", 4, (1, 7, 0, 0), True), (271, "s", 0, "Maker"), (272, "s", 0, "M")]
    samples = np.full((64, 64, 3), 900, np.uint16)
    tifffile.imwrite("shot.dng", samples, photometric=34892, compression=52546, extratags=tags)
    run = deblur("restore shot.dng")
    assert (run.status, "JPEG XL" in run.err, "to DNG" in run.err) == (1, True, False)
