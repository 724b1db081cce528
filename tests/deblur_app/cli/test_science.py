"""Microscopes' and telescopes' files, from the command line to what is written."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy.signal import fftconvolve

import solvers
from deblur_app.files.geometry import geometry_of
from deblur_app.files.kernel_stacks import read_blur
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import command_line, load_recipe
from solvers.science import microscope_kernel


def gaussian(*sigmas):
    taps = np.ones(())
    for sigma in sigmas:
        far = int(4 * sigma)
        taps = np.multiply.outer(taps, np.exp(-0.5 * (np.arange(-far, far + 1) / sigma) ** 2))
    return (taps / taps.sum()).astype(np.float32)


def counts(shape, kernel, flux=20_000, seed=0):
    scene = np.zeros(shape)
    scene[..., 12:-8:20, 12:-8:20][(shape[0] // 2,) * (len(shape) - 2)] = flux
    light = fftconvolve(scene, kernel, "same").clip(0) + 100
    return np.random.default_rng(seed).poisson(light).astype(np.uint16)


def one_volume(stack, kernel):
    return solvers.restore(stack, kernel, volume=True, draft=True).x


def close(written, expected):
    return np.abs(written - expected).max() < 1 + 2e-3 * expected.max()


def test_auto_measures_the_stars_and_the_recipe_repeats_it(deblur):
    image = counts((90, 90), gaussian(1.5, 2))
    tifffile.imwrite("sky.tif", image)
    run = deblur("restore sky.tif -o a.tif --save-recipe r.json --json")
    assert "measured from 16 stars" in run.err and run.records[0]["prior"] == "photons"
    result = tifffile.imread("a.tif")
    assert result.dtype == np.uint16 and result.max() > 3 * image.max()
    assert deblur("restore sky.tif -o b.tif --recipe r.json").status == 0
    assert np.array_equal(tifffile.imread("b.tif"), result)
    assert "from a star or bead" in deblur("restore sky.tif -o c.tif --point 53,31").err


@pytest.mark.parametrize("pages", [1, 2])
def test_peaks_that_outgrow_the_type_are_written_as_floats(deblur, pages):
    stack = np.stack([counts((40, 40), gaussian(2, 2), f) for f in (5e3, 8e5)[-pages:]])
    tifffile.imwrite("sky.tif", stack)
    run = deblur("restore sky.tif -o out.tif --blur gaussian:sigma=2 --prior photons")
    result = tifffile.imread("out.tif")
    assert (
        "32-bit floats" in run.err and result.max() > 65535 and run.made == ["out.tif", "sky.tif"]
    )
    assert result.sum(axis=(1, 2)) == pytest.approx(stack.sum(axis=(1, 2)), rel=0.01)


def test_the_camera_is_given_in_the_files_own_values(deblur):
    image = counts((60, 60), gaussian(2, 2))
    tifffile.imwrite("sky.tif", image)
    camera = "--gain 2 --offset 50 --read-noise 3 --background 90"
    deblur(f"restore sky.tif -o out.tif --blur gaussian:sigma=2 {camera} --save-recipe r.json")
    expected = solvers.restore(
        image, gaussian(2, 2), gain=2, offset=50, read_noise=3, background=90
    )
    assert close(tifffile.imread("out.tif"), expected.x)
    assert json.loads(Path("r.json").read_text())["offset"] == 50


@pytest.mark.parametrize(
    ("kind", "axes"), [("imagej", "TZCYX"), ("ome", "TCZYX"), ("shaped", "CZTYX")]
)
def test_channels_and_time_points_stay_apart(deblur, kind, axes):
    kernels = [gaussian(1, 1, 1), np.pad(gaussian(0.75, 0.75, 0.75), 1)]
    data = np.array([[counts((6, 24, 24), k, 3e3 * t, t) for k in kernels] for t in (1, 2)])
    order = ["TCZYX".index(axis) for axis in axes]
    flags = {kind: True, "photometric": "minisblack"}
    tifffile.imwrite("stack.tif", data.transpose(order), metadata={"axes": axes}, **flags)
    tifffile.imwrite("psf.tif", np.stack(kernels, 1), imagej=True, metadata={"axes": "ZCYX"})
    run = deblur("restore stack.tif -o out.tif --blur file:psf.tif --draft --save-recipe r.json")
    assert run.status == 0, run.err
    result = tifffile.imread("out.tif").transpose(np.argsort(order))
    for time, channel in np.ndindex(2, 2):
        assert close(result[time, channel], one_volume(data[time, channel], kernels[channel]))
    assert "file:psf.tif" in command_line(load_recipe("r.json"), "stack.tif")
    Path("psf.tif").unlink()
    deblur("restore stack.tif -o again.tif --recipe r.json")
    assert np.array_equal(tifffile.imread("again.tif"), tifffile.imread("out.tif"))


def test_a_microscopes_kernel_is_computed_from_ome(deblur):
    optics = {"na": 0.8, "index": 1.333, "pixel": 250, "step": 1200}
    kernels = [microscope_kernel("confocal", wavelength=nm, **optics) for nm in (450, 650)]
    data = np.array([counts((6, 24, 24), kernel) for kernel in kernels])
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 1.2}
    colours = {"Channel": {"EmissionWavelength": [450, 650]}}
    tifffile.imwrite("a.tif", data, ome=True, metadata={"axes": "CZYX", **sizes, **colours})
    assert "does not give na, index" in deblur("restore a.tif --blur confocal").err
    lens = '<Instrument ID="I:0"><Objective ID="O:0" LensNA="0.8" Immersion="Water"/></Instrument>'
    tifffile.tiffcomment("a.tif", tifffile.tiffcomment("a.tif").replace("<Image", lens + "<Image"))
    run = deblur("restore a.tif -o out.tif --blur confocal:pinhole=1 --draft --save-recipe r.json")
    assert "wavelength=650" in run.err and load_recipe("r.json").blur.spec == "confocal:pinhole=1"
    for result, stack, kernel in zip(tifffile.imread("out.tif"), data, kernels, strict=True):
        assert close(result, one_volume(stack, kernel))


def test_imagej_gives_the_voxel(tmp_path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 0.3}
    stack = np.zeros((5, 8, 8), np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=(10, 8), metadata=metadata)
    (volume,) = geometry_of(read_pictures(tmp_path / "a.tif")[0].metadata, 5).volumes
    assert (volume.voxel.step, volume.voxel.down, volume.voxel.across) == (300, 125, 100)


def test_beads_give_a_volume_its_kernel(deblur):
    stack = counts((20, 50, 50), gaussian(1.5, 1.2, 1.2), 1e5)
    tifffile.imwrite("beads.tif", stack)
    assert "from 4 stars or beads" in deblur("restore beads.tif -o out.tif --volume --draft").err
    assert tifffile.imread("out.tif").max() > 5 * stack.max()


def test_a_bead_off_its_centre_is_recentred_with_a_note(deblur):
    kernel = gaussian(1, 1, 1)
    stack = counts((9, 30, 30), kernel)
    tifffile.imwrite("stack.tif", stack)
    tifffile.imwrite("psf.tif", np.pad(kernel, ((4, 0), (0, 6), (1, 1))))
    run = deblur("restore stack.tif -o out.tif --blur file:psf.tif --draft")
    assert "lay 2, -3 and 0 voxels from the kernel's centre" in run.err
    assert close(tifffile.imread("out.tif"), one_volume(stack, kernel))


def test_a_kernel_is_resampled_by_the_headers_or_by_hand(deblur):
    image = counts((60, 60), gaussian(1.5, 1.5)).astype(np.float32)
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CDELT1": -1 / 3000, "CDELT2": 1 / 3000}
    fits.writeto("sky.fits", image, fits.Header(sky))
    fits.writeto("psf.fits", gaussian(6, 6), fits.Header({"SECPIX": 0.3}))
    np.save("psf.npy", gaussian(6, 6))
    assert "from 0.3 to 1.2 arcsec" in deblur("restore sky.fits -o a.fits --blur file:psf.fits").err
    deblur(
        "restore sky.fits -o b.fits --blur file:psf.npy --kernel-scale 0.25 --save-recipe r.json"
    )
    result = fits.getdata("a.fits")
    assert close(fits.getdata("b.fits"), result) and result.max() > 2.5 * image.max()
    assert "--kernel-scale 0.25" in command_line(load_recipe("r.json"), "sky.fits")


@pytest.mark.parametrize("offset", [100, 1000, 30_000])
@pytest.mark.parametrize("sigmas", [(2, 2), (1.5, 1.5, 1.5)])
def test_a_cameras_offset_comes_off_however_high(tmp_path, offset, sigmas):
    truth = np.pad(gaussian(*sigmas), 3)
    noise = np.random.default_rng(0).normal(0, 4, truth.shape)
    np.save(tmp_path / "psf.npy", np.fft.ifftshift(2000 * truth / truth.max() + offset + noise))
    blur = read_blur(tmp_path / "psf.npy")
    found = np.pad(blur.values, ((np.array(truth.shape) - blur.shape) // 2)[:, None].repeat(2, 1))
    assert np.abs(found - truth).sum() < 0.07 and "recentred" in blur.notes[0]


def test_a_clean_widefield_kernel_keeps_its_haze(tmp_path):
    kernel = microscope_kernel("widefield", na=1.2, wavelength=500, index=1.33, pixel=200, step=600)
    np.save(tmp_path / "psf.npy", kernel)
    np.testing.assert_allclose(read_blur(tmp_path / "psf.npy").values, kernel, rtol=1e-5)


def test_each_colour_takes_its_own_kernel(deblur):
    kernels = [np.pad(gaussian(s, s), 8 - int(4 * s)) for s in (1, 1.5, 2)]
    image = np.dstack([counts((40, 40), kernel) for kernel in kernels])
    tifffile.imwrite("rgb.tif", image)
    tifffile.imwrite("psf.tif", np.dstack(kernels), photometric="rgb")
    deblur("restore rgb.tif -o out.tif --blur file:psf.tif --prior photons")
    assert close(
        tifffile.imread("out.tif"), solvers.restore(image, np.dstack(kernels), prior="photons").x
    )


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("blurry.png --blur file:psf.npy", 1, "--no-volume takes"),
        ("blurry.png --volume", 1, "one page"),
        ("movie.tif --blur file:psf.npy", 1, "--volume takes its pages for z"),
        ("movie.tif --blur gaussian:sigma=1 --volume", 1, "needs a 3-D kernel"),
        ("movie.tif --blur file:psf.npy --volume -o a.png", 1, "TIFF or FITS"),
        ("movie.tif --blur file:psf.npy --volume --prior edges", 1, "takes the prior photons"),
        ("blurry.png --blur widefield:zoom=2", 2, "no parameter 'zoom'"),
        ("blurry.png --blur widefield:na=1,wavelength=.5,index=1.3,pixel=90", 1, "nanometres"),
        ("blurry.png --kernel-scale 2", 2, "needs --blur"),
        ("blurry.png --gain 0", 2, "--gain must be above 0"),
    ],
)
def test_what_cannot_be_done_gets_one_line(deblur, words, status, message):
    np.save("psf.npy", gaussian(1, 1, 1))
    movie = counts((5, 24, 24), gaussian(1, 1, 1))
    tifffile.imwrite("movie.tif", movie, imagej=True, metadata={"axes": "TYX"})
    run = deblur(f"restore {words}")
    assert run.status == status and message in run.err and run.made == ["movie.tif", "psf.npy"]
