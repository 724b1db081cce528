import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from scipy.signal import fftconvolve
from skimage import data

import solvers
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.propose import lights
from solvers.estimation.refine.learned import relearned
from solvers.estimation.refine.taps import polished
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import chosen_part
from solvers.estimation.score.scorer import Scorer

SCENE = data.camera()[70:230, 170:330] / 255
DISC = solvers.blur_kernel("disc:radius=4")


def blurred(sharp, kernel, noise=0.004):
    image = fftconvolve(sharp, kernel, mode="valid")
    image += noise * np.random.default_rng(0).standard_normal(image.shape)
    return np.round(np.clip(image, 0, 1) * 255) / 255


def hook():
    """A path that no named blur resembles, and that differs from its mirror images."""
    t = np.linspace(0, 1, 400)
    rows, cols = 3 + 11 * t**2, 8 + 5 * np.sin(4.5 * t)
    path = ndimage.gaussian_filter(np.histogram2d(rows, cols, 17, [(0, 17), (0, 17)])[0], 0.5)
    return path / path.sum()


def correlation(a, b):
    """At the best shift."""
    return fftconvolve(a, b[::-1, ::-1]).max() / np.linalg.norm(a) / np.linalg.norm(b)


def restored_with(found, image):
    return solvers.restore(image, found).x


def radius(image, **options):
    found = solvers.estimate(image, family="disc", **options).blur
    assert found.kind == "disc"
    return found.values["radius"]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("disc:radius=4.4", {"radius": (4.4, 0.1)}),
        ("motion:length=13.5,angle=30", {"length": (13.5, 0.5), "angle": (30, 2)}),
        ("toeplitz:r=3,sigma=3", {"r": (3, 0.15), "sigma": (3, 0.7)}),
        ("gaussian:sigma=1.8", {"sigma": (1.8, 0.2)}),
    ],
)
def test_finds_the_family_and_its_size(spec, expected):
    found = solvers.estimate(blurred(SCENE, solvers.blur_kernel(spec)))
    assert found.blur.kind == spec.partition(":")[0]
    for name, (value, tolerance) in expected.items():
        assert found.blur.values[name] == pytest.approx(value, abs=tolerance)
    assert (found.confident, found.strength) == (True, 1)
    np.testing.assert_array_equal(found.kernel, solvers.blur_kernel(found.blur.spec))
    assert found.alternatives
    assert found.blur not in found.alternatives


def test_finds_the_rim_and_the_hole_of_a_lens():
    kernel = solvers.blur_kernel("lens:radius=7,rim=0.3,hole=0.45")
    found = solvers.estimate(blurred(data.camera()[50:270, 150:370] / 255, kernel)).blur
    assert found.kind == "lens"
    assert correlation(found.kernel(), kernel) > 0.97


def test_a_plain_case_ends_before_any_shake_is_traced(monkeypatch):
    monkeypatch.setattr("solvers.estimation.propose.edges.trace", None)
    assert solvers.estimate(blurred(data.camera()[60:380, 100:420] / 255, DISC)).verdict == "sure"


def test_a_slightly_soft_picture_is_sharpened_a_little():
    image = blurred(np.pad(SCENE, 3, "reflect"), solvers.blur_kernel("gaussian:sigma=0.7"), 0.002)
    found = solvers.estimate(image)
    restored = restored_with(found, image)
    assert solvers.psnr(SCENE, restored) > solvers.psnr(SCENE, image) + 1


def test_finds_a_wide_blur_at_a_coarse_scale():
    image = blurred(data.camera() / 255, solvers.blur_kernel("disc:radius=25"))
    assert radius(image) == pytest.approx(25, abs=0.3)


def test_texture_does_not_end_the_search_at_a_coarse_scale():
    found = solvers.estimate(blurred(data.grass()[:190, :270] / 255, DISC, noise=0)).blur
    assert found.kind == "disc"
    assert found.values["radius"] == pytest.approx(4, abs=0.1)


