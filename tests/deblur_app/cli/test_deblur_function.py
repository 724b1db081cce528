import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

import solvers
from deblur_app.cli import main


def half_blurred():
    """The left is shaken and the right is not, so Auto is gentle and keeps only a part."""
    sharp = data.camera()[90:220, 150:330].astype(float)
    blurred = ndimage.convolve(sharp, solvers.blur_kernel("motion:length=9,angle=20"))
    return np.hstack([blurred[:, :140], sharp[:, 140:]]) / 255


def stars():
    rng, sky = np.random.default_rng(0), np.zeros((128, 128))
    sky[16::24, 16::24] = rng.uniform(2e4, 9e4, (5, 5))
    return rng.poisson(ndimage.gaussian_filter(sky, 1.8).round(3) + 50) / 65535


@pytest.mark.parametrize("scene", [half_blurred, stars])
def test_the_function_gives_the_commands_pixels(scene, tmp_path):
    image = scene().astype(np.float32)
    tifffile.imwrite(tmp_path / "in.tif", image)
    assert main(["restore", str(tmp_path / "in.tif"), "-o", str(tmp_path / "out.tif")]) == 0
    result = solvers.deblur(image)
    assert result.estimate.route == "block steps"
    change = np.abs(result.x - image).max()
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out.tif"), result.x, atol=change / 100)


def test_a_bad_option_is_refused_by_name():
    with pytest.raises(ValueError, match="strength"):
        solvers.deblur(half_blurred(), strength=0)
