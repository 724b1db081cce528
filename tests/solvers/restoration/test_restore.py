import importlib
import queue
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import convolve2d, fftconvolve
from skimage import color, data

from solvers import blur_kernel, psnr, restore, restore_steps
from solvers.imaging import colour, threads
from solvers.options import METHODS
from solvers.restoration.gaussian.edges import rounds
from solvers.restoration.planning import make_plan

DISC, PAIR = blur_kernel("disc:radius=4"), blur_kernel("toeplitz:r=3,sigma=7")
both_paths = pytest.mark.parametrize("kernel", [DISC, PAIR], ids=["any kernel", "AXB"])


@both_paths
def test_every_method_restores_and_each_takes_its_own_steps(kernel, sharp, degrade):
    blurred, truth = degrade(sharp, kernel)
    results = [restore(blurred, kernel, method=method).x for method in METHODS]
    for result in results:
        assert psnr(truth, result) > psnr(truth, blurred) + 7
    assert len({result.tobytes() for result in results}) == len(METHODS)


@both_paths
@pytest.mark.parametrize(
    "settings",
    [{"draft": True}, {"prior": "damping"}, {"block_size": (48, 64)}, {"eta": 1.9}, {"eta": 0.3}],
    ids=str,
)
@pytest.mark.parametrize("noise", [0, 0.02])
def test_other_settings_restore_too(kernel, settings, noise, sharp, degrade):
    blurred, truth = degrade(sharp, kernel, noise)
    gain = psnr(truth, restore(blurred, kernel, **settings).x) - psnr(truth, blurred)
    assert gain > (1 if noise else 5)


def test_damping_is_a_linear_filter(sharp, degrade):
    # Each has a black and a white corner, so that all three have the same contrast.
    first, second = (degrade(0.2 + 0.5 * scene, PAIR)[0] for scene in (sharp, sharp[::-1]))
    for image in (first, second):
        image[:9, :9], image[-9:, -9:] = 0.1, 0.9 + np.arange(9) * 1e-4
        image[-9:, -9:] += np.arange(9)[:, None] * 1e-3
    one, other, mean = (
        restore(image, PAIR, prior="damping", noise=0.01, outliers=False).x
        for image in (first, second, (first + second) / 2)
    )
    np.testing.assert_allclose(mean, (one + other) / 2, atol=1e-3)


def test_strength_trades_smoothness_for_detail(sharp, degrade):
    blurred, _ = degrade(sharp, DISC, 0.01)
    results = (restore(blurred, DISC, strength=strength).x for strength in (0.3, 1, 3))
    roughness = [np.abs(np.diff(result)).mean() for result in results]
    assert roughness[0] < roughness[1] < roughness[2]


@both_paths
def test_the_border_does_not_ring(kernel, sharp, degrade):
    blurred, truth = degrade(sharp, kernel)
    result = restore(blurred, kernel).x
    for strip in (np.s_[:8], np.s_[-8:], np.s_[:, :8], np.s_[:, -8:]):
        assert psnr(truth[strip], result[strip]) > psnr(truth[strip], blurred[strip])


@pytest.mark.parametrize("shape", [(4, 6), (5, 4), (7, 7), (1, 8)])
def test_a_lopsided_kernel_of_any_size_neither_shifts_nor_mirrors(shape, sharp):
    kernel = 50 * np.random.default_rng(0).random(shape) * np.arange(1, shape[1] + 1) ** 2
    centre = tuple(
        slice(side // 2, side // 2 + n) for side, n in zip(shape, sharp.shape, strict=True)
    )
    inner = np.s_[8:-8, 8:-8]
    blurred = convolve2d(sharp, kernel / kernel.sum())[centre][inner]
    result = restore(blurred, kernel).x
    assert result.shape == blurred.shape
    assert psnr(sharp[inner], result) > 38


@pytest.mark.parametrize(
    ("scale", "dtype"),
    [
        (255, np.uint8),
        (255, float),
        (65535, np.uint16),
        (4080, np.uint16),
        (1e-6, float),
        (1e9, float),
    ],
)
def test_the_result_is_the_same_on_any_scale(scale, dtype, sharp, degrade):
    blurred, _ = degrade(sharp, DISC, 0.005)
    scaled = blurred * scale if dtype is float else np.round(blurred * scale).astype(dtype)
    assert psnr(restore(blurred, DISC).x, restore(scaled, DISC).x / scale) > 60


def test_negative_values_are_restored_as_well(sharp, degrade):
    blurred, truth = degrade(sharp, DISC)
    assert psnr(truth - 0.6, restore(blurred - 0.6, DISC).x) > psnr(truth, blurred) + 8


@pytest.mark.parametrize("value", [0, 0.5, 1])
def test_a_flat_image_comes_back_as_it_is(value):
    np.testing.assert_array_equal(restore(np.full((30, 30, 3), value), DISC).x, value)


@both_paths
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(9, 9), (9, 300), (40, 11, 2), (33, 35, 1), (20, 20, 4)])
def test_odd_pictures_give_finite_results_of_their_shape(kernel, method, shape):
    point = np.zeros(shape)
    point[4, 4] = 1
    for image in (point, np.random.default_rng(0).random(shape)):
        result = restore(image, kernel, method=method).x
        assert result.shape == shape
        assert np.abs(result).max() < 50