ROWS, COLS = np.indices((200, 220))
PATTERNS = {
    "chessboard": (ROWS // 25 + COLS // 25) % 2,
    "slanted chessboard": ((ROWS + 0.3 * COLS) // 22 + (COLS - 0.3 * ROWS) // 22) % 2,
    "bars": COLS // 12 % 2,
    "grid": (ROWS % 24 > 2) & (COLS % 24 > 2),
}


@pytest.mark.parametrize(
    ("name", "spec", "least_gain"),
    [
        ("chessboard", "gaussian:sigma=2", 3),
        ("slanted chessboard", "disc:radius=3", 3),
        ("bars", "disc:radius=3", 3),
        # Lines thinner than the blur do not tell their own width: it need only not be worse.
        ("grid", "disc:radius=3", -0.2),
    ],
)
def test_a_repeating_scene_is_not_taken_for_the_blur(name, spec, least_gain):
    sharp, kernel = 0.15 + 0.7 * PATTERNS[name], solvers.blur_kernel(spec)
    image, rim = blurred(sharp, kernel), len(kernel) // 2
    truth = sharp[rim:-rim, rim:-rim]
    found = solvers.estimate(image)
    restored = restored_with(found, image)
    assert solvers.psnr(truth, restored) > solvers.psnr(truth, image) + least_gain
    assert found.blur.spec.startswith(spec.partition(":")[0]) or not found.confident


def test_a_streak_along_stripes_may_be_longer_than_they_are_apart():
    blinds = np.where(ROWS % 14 < 6, 0.9, data.camera()[60:260, 140:360] / 255)
    found = solvers.estimate(blurred(blinds, solvers.blur_kernel("motion:length=21,angle=0"))).blur
    assert found.kind == "motion"
    assert found.values["length"] == pytest.approx(21, abs=1)


def test_the_real_clock_moved_sideways():
    found = solvers.estimate(data.clock())
    assert found.blur.kind == "motion"
    assert 34 <= found.blur.values["length"] <= 38
    assert abs((found.blur.values["angle"] + 90) % 180 - 90) <= 4


def test_traces_camera_shake_the_right_way_round_and_centred():
    found = solvers.estimate(blurred(data.camera()[60:260, 150:350] / 255, hook()))
    assert found.blur.spec == "auto"
    assert correlation(found.kernel, hook()) > 0.9 > correlation(found.kernel, hook()[::-1, ::-1])
    assert found.kernel.min() >= 0
    assert found.kernel.sum() == pytest.approx(1)
    middle = np.array(found.kernel.shape) // 2
    np.testing.assert_allclose(ndimage.center_of_mass(found.kernel), middle, atol=0.51)


def test_polishing_brings_a_lumpy_kernel_nearer_to_the_truth():
    image = blurred(data.camera()[60:260, 150:350] / 255, hook())
    lumpy = hook() * np.exp(0.35 * np.random.default_rng(0).standard_normal(hook().shape))
    scene = Scene.of(chosen_part(image, None, None, None))
    better = polished(scene, FreeFormKernel(lumpy / lumpy.sum(), 1)).kernel()
    assert 1 - correlation(better, hook()) < 0.6 * (1 - correlation(lumpy, hook()))


@pytest.mark.parametrize("gamma", [1, 2.2])
def test_the_networks_take_a_ghost_out_of_a_kernel(gamma):
    light = fftconvolve((data.camera()[60:260, 150:350] / 255) ** gamma, hook(), mode="valid")
    image = blurred(light ** (1 / gamma), np.ones((1, 1)))
    haunted = np.pad(hook(), 4) + 0.4 * np.roll(np.pad(hook(), 4), (2, -4), (0, 1))
    scene = Scene.of(chosen_part(image, None, None, None))
    better = relearned(scene, FreeFormKernel(haunted / haunted.sum(), 1)).kernel()
    assert 1 - correlation(better, hook()) < 0.65 * (1 - correlation(haunted, hook()))


def test_the_letters_of_a_shaken_page_stay_out_of_the_kernel():
    page = Image.new("L", (280, 240), 225)
    words = ["quick", "brown", "Foxes", "jump", "over", "7", "lazy", "dogs", "While", "we", "sing"]
    rng = np.random.default_rng(0)
    for top in range(0, 240, 23):
        line = " ".join(rng.permutation(words))
        ImageDraw.Draw(page).text((0, top), line, 30, ImageFont.load_default(18))
    found = solvers.estimate(blurred(np.asarray(page) / 255, hook()), family="shake")
    assert correlation(found.kernel, hook()) > 0.9


def test_jpeg_does_not_turn_soft_focus_into_a_disc():
    file = io.BytesIO()
    soft = ndimage.gaussian_filter(data.camera()[50:250, 150:350].astype(float), 2.2)
    Image.fromarray(soft.round().astype(np.uint8)).save(file, "JPEG", quality=90)
    found = solvers.estimate(np.asarray(Image.open(file))).blur
    assert found.kind == "gaussian"
    assert found.values["sigma"] == pytest.approx(2.2, rel=0.15)


def test_sizes_soft_focus_on_a_small_image():
    soft = ndimage.gaussian_filter(data.camera()[100:196, 180:301].astype(float), 1.5).round()
    found = solvers.estimate(soft, family="gaussian").blur
    assert found.values["sigma"] == pytest.approx(1.5, rel=0.15)


@pytest.mark.parametrize(
    "image",
    [
        SCENE,
        data.astronaut()[40:200, 140:300],
        data.text()[:150, :150],
        blurred(SCENE, np.ones((1, 1)), noise=0.05),
        np.random.default_rng(0).random((100, 100)),
    ],
    ids=["grey", "colour", "text", "noisy", "noise alone"],
)
def test_a_sharp_image_is_called_sharp(image):
    found = solvers.estimate(image)
    assert (found.blur.spec, found.confident) == ("none", True)
    assert found.kernel.shape == (1, 1)


def test_a_sharp_subject_before_a_blurred_background_is_left_alone():
    sharp = data.camera()[:300, 100:400] / 255
    image = ndimage.convolve(sharp, solvers.blur_kernel("disc:radius=6"))
    image[110:190, 130:210] = sharp[110:190, 130:210]
    assert solvers.estimate(image).blur.spec == "none"


def test_clipped_lights_do_not_pass_for_sharp_detail():
    night = 0.35 * data.camera()[40:280, 130:370] / 255
    for row, col in np.random.default_rng(0).integers(15, 220, (8, 2)):
        night[row : row + 4, col : col + 4] = 25
    assert radius(blurred(night, DISC, noise=0.002)) == pytest.approx(4, abs=0.15)


def shaken_lamps():
    """Too dark for anything but the lamps to show the blur. One streak is round (42, 52)."""
    light = 0.004 * data.camera()[40:240, 130:350] / 255
    light[[50, 60, 140, 150], [60, 160, 50, 150]] = 12, 9, 7, 14
    return blurred(fftconvolve(light, hook(), mode="valid").clip(0) ** (1 / 2.2), np.ones((1, 1)))


def test_lights_show_the_kernel_by_themselves():
    scene = Scene.of(chosen_part(shaken_lamps(), None, None, None))
    light, _ = lights.propose(Scorer(scene, 1), np.inf)
    assert correlation(light.kernel(), hook()) > 0.95


def test_a_chosen_light_gives_the_kernel():
    image = np.pad(shaken_lamps(), [(30, 0), (0, 0)])
    found = solvers.estimate(image, point=(68, 56), region=np.s_[20:, 5:])
    assert correlation(found.kernel, hook()) > 0.85


def test_a_click_beside_every_light_is_refused():
    image = np.pad(shaken_lamps(), 150, mode="constant")
    with pytest.raises(ValueError, match="no light stands out"):
        solvers.estimate(image, point=(162, 202))


def test_a_plain_frame_does_not_pass_for_sharp_detail():
    framed = np.pad(blurred(SCENE, DISC), 20, constant_values=0.9)
    assert radius(framed) == pytest.approx(4, abs=0.1)


def test_the_region_decides_between_two_blurs():
    left, right = blurred(SCENE, DISC), blurred(SCENE, solvers.blur_kernel("disc:radius=2.5"))
    both = np.hstack([left, right[: len(left)]])
    assert radius(both, region=np.s_[:, :150]) == pytest.approx(4, abs=0.1)
    assert radius(both, region=np.s_[:, 155:]) == pytest.approx(2.5, abs=0.1)


def test_hidden_pixels_have_no_effect():
    image = blurred(SCENE, DISC)
    alpha = np.ones(image.shape)
    alpha[:30, :50] = 0
    spoilt = np.where(alpha, image, np.random.default_rng(0).random(image.shape))
    assert radius(spoilt, alpha=alpha) == radius(image, alpha=alpha) == pytest.approx(4, abs=0.1)


def test_nan_ignored_pixels_and_a_dead_column_are_left_out():
    image = blurred(SCENE, DISC)
    ignore = np.zeros(image.shape, bool)
    ignore[60:75, 40:90] = True
    image[ignore] = np.random.default_rng(0).random(ignore.sum())
    image[100:110, 100:110], image[:, 30] = np.nan, 0
    assert radius(image, ignore=ignore) == pytest.approx(4, abs=0.1)


def test_type_scale_and_channels_do_not_matter_and_the_input_is_kept():
    image = blurred(SCENE, DISC).astype(np.float32)
    image.flags.writeable = False
    twelve_bits = np.round(image * 4095).astype(np.uint16)
    for variant in twelve_bits, image * 1e-9, image * 1e6 - 5e5, np.dstack([image] * 3):
        assert radius(variant) == pytest.approx(radius(image), abs=0.04)


def test_a_flat_image_is_sharp():
    found = solvers.estimate(np.full((100, 100, 3), 7, np.uint8))
    assert (found.blur.spec, found.confident) == ("none", True)


@pytest.mark.parametrize("shape", [(1, 2), (2, 500), (12, 12), (39, 300, 3)])
def test_too_small_an_image_is_left_alone_without_confidence(shape):
    found = solvers.estimate(np.random.default_rng(0).random(shape))
    assert (found.blur.spec, found.confident, found.verdict) == ("none", False, "unknown")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "image",
    [
        np.pad([[1.0]], 35),
        np.tile(np.arange(70) // 35, (70, 1)),
        np.indices((70, 70)).sum(axis=0) % 2 == 0,
        np.indices((41, 90)).sum(axis=0),
    ],
    ids=["dot", "step", "chequers", "ramp"],
)
def test_drawings_come_back_as_they_were(image):
    found = solvers.estimate(image)
    restored = restored_with(found, image)
    assert np.abs(restored - image).mean() < 0.005 * image.max()


def test_steps_advance_to_the_same_result_every_time():
    image = blurred(SCENE[:100, :100], DISC)
    *steps, last = solvers.estimate_steps(image)
    fractions = [step.fraction for step in (*steps, last)]
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < 0.1
    assert fractions[-1] == 1
    assert all(step.result is None for step in steps)
    assert last.result == solvers.estimate(image)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros(9), {}, "H×W"),
        (np.zeros((0, 9)), {}, "H×W"),
        (np.zeros((9, 9), complex), {}, "real numbers"),
        (np.full((9, 9), np.nan), {}, "NaN"),
        (SCENE, {"family": "none"}, "family must be one of"),
        (SCENE, {"region": (0, 9)}, "slice of rows"),
        (SCENE, {"region": np.s_[500:, :]}, "outside"),
        (SCENE, {"alpha": np.ones((3, 3))}, "alpha"),
        (SCENE, {"ignore": np.ones((3, 3))}, "ignore"),
        (SCENE, {"point": (1, 2, 3)}, "a row and a column"),
        (SCENE, {"point": (5, 160)}, "outside"),
        (np.indices((90, 90))[0], {"point": (45, 45)}, "no light"),
    ],
)
def test_bad_input_is_refused_by_name(image, options, message):
    with pytest.raises(ValueError, match=message):
        solvers.estimate(image, **options)
