"""Counts: stars keep their light, volumes are restored whole, and photographs are told apart."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve
from skimage import data

import solvers
from solvers.restoration.poisson import tiles
from solvers.restoration.poisson.convolution import Convolution
from solvers.restoration.poisson.detection import is_photon_limited
from solvers.science import calibrate, overlap

KERNEL = solvers.blur_kernel("gaussian:sigma=2")
PLACES = [(row, column) for row in range(20, 128, 30) for column in range(20, 128, 30)]
FLUX = np.array([150_000, *np.geomspace(2000, 9000, 15)])


def counted(light, rng):
    """Poisson counts. NumPy changes sampler at a rate of 10, so an FFT's rounding is removed."""
    return rng.poisson(np.round(light, 6).clip(0))


def star_field(sky=200.0, seed=0):
    scene = np.zeros((128, 128))
    scene[tuple(np.transpose(PLACES))] = FLUX
    light = fftconvolve(scene, KERNEL, "same") + sky
    return counted(light, np.random.default_rng(seed)).astype(np.uint16)


def sums(image, reach, sky=200.0):
    boxes = (np.s_[r - reach : r + reach + 1, c - reach : c + reach + 1] for r, c in PLACES)
    return np.array([np.sum((image - sky)[box]) for box in boxes])


def spread(*sigmas):
    taps = np.zeros([6 * round(sigma) + 1 for sigma in sigmas])
    taps[tuple(side // 2 for side in taps.shape)] = 1
    return gaussian_filter(taps, sigmas, mode="constant")


def beads(shape, kernel):
    """Some lie outside the stack, and shine into it."""
    rng = np.random.default_rng(1)
    scene = 5000.0 * (rng.random(np.add(shape, kernel.shape) - 1) < 0.002) + 12
    inside = tuple(slice(k // 2, k // 2 + n) for k, n in zip(kernel.shape, shape, strict=True))
    return scene[inside], counted(fftconvolve(scene, kernel / kernel.sum(), "valid"), rng)


@pytest.mark.parametrize("method", ["grbk", "grabk-c", "grabk-a"])
def test_stars_sharpen_and_keep_their_light(method):
    image = star_field()
    result = solvers.restore(image, KERNEL, method=method)
    assert result.prior == "photons" and "photons" in result.notes[0]
    shares, cores = sums(result.x, 7) / FLUX, sums(result.x, 1) / sums(image, 1)
    assert abs(np.median(shares) - 1) < 0.05 and abs(shares[0] - 1) < 0.02
    assert cores.min() > 1 and np.median(cores) > 2.5
    assert result.x.min() > 200 - 200**0.5
    assert result.x.sum() == pytest.approx(image.sum(), rel=2e-3)


@pytest.mark.parametrize("sky", [0.0, 200 + 3.0 * np.arange(128)], ids=["black", "sloping"])
def test_stars_are_noticed_on_other_skies(sky):
    result = solvers.restore(star_field(sky), KERNEL)
    assert result.prior == "photons"
    # On a slope the background lies under the sky, so a shallow ring costs some flux.
    assert np.median(sums(result.x, 7, sky) / FLUX) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("less", "strength"), [(200, 1), (0, 0.05), (0, 5)])
def test_flux_is_kept_with_the_sky_taken_off_and_at_any_strength(less, strength):
    image, sky = star_field() - float(less), 200.0 - less
    x = solvers.restore(image, KERNEL, strength=strength).x
    assert np.median(sums(x, 7, sky) / FLUX) == pytest.approx(1, abs=0.05)
    assert x.min() >= 0 and (sums(x, 1, sky) > sums(image, 1, sky)).all()


def test_a_star_on_a_nebula_digs_no_moat():
    rows, columns = np.ogrid[:128, :128]
    nebula = 200 + 1500 * np.exp(-((rows - 24) ** 2 + (columns - 24) ** 2) / 2500)
    too_wide = solvers.blur_kernel("gaussian:sigma=2.2")
    x = solvers.restore(star_field(nebula), too_wide, prior="photons").x
    assert (x / nebula)[12:29, 12:29].min() > 0.8


def test_the_noise_depends_on_neither_the_type_nor_the_brightest_pixel():
    image = star_field()
    hot = image.astype(np.float32)
    hot[5, 100] = 3e6
    for values, scale in ((image, 65535), (image, 16383), (hot, 3e6)):
        result = solvers.restore(values, KERNEL, full_scale=scale, draft=True)
        assert result.noise * scale == pytest.approx(200**0.5, rel=0.05)


def test_the_result_scales_with_the_image():
    image = star_field()
    small = solvers.restore(image * 2.0**-70, KERNEL).x
    assert small * 2.0**70 == pytest.approx(solvers.restore(image, KERNEL).x, rel=0.01)


def test_gain_and_offset_are_measured():
    rng = np.random.default_rng(0)
    light = gaussian_filter(data.cell()[200:456, 250:506] * 4.0, 2)
    found = calibrate(2.5 * rng.poisson(light) + 400)
    assert found["gain"] == pytest.approx(2.5, rel=0.08)
    assert found["offset"] == pytest.approx(400, abs=60)


@pytest.mark.parametrize("peak", [3, 30, 1000])
def test_an_extended_scene_gets_closer_to_the_truth(peak):
    scene = peak * (data.camera()[80:192, 180:292] / 255) ** 2
    rng = np.random.default_rng(0)
    image = rng.poisson(fftconvolve(scene, KERNEL, "valid")) + rng.normal(0, 1, (96, 96))
    x, truth = solvers.restore(image, KERNEL, prior="photons").x, scene[8:-8, 8:-8]
    assert solvers.psnr(truth, x, peak) > solvers.psnr(truth, image, peak) + 1.5
    assert x.min() >= 0


def test_a_clipped_core_regains_light():
    image = star_field().clip(max=3000)
    assert sums(image, 7)[0] < 0.87 * FLUX[0]
    assert 0.91 < sums(solvers.restore(image, KERNEL).x, 7)[0] / FLUX[0] < 1


def test_missing_pixels_have_no_weight_and_come_back():
    image, ignore = star_field().astype(np.float32), np.zeros((128, 128), bool)
    image[51, 51], image[100:105, 60:70], ignore[:, 35] = np.inf, np.nan, True
    image[:, 35] = 60_000
    x = solvers.restore(image, KERNEL, ignore=ignore).x
    gone = ignore | ~np.isfinite(image)
    assert np.array_equal(x[gone], image[gone], equal_nan=True)
    assert x[:, [34, 36]].max() < 250 and x[~gone].min() > 185


@pytest.mark.parametrize("value", [0, 7, -3])
def test_a_flat_image_stays_flat(value):
    x = solvers.restore(np.full((40, 40), value), KERNEL, prior="photons").x
    assert x == pytest.approx(value, abs=0.01)


def test_an_explicit_prior_is_obeyed_and_none_chooses():
    image = star_field()
    assert solvers.restore(image, KERNEL, prior="damping", draft=True).prior == "damping"
    assert solvers.restore(image, KERNEL, prior=None, draft=True).prior == "photons"


@pytest.mark.parametrize("name", ["camera", "astronaut", "moon", "rocket", "text", "coins"])
def test_photographs_are_not_taken_for_counts(name):
    sharp = np.atleast_3d(getattr(data, name)())[::2, ::2] / 255
    blurred, rng = gaussian_filter(sharp, (1, 1, 0)), np.random.default_rng(0)
    for tones in (blurred, blurred**3):
        assert not is_photon_limited((255 * tones + rng.normal(0, 2, tones.shape)).clip(0).round())
        assert not is_photon_limited((65535 * tones).round())
        assert not is_photon_limited((rng.poisson(4000 * tones**2.2) / 4000) ** (1 / 2.2))


def test_counts_need_no_compiler():
    code = (
        "import sys, numpy as np, solvers;"
        "solvers.restore(np.eye(20), np.eye(3), prior='photons');"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_volumes_blur_is_a_true_convolution_with_its_adjoint():
    rng = np.random.default_rng(0)
    kernel = rng.random((3, 5, 7)) + 1
    H = Convolution(kernel, (6, 8, 9))
    scene, image = rng.random(H.grid, np.float32), rng.random((6, 8, 9), np.float32)
    around = scene[*(slice(at.start - n, at.stop + n) for n, at in enumerate(H.inside, 1))]
    assert H.forward(scene) == pytest.approx(fftconvolve(around, kernel, "valid"), rel=1e-4)
    assert np.vdot(H.forward(scene), image) == pytest.approx(np.vdot(scene, H.adjoint(image)), 1e-4)


def test_a_volume_is_sharpened_along_z_with_light_from_outside():
    kernel = spread(2, 1, 1)
    truth, image = beads((14, 40, 40), kernel)
    x = solvers.restore(image, kernel, volume=True).x
    before, after = (np.corrcoef(each.ravel(), truth.ravel())[0, 1] for each in (image, x))
    assert after > max(0.75, 2 * before)
    # Beads on the border may be placed on either side of it.
    assert x.sum() == pytest.approx(truth.sum(), rel=0.12)


def test_tiles_and_regions_agree_with_the_whole(monkeypatch):
    kernel = spread(1, 1, 1)
    _, image = beads((8, 70, 70), kernel)
    whole = solvers.restore(image, kernel, volume=True)
    part = solvers.restore(image, kernel, volume=True, region=np.s_[30:40, 20:45]).x
    monkeypatch.setattr(tiles, "TILE_VALUES", 60_000)
    tiled = solvers.restore(image, kernel, volume=True)
    assert tiled.iterations > whole.iterations
    assert np.abs(tiled.x - whole.x).max() < 0.005 * whole.x.max()
    assert np.abs(part - whole.x[:, 30:40, 20:45]).max() < 0.005 * whole.x.max()


def test_chunks_on_a_cluster_agree_with_the_whole():
    import dask.array as da
    from dask.distributed import Client

    kernel = spread(1, 1, 1)
    _, image = beads((36, 40, 24), kernel)
    chunks = da.from_array(image, (18, 20, 24))
    camera = calibrate(chunks)

    def deblur(chunk):
        return solvers.restore(chunk, kernel, volume=True, **camera).x

    lazy = chunks.map_overlap(deblur, depth=overlap(kernel), boundary="none", dtype=np.float32)
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, processes=False, **here):
        joined = lazy.compute()
    whole = deblur(image)
    assert np.abs(joined - whole).max() < 0.005 * whole.max()
    assert np.abs(deblur(image[:18]) - whole[:18]).max() > 10 * np.abs(joined - whole).max()


@pytest.mark.parametrize("prior", ["photons", "damping"])
def test_each_channel_takes_its_own_kernel(prior):
    narrow = np.pad(solvers.blur_kernel("gaussian:sigma=1"), 4)
    image = np.dstack([star_field(seed=seed)[:64, :64] for seed in (0, 1)])
    options = {"prior": prior, "linear": False}
    both = solvers.restore(image, np.dstack([KERNEL, narrow]), **options).x
    for index, kernel in enumerate((KERNEL, narrow)):
        assert both[..., index] == pytest.approx(
            solvers.restore(image[..., index], kernel, **options).x
        )


def test_a_kernel_in_its_corners_is_recentred_with_a_note():
    image = star_field()[:64, :64]
    result = solvers.restore(image, np.fft.ifftshift(KERNEL), prior="photons")
    assert "recentred" in result.notes[0]
    assert np.array_equal(result.x, solvers.restore(image, KERNEL, prior="photons").x)


@pytest.mark.parametrize(
    ("shape", "kernel", "options", "message"),
    [
        ((8, 30, 30), (3, 3, 3), {}, "volume=True"),
        ((8, 30, 30), (3, 3), {"volume": True}, "3-D"),
        ((30, 30), (3, 3, 3), {"volume": True}, "Z×H×W"),
        ((8, 30, 30), (3, 3, 3), {"volume": True, "prior": "edges"}, "takes the prior photons"),
        ((30, 30), (3, 3), {"gain": 0}, "gain must be above 0"),
        ((30, 30), (3, 3), {"offset": np.nan}, "offset must be a number"),
    ],
)
def test_bad_input_is_named(shape, kernel, options, message):
    with pytest.raises(ValueError, match=message):
        solvers.restore(np.ones(shape), np.ones(kernel), **options)
