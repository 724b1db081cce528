"""Stacks, levels, counts, and kernels as microscopists and astronomers have them."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from deblur_app.cli import main
from deblur_app.files.picture import Picture
from deblur_app.files.spreads import Spread
from deblur_app.gui.model.layers import render
from deblur_app.gui.model.levels import Levels
from solvers.blur.kinds import NamedBlur


def counts(shape, places, sigma):
    points = np.zeros(shape)
    points[tuple(np.transpose(places))] = 40_000
    light = ndimage.gaussian_filter(points, sigma) + 50
    return np.random.default_rng(0).poisson(light).astype(np.uint16)


def opened(window, user, path):
    window.open(path)
    user.settle(window)
    window.restore.sections["blur"].toggle.setChecked(True)
    return window.restore


def enter(entry, text):
    entry.line.setText(text)
    entry.line.editingFinished.emit()


def assert_exports_as(window, user, source, *options):
    own, expected = source.with_name("own.ome.tif"), source.with_name("expected.ome.tif")
    user.give(window.restore.files.export, own)
    user.settle(window)
    assert main(["restore", str(source), "-o", str(expected), "--overwrite", *options]) == 0
    np.testing.assert_array_equal(tifffile.imread(own), tifffile.imread(expected))
    return tifffile.imread(own)


def test_a_stack_is_restored_and_exported_as_volumes(window, user, tmp_path):
    channels = [counts((5, 24, 24), [(2, 12, at)], (1, 1.5, 1.5)) for at in (8, 15)]
    sizes = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.5}
    source = tmp_path / "x.ome.tif"
    tifffile.imwrite(source, np.stack(channels, 1), metadata={"axes": "ZCYX", **sizes})
    page = opened(window, user, source)
    assert (page.state.document.stem, page.state.document.ending) == ("x", ".ome.tif")
    user.choose(page.blur.kind, "confocal")
    user.settle(window)
    assert "does not give na, wavelength, index; type what" in page.banner.message.text()
    optics = page.blur.details.optics
    assert optics["pixel"].line.placeholderText() == "200 in the file"
    for name, text in (("na", "0,8"), ("wavelength", "520"), ("index", "1")):
        enter(optics[name], text)
    user.settle(window)
    page.pages.sliders["Z"].setValue(2)
    user.wait_for(lambda: page.state.document.index == 4)
    assert page.stage.canvas.caption == "After"
    shown = page.stage.canvas.layers[-1].values * 65535
    spec = "confocal:na=0.8,wavelength=520,index=1"
    written = assert_exports_as(window, user, source, "--blur", spec)
    np.testing.assert_allclose(shown, written[2, 0], atol=0.51)
    assert shown.max() > 1.2 * channels[0].max()
    page.pages.sliders["Channel"].setValue(1)
    user.wait_for(lambda: page.state.document.index == 5)


def test_counts_with_a_camera_and_a_scaled_kernel_and_levels_that_stay_out(window, user, tmp_path):
    tifffile.imwrite(source := tmp_path / "in.tif", counts((48, 48), [(14, 14), (33, 30)], 2))
    np.save(kernel := tmp_path / "k.npy", NamedBlur.parse("gaussian:sigma=4").kernel())
    page = opened(window, user, source)
    plain = page.stage.canvas.grab().toImage()
    page.levels.fit.trigger()
    enter(page.levels.ends["white"], "300")
    assert page.state.camera.levels.white == pytest.approx(300 / 65535)
    assert page.stage.canvas.grab().toImage() != plain
    user.give(page.files.open_kernel, kernel)
    user.wait_for(lambda: not page.state.needs_auto)
    enter(page.blur.details.scale, "0.5")
    user.choose(page.advanced.prior, "photons")
    for wrong, reason in (("much", "takes a number"), ("-1", "must be above 0")):
        enter(page.advanced.camera["gain"], wrong)
        assert reason in page.banner.message.text()
    enter(page.advanced.camera["gain"], "1")
    options = ("--kernel-scale", "0.5", "--prior", "photons", "--gain", "1")
    assert_exports_as(window, user, source, "--blur", f"file:{kernel}", *options)


def test_a_volume_takes_a_kernel_that_is_wider_than_its_planes(window, user, tmp_path):
    stack = counts((5, 16, 16), [(2, 8, 8)], (1, 2, 2))
    tifffile.imwrite(source := tmp_path / "in.tif", stack, photometric="minisblack")
    kernel = ndimage.gaussian_filter(np.pad([[[1.0]]], ((2,), (8,), (8,))), (1, 2, 2))
    page = opened(window, user, source)
    page.state.set_blur(Spread.holding(kernel, "ZYX"))
    user.settle(window)
    assert page.stage.canvas.caption == "After"


def test_the_kernel_is_measured_from_stars(window, user, tmp_path):
    places = [(row, column) for row in (25, 70) for column in (24, 60, 98)]
    tifffile.imwrite(source := tmp_path / "in.tif", counts((96, 124), places, 1.5))
    page = opened(window, user, source)
    user.choose(page.blur.kind, "from stars")
    user.wait_for(lambda: not page.state.needs_auto)
    assert page.state.recipe.blur.kernel().max() == pytest.approx(1 / (2 * np.pi * 1.5**2), 0.15)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (None, [0, 0, 26, 255]),
        (Levels(0.05, 0.3), [0, 0, 51, 255]),
        (Levels(0, 1, 2), [0, 0, round(255 * np.arcsinh(9.9) / np.arcsinh(99)), 255]),
    ],
)
def test_levels_map_values_to_shades_and_what_is_missing_is_black(levels, expected):
    layer = render(Picture(np.array([[np.nan, 0, 0.101, 1]], np.float32)))
    np.testing.assert_allclose(layer.part(0, np.s_[:, :], levels), [expected], atol=1)