def test_no_blur_changes_nothing(sharp):
    np.testing.assert_array_equal(restore(sharp, blur_kernel("none")).x, np.float32(sharp))


def test_a_large_kernel_restores(degrade):
    kernel = blur_kernel("motion:length=95,angle=20")
    blurred, truth = degrade(data.camera() / 255, kernel, 0.002)
    assert psnr(truth, restore(blurred, kernel).x) > psnr(truth, blurred) + 6


def test_colour_noise_leaves_no_blotches_on_a_grey_scene(sharp, degrade):
    blurred, _ = degrade(color.gray2rgb(sharp), DISC, 0.02)
    together = restore(blurred, DISC).x
    apart = np.dstack([restore(blurred[..., channel], DISC).x for channel in range(3)])
    assert together.std(axis=2).mean() < 0.5 * apart.std(axis=2).mean()


@pytest.mark.parametrize(
    ("scene", "same"),
    [
        (data.coffee()[60:260, 150:400] / 290, False),
        (
            np.dstack([data.camera()[:200, 150:400], data.brick()[:200, :250], np.eye(200, 250)])
            / 290,
            True,
        ),
        (data.coffee()[60:260, 150:400] / 130, True),
    ],
    ids=["photograph", "unrelated channels", "red clipped"],
)
def test_chroma_sits_out_rounds_only_where_that_costs_nothing(scene, same, degrade, monkeypatch):
    blurred, truth = degrade(scene, DISC, 0.004)
    quick = restore(blurred, DISC, prior="edges").x
    monkeypatch.setattr(rounds, "FULL", replace(rounds.FULL, chroma_rounds=range(9)))
    plain = restore(blurred, DISC, prior="edges").x
    assert np.array_equal(quick, plain) == same
    assert psnr(truth, quick) == pytest.approx(psnr(truth, plain), abs=0.05)


def test_linear_light_undoes_a_blur_made_in_linear_light(sharp):
    light = fftconvolve(colour.to_linear(sharp), DISC, mode="valid")
    blurred, truth = np.round(colour.from_linear(light) * 255) / 255, sharp[4:-4, 4:-4]
    stored, linear = (psnr(truth, restore(blurred, DISC, linear=on).x) for on in (False, True))
    assert linear > max(stored, psnr(truth, blurred)) + 3


@both_paths
def test_colour_under_transparent_pixels_has_no_effect(kernel, sharp, degrade):
    blurred, truth = degrade(1.2 * sharp, kernel)
    alpha = np.ones(blurred.shape)
    alpha[40:90, 50:] = 0
    black, white = (
        restore(np.where(alpha, blurred, under), kernel, alpha=alpha).x for under in (0, 1)
    )
    seen = alpha > 0
    np.testing.assert_array_equal(black[seen], white[seen])
    assert (white[~seen] == 1).all()
    assert psnr(truth[seen], black[seen]) > psnr(truth[seen], blurred[seen]) + 5


@both_paths
def test_tiles_and_regions_match_the_whole(kernel, degrade, monkeypatch):
    blurred, truth = degrade(data.camera() / 255, kernel, 0.003)
    untiled = restore(blurred, kernel).x
    region = np.s_[131:300, 200:]
    assert psnr(untiled[region], restore(blurred, kernel, region=region).x) > 42
    monkeypatch.setattr(
        importlib.import_module("solvers.restoration.gaussian.solver"), "TILE_VALUES", 2 * 310**2
    )
    tiled = restore(blurred, kernel).x
    assert psnr(truth, tiled) == pytest.approx(psnr(truth, untiled), abs=0.05)
    for seam in (np.s_[250:256], np.s_[:, 250:256]):
        assert psnr(truth[seam], tiled[seam]) > psnr(truth[seam], untiled[seam]) - 0.3


