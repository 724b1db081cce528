import numpy as np
import pytest
import tifffile
from imagecodecs import imread
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.errors import UserError
from deblur_app.files.reading import read_pictures
from deblur_app.files.writing import write_pictures
from deblur_app.pipeline.scoring import pages_psnr
from deblur_app.pipeline.simulation import simulate
from solvers.blur.kinds import NamedBlur

LOWEST = float(np.finfo("f8").min)


@pytest.fixture
def geotiff(tmp_path):
    def read(values, dtype, no_data):
        tags = [(42113, "s", 0, str(no_data))]
        tifffile.imwrite(tmp_path / "in.tif", np.array(values, dtype), extratags=tags)
        return read_pictures(tmp_path / "in.tif")[0]

    return read


@pytest.mark.parametrize(("dtype", "no_data"), [("f4", -9999), ("f4", -3.4e38), ("f8", LOWEST)])
def test_each_kind_of_gap_is_missing_and_comes_back_as_it_was(geotiff, tmp_path, dtype, no_data):
    picture = geotiff([[np.nan, np.inf, -np.inf, no_data, 0, 500]], dtype, no_data)
    assert np.isfinite(picture.pixels).tolist() == [[False] * 4 + [True] * 2]
    assert (picture.black, picture.white) == (0, 500)
    assert write_pictures(tmp_path / "out.tif", [picture]) == []
    assert_array_equal(imread(tmp_path / "out.tif"), imread(tmp_path / "in.tif"), strict=True)
    assert read_pictures(tmp_path / "out.tif")[0].metadata.no_data == no_data
    assert "missing pixels" in " ".join(write_pictures(tmp_path / "out.png", [picture]))
    assert imread(tmp_path / "out.png").tolist() == [[0, 65535, 0, 0, 0, 65535]]


def test_a_restored_value_never_becomes_a_hole(geotiff, tmp_path):
    picture = geotiff([[0, 5, 900]], "u2", 0)
    write_pictures(tmp_path / "out.tif", [picture.with_pixels(picture.pixels - 10 / 65535)])
    assert imread(tmp_path / "out.tif").tolist() == [[0, 1, 890]]


def test_a_pure_colour_is_no_gap(geotiff, tmp_path):
    picture = geotiff([[[0, 0, 0], [200, 0, 0]]], "u1", 0)
    assert np.isnan(picture.pixels).sum(axis=2).tolist() == [[3, 0]]
    write_pictures(tmp_path / "out.tif", [picture])
    assert imread(tmp_path / "out.tif").tolist() == [[[0, 0, 0], [200, 0, 0]]]


def test_values_beyond_single_precision_do_not_pass_for_infinite(geotiff):
    with pytest.raises(UserError, match="too large for single precision"):
        geotiff([[1, 1e300]], "f8", 0)


def test_gaps_neither_spread_in_a_simulated_blur_nor_count_in_a_score(geotiff):
    picture = geotiff(np.where(np.eye(9), -1, 0.5), "f4", -1)
    blurred = simulate(picture, NamedBlur.of("disc", radius=2))
    assert_allclose(blurred.pixels, picture.pixels, atol=1e-5)
    assert pages_psnr([picture], [picture.with_pixels(picture.pixels + 0.1)]) == pytest.approx(20)
