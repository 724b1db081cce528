import numpy as np
import pytest
from imagecodecs import imread
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

COPY = "restore --blur none"


@pytest.mark.parametrize(
    ("depth", "name", "white"), [(16, "in_restored.png", 65535), (32, "in_restored.tif", 1)]
)
def test_a_depth_gets_a_format_that_holds_it(deblur, depth, name, white):
    Image.open("sharp.png").save("in.jpg")
    assert deblur(COPY, f"in.jpg --depth {depth} --json").records[0]["notes"] == []
    assert imread(name).itemsize == depth // 8
    assert_allclose(imread(name) * (255 / white), Image.open("in.jpg"), atol=1e-4)
    deblur(COPY, name, "-o back.png --depth 8")
    assert_array_equal(imread("back.png"), np.asarray(Image.open("in.jpg")), strict=True)


@pytest.mark.parametrize("ending", ["jpg", "webp"])
def test_quality_trades_size_for_error(deblur, tmp_path, ending):
    Image.open("sharp.png").save("in.jpg", quality=100)
    sizes, errors = [], []
    for quality in (20, 90):
        deblur(COPY, f"in.jpg -o {quality} --format {ending} --quality {quality}")
        path = tmp_path / f"{quality}/in_restored.{ending}"
        sizes.append(path.stat().st_size)
        errors.append(np.std(Image.open(path).convert("L") - imread("sharp.png").astype(float)))
    assert 2 * sizes[0] < sizes[1]
    assert errors[0] > 2 * errors[1]
    assert "other settings" in deblur(COPY, f"in.jpg -o 20 --format {ending} --quality 21").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o x.jpg --depth 16", "JPEG cannot hold 16 bits; use PNG or TIFF"),
        ("--format png --quality 80", "PNG is lossless"),
        ("-o x.png --format tiff", "does not go with"),
        ("--quality 0", "from 1 to 100"),
        ("--format bmp", "choose from"),
    ],
)
def test_flags_that_cannot_be_followed_are_refused(deblur, flags, cause):
    run = deblur(COPY, "sharp.png", flags)
    assert (run.status, run.made) == (2, [])
    assert cause in run.err