def test_one_fft_for_the_inside_matches_projecting_every_block(degrade):
    blurred, truth = degrade(data.hubble_deep_field()[:700, :700, 1] / 255, DISC)
    quick, plain = (psnr(truth, restore(blurred, DISC, block_size=size).x) for size in (None, 360))
    assert quick == pytest.approx(plain, abs=0.05)


@both_paths
def test_the_seed_decides_the_result_and_the_threads_do_not(kernel, degrade, monkeypatch):
    blurred, _ = degrade(data.coffee() / 230, kernel)

    def run(count, seed):
        monkeypatch.setattr(threads, "thread_count", lambda: count)
        return restore(blurred, kernel, seed=seed, draft=True).x

    np.testing.assert_array_equal(run(1, 0), run(5, 0))
    assert len({run(2, seed).tobytes() for seed in range(5)}) > 1


def test_steps_report_progress_and_end_on_the_result(sharp, degrade):
    blurred, _ = degrade(sharp, DISC, 0.01)
    before, fractions = blurred.copy(), []
    for step in restore_steps(blurred, DISC):
        fractions.append(step.fraction)
        np.testing.assert_array_equal(step.preview(3), step.x[::3, ::3])
    assert fractions == sorted(fractions)
    assert (step.fraction, step.done) == (1, True)
    assert 0.008 < step.residual < 0.015  # It is measured before the last solve.
    np.testing.assert_array_equal(step.x, restore(blurred, DISC).x)
    np.testing.assert_array_equal(blurred, before)


def test_closing_the_steps_ends_their_threads(sharp):
    before = set(threading.enumerate())
    steps = restore_steps(sharp, DISC)
    next(step for step in steps if step.blocks)
    assert set(threading.enumerate()) - before
    steps.close()
    for thread in set(threading.enumerate()) - before:
        assert thread.name.startswith("background")  # It has handed over its result, and is ending.
        thread.join(5)
    assert not set(threading.enumerate()) - before


def test_steps_go_on_while_the_plan_is_made_and_closing_them_stops_its_work(sharp, monkeypatch):
    begun, may_go_on, failures = threading.Event(), threading.Event(), queue.Queue()

    def slow_plan(request, given, mapper):
        begun.set()
        may_go_on.wait(20)
        try:
            return make_plan(request, given, mapper)
        except RuntimeError as error:
            failures.put(error)

    monkeypatch.setattr("solvers.restoration.restore.make_plan", slow_plan)
    steps = restore_steps(sharp, DISC)
    step = next(step for step in steps if begun.is_set())
    np.testing.assert_array_equal(step.x, sharp.astype(np.float32))
    steps.close()
    may_go_on.set()
    assert "shutdown" in str(failures.get(timeout=20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kernel": np.zeros((3, 3))}, "kernel is all zero"),
        ({"kernel": np.ones((31, 3))}, "smaller than the blur"),
        ({"kernel": np.ones(3)}, "2-D"),
        ({"kernel": [[1, np.nan]]}, "kernel contains NaN"),
        ({"kernel": [[1, -1]]}, "more than zero"),
        ({"image": np.full((20, 20), np.nan)}, "image contains NaN"),
        ({"image": np.ones((20, 20), complex)}, "real numbers"),
        ({"image": np.ones((3, 20, 20))}, "H×W"),
        ({"alpha": np.ones((2, 2))}, "alpha"),
        ({"region": np.s_[30:, :]}, "region"),
        ({"method": "rk"}, "method must be"),
        ({"eta": 2}, "eta must be"),
        ({"noise": -1}, "noise must be"),
        ({"strength": 0}, "strength must be"),
        ({"block_size": (0, 4)}, "block_size must be"),
    ],
)
def test_bad_input_is_refused_at_once_with_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        restore_steps(**{"image": np.eye(20), "kernel": DISC, **change})


@pytest.mark.parametrize("slanted", [False, True])
def test_a_smooth_kernel_on_clean_clipped_data_does_not_break_out(slanted, sharp, degrade):
    y, x = np.mgrid[-9:10, -9:10]
    kernel = np.exp(-(x * x + slanted * 0.6 * x * y + y * y) / 8)
    blurred, truth = degrade(1.25 * sharp, kernel / kernel.sum())
    result = restore(blurred, kernel).x.clip(0, 1)
    assert psnr(truth.clip(0, 1), result) > psnr(truth.clip(0, 1), blurred) + 5
