"""No run changes the user's data silently, or writes over a file that it reads."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from imagecodecs import imread, imwrite
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import convolve, gaussian_filter, uniform_filter1d
from skimage import data

from deblur_app.files.geometry import geometry_of
from deblur_app.files.masks import read_mask
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import parse_blur
from deblur_app.pipeline.pages import check_finite, restore_page
from solvers.blur.microscope import microscope_kernel
from solvers.options import RestoreSettings

BLUR = "--blur gaussian:sigma=1.5"
PHOTONS = f"{BLUR} --prior photons"
MARK = np.zeros((96, 121), bool)
MARK[20:70, 30:90] = True


def stars(flux=20_000, sky=100, shape=(64, 64), sigma=1.5):
    light = np.zeros(shape)
    light[..., 12::20, 11::21] = flux
    light = sky + gaussian_filter(light, sigma, axes=(-2, -1))
    return np.random.default_rng(0).poisson(light).astype(np.uint16)


def geometry(name):
    pages = read_pictures(name)
    return geometry_of(pages[0].metadata, len(pages))


def painted(colour, ground=0):
    return np.where(MARK[..., None], colour, ground).astype(np.uint8)


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("ones.png", MARK.astype(np.uint8)),
        ("labels.tif", (MARK * np.arange(1, 122) ** 2).astype(np.uint16)),
        ("floats.tif", MARK.astype(np.float32)),
        ("soft.png", np.where(MARK, 230, 20).astype(np.uint8)),
        ("red.png", painted([255, 0, 0])),
        ("navy.png", painted([0, 0, 90])),
        ("black_on_clear.png", painted([0, 0, 0, 255])),
        ("black_on_clear_white.png", painted([0, 0, 0, 255], [255, 255, 255, 0])),
        ("white_on_clear.png", painted([255] * 4, [255, 255, 255, 0])),
        ("flags.fits", (MARK * 2 ** (np.arange(121) % 15)).astype(np.int16)),
    ],
)
def test_masks_as_people_make_them(tmp_path, name, samples):
    if name.endswith(".fits"):
        fits.writeto(tmp_path / name, samples[::-1])
    else:
        imwrite(tmp_path / name, samples)
    assert_array_equal(read_mask(tmp_path / name).pixels(), MARK)


@pytest.mark.parametrize(
    ("value", "words"), [(0, "selects no pixel"), (255, "selects every pixel")]
)
def test_an_empty_or_a_full_mask_is_named(deblur, value, words):
    imwrite("m.png", np.full(MARK.shape, value, np.uint8))
    for flag in ("--ignore", "--subject"):
        assert (
            f"mask m.png {words}"
            in deblur("restore blurry.png --draft --overwrite", BLUR, flag, "m.png").err
        )


def test_a_mask_of_the_wrong_size_is_named(deblur):
    imwrite("m.png", np.eye(9, dtype=np.uint8))
    run = deblur("restore blurry.png --ignore m.png", BLUR)
    assert "9×9 pixels, and the image 121×96; the mask is m.png" in run.err
    tifffile.imwrite("m.tif", np.stack([MARK] * 2))
    assert "mask m.tif has 2 pages" in deblur("restore blurry.png --ignore m.tif", BLUR).err


@pytest.mark.parametrize("blur", [PHOTONS, "--blur file:psf.npy"])
def test_each_page_of_a_mask_is_used_and_kept_in_the_recipe(deblur, blur):
    stack, mask = stars(2000, shape=(5, 33, 35)), np.zeros((5, 33, 35), bool)
    mask[1, :20, :20] = mask[3, 15:, 15:] = True
    np.save("psf.npy", gaussian_filter(np.pad([[[1.0]]], 4), (0.7, 1.5, 1.5)))
    tifffile.imwrite("in.tif", stack)
    tifffile.imwrite("m.tif", mask.astype(np.uint8))
    deblur("restore in.tif -o a.tif --ignore m.tif --save-recipe r.json", blur)
    result = tifffile.imread("a.tif")
    assert_allclose(result[mask], stack[mask], atol=0.01)
    assert result[3, 12, 11] > 1.5 * stack[3, 12, 11]
    recipe = json.loads(Path("r.json").read_text())
    recipe["ignore"] |= {"width": 35.0, "pages": 5.0}
    Path("r.json").write_text(json.dumps(recipe))
    deblur("restore in.tif -o b.tif --recipe r.json")
    assert_array_equal(tifffile.imread("b.tif"), result)


@pytest.mark.parametrize(
    "command",
    [
        "restore blurry.png --blur file:x.png -o x.png",
        "restore blurry.png --blur grid:1x1:x.png -o ./x.png",
        f"restore blurry.png {BLUR} --reference x.png -o x.png",
        f"restore blurry.png {BLUR} --ignore x.png -o link.png",
        f"restore blurry.png {BLUR} --subject x.png -o x.png",
        "restore blurry.png --subject sharp.png --subject-blur file:x.png -o x.png",
        f"restore blurry.png {BLUR} --ignore blurry_restored.png",
        "restore blurry.png --blur file:x.npy --save-recipe x.npy",
        "estimate x.png --save-kernel x.png",
        "estimate blurry.png --ignore x.png --save-mask x.png",
        "estimate blurry.png --save-kernel new.npy --save-grid new.npy",
        "simulate sharp.png --blur file:x.png -o x.png",
        "solve x.npy x.npy -o x.npy",
    ],
)
def test_no_output_replaces_a_file_that_the_run_reads(deblur, command):
    for name in ("x.png", "blurry_restored.png"):
        imwrite(name, np.pad(np.full((3, 3), 255, np.uint8), 3))
    np.save("x.npy", np.eye(3))
    Path("link.png").hardlink_to("x.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = deblur(command, "--overwrite")
    assert (run.status, "choose another name" in run.err) == (1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("blur", ["gaussian:sigma=2.5", "auto"])
def test_a_bayer_mosaic_keeps_its_colours(deblur, blur):
    gains = np.tile([[0.55, 1], [1, 0.4]], (64, 64))
    light = np.zeros((128, 128))
    light[16::32, 15::31] = 1e5
    mosaic = np.random.default_rng(0).poisson(gains * (500 + gaussian_filter(light, 2.5)))
    fits.writeto("in.fits", mosaic.astype(np.float32), fits.Header({"BAYERPAT": "RGGB"}))
    assert "Bayer" in deblur("restore in.fits -o out.fits --prior photons --blur", blur).err
    result, header = fits.getdata("out.fits", header=True)
    planes = [result[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    skies = np.array([np.median(plane) for plane in planes])
    near_stars = gaussian_filter(light, 2.5)[::2, ::2] > 0.5
    fluxes = np.array([plane[near_stars].sum() for plane in planes - skies[:, None, None]])
    assert_allclose(skies / 500, [0.55, 1, 1, 0.4], rtol=0.03)
    assert_allclose(fluxes / fluxes[1], [0.55, 1, 1, 0.4], atol=0.06)
    assert (header["BAYERPAT"], result.max() > 1.3 * mosaic.max()) == ("RGGB", True)


def test_an_interlaced_frame_is_restored_from_one_field(deblur):
    sharp = data.camera()[80:240, 160:320].astype(float)
    frame = uniform_filter1d(sharp, 7, axis=1)
    frame[1::2] = np.roll(frame[1::2], 9, axis=1)
    frame += np.random.default_rng(0).normal(0, 1, frame.shape)
    imwrite("in.png", np.rint(frame).clip(0, 255).astype(np.uint8))
    assert (
        "interlaced"
        in deblur("restore in.png -o a.png --blur auto:motion --save-recipe r.json").err
    )
    assert np.std(imread("a.png") - sharp) < 0.6 * np.std(frame - sharp)
    deblur("restore in.png -o b.png --recipe r.json")
    assert_array_equal(imread("b.png"), imread("a.png"))
    assert "interlaced" not in deblur("restore in.png -o c.png --no-outliers --draft", BLUR).err
    imwrite("plain.png", sharp.astype(np.uint8))
    assert "interlaced" not in deblur("restore plain.png --draft", BLUR).err


@pytest.mark.parametrize("depth", [8, 16])
def test_a_change_of_depth_has_one_scale_for_all_pages(deblur, depth):
    stack = np.full((5, 16, 16), 9000, np.float32)
    stack[:, 8, 8] = [9000, 12_000, 30_000, 90_000, 10_000]
    tifffile.imwrite("in.tif", stack)
    assert deblur(f"restore in.tif -o out.tif --blur none --depth {depth}").err.count("scaled") == 1
    assert_allclose(tifffile.imread("out.tif"), stack * (2**depth - 1) / 90_000, atol=0.51)


@pytest.mark.parametrize(("dtype", "depth"), [("u1", 16), ("u2", 8), ("i4", 16), ("f4", 16)])
def test_counts_that_fit_are_not_rescaled(deblur, dtype, depth):
    stack = stars(900, 20, (5, 32, 32))
    tifffile.imwrite("in.tif", stack.astype(dtype))
    deblur(f"restore in.tif -o out.tif --blur none --depth {depth}")
    assert_array_equal(tifffile.imread("out.tif"), stack.astype(f"uint{depth}"), strict=True)


def test_sharpened_peaks_get_room_or_the_lost_light_is_told(deblur):
    counts = stars(600_000, sky=1000)
    fits.writeto("whole.fits", counts)
    fits.writeto("unit.fits", (counts / counts.max()).astype(np.float32))
    assert "clipped" not in deblur("restore unit.fits -o room.fits --depth 16", PHOTONS).err
    assert fits.getdata("room.fits").max() == 65535
    deblur("restore whole.fits -o float.fits", PHOTONS)
    full = fits.getdata("float.fits").astype(float)
    told = deblur("restore whole.fits -o cut.fits --depth 16", PHOTONS).err
    lost = (full - fits.getdata("cut.fits")).sum() / (full - np.median(full)).sum()
    assert lost > 0.05
    assert float(told.partition("which lost ")[2].split()[0]) == pytest.approx(100 * lost, abs=0.2)


@pytest.mark.parametrize(("dtype", "scale"), [("uint8", 1), ("uint16", 257)])
def test_a_colour_sky_keeps_its_type(deblur, dtype, scale):
    sky = np.moveaxis(stars(2500, 20, (3, 64, 64)), 0, 2).clip(0, 255) * scale
    tifffile.imwrite("in.tif", sky.astype(dtype))
    assert "% of the light" in deblur("restore in.tif -o out.tif", PHOTONS).err
    assert tifffile.imread("out.tif").dtype == dtype


@pytest.mark.parametrize(("name", "scale"), [("out.tif", 1), ("out.png", 257)])
def test_few_photons_are_written_deeper(deblur, name, scale):
    tifffile.imwrite("in.tif", stars(30, 0.4).astype(np.uint8))
    assert "posterise" in deblur("restore in.tif -o", name, PHOTONS).err
    deblur("restore in.tif -o exact.tif --depth 32", PHOTONS)
    assert_allclose(imread(name) / scale, imread("exact.tif"), atol=0.003)
    assert "posterises" in deblur("restore in.tif -o kept.tif --depth 8", PHOTONS).err


@pytest.mark.parametrize("ending", ["tif", "fits"])
@pytest.mark.parametrize(
    "mark", [np.finfo("f4").min, np.float32(9.96921e36), np.float32(-9999), np.finfo("f8").min]
)
def test_an_untagged_no_data_value_is_left_out(deblur, mark, ending):
    image = stars().astype(mark.dtype)
    image[:, :4] = mark
    write, read = (fits.writeto, fits.getdata) if ending == "fits" else (tifffile.imwrite, imread)
    write(f"in.{ending}", image)
    assert "missing data" in deblur(f"restore in.{ending}", PHOTONS).err
    result = read(f"in_restored.{ending}")
    assert_array_equal(result[:, :4], mark)
    assert result[:, 4:].sum() == pytest.approx(image[:, 4:].sum(), rel=0.05)


def test_large_values_that_are_data_are_no_mark(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", stars() * np.float32(1e31))
    assert not read_pictures(tmp_path / "in.tif")[0].has_missing


def test_a_result_that_is_not_finite_is_refused():
    given = np.array([1, np.nan, 3])
    check_finite(given, 2 * given)
    with pytest.raises(ValueError, match="not finite"):
        check_finite(given, np.array([1, np.nan, np.inf]))


def test_a_subject_takes_a_microscopes_blur_and_its_recipe_opens(deblur):
    imwrite("m.png", MARK.astype(np.uint8))
    spec = "widefield:na=1.2,wavelength=520,index=1.33,pixel=70"
    kernel = microscope_kernel("widefield", na=1.2, wavelength=520, index=1.33, pixel=70)
    imwrite("blurry.png", convolve(imread("sharp.png").astype(float), kernel).round().astype("u1"))
    deblur(
        f"restore blurry.png -o a.png --subject m.png --subject-blur {spec} --save-recipe r.json"
    )
    sharp = imread("sharp.png").astype(float)
    before, after = (np.std((imread(name) - sharp)[MARK]) for name in ("blurry.png", "a.png"))
    assert after < 0.8 * before
    assert_array_equal(imread("a.png")[~MARK], imread("blurry.png")[~MARK])
    deblur("restore blurry.png -o b.png --recipe r.json")
    assert_array_equal(imread("b.png"), imread("a.png"))


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_an_unnamed_mask_extension_is_copied(deblur, dtype):
    flags = (4 * (stars() > 300)).astype(dtype)
    images = [fits.ImageHDU(each) for each in (flags, stars().astype("f4"), flags, stars())]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("in.fits")
    deblur("restore in.fits -o out.fits", PHOTONS)
    changed = [
        not np.array_equal(fits.getdata("out.fits", n), fits.getdata("in.fits", n))
        for n in range(1, 5)
    ]
    assert changed == [False, True, False, True]


@pytest.mark.parametrize(
    ("unit", "nm"), [("micron", 1e3), ("cm", 1e7), ("m", 1e9), ("\\u00C5", 0.1)]
)
def test_imagejs_units_and_its_default_step(tmp_path, unit, nm):
    metadata = {"axes": "ZYX", "unit": unit}
    stack = np.zeros((5, 8, 8), np.uint16)
    tifffile.imwrite(tmp_path / "in.tif", stack, imagej=True, resolution=(4, 4), metadata=metadata)
    voxel = geometry(tmp_path / "in.tif").volumes[0].voxel
    assert (voxel.step, voxel.down, voxel.across) == pytest.approx((nm, nm / 4, nm / 4))


@pytest.mark.parametrize("options", [{"imagej": True}, {"imagej": True, "byteorder": ">"}, {}])
def test_a_stack_with_one_directory_is_read_whole(deblur, options):
    stack = stars(shape=(6, 20, 24))
    tifffile.imwrite("in.tif", stack, truncate=True, **options)
    deblur("restore in.tif -o out.tif --blur none")
    assert_array_equal(tifffile.imread("out.tif"), stack)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-1500])
    assert "cut short" in deblur("restore in.tif --blur none").err


@pytest.mark.parametrize("name", ["out.fits", "out.ome.tif"])
@pytest.mark.parametrize(("axes", "shape"), [("ZYX", (3,)), ("ZCYX", (5, 2)), ("TZCYX", (2, 5, 2))])
def test_a_stack_keeps_its_axes_and_voxel_in_another_format(deblur, name, axes, shape):
    stack, metadata = stars(shape=(*shape, 20, 24)), {"axes": axes, "unit": "um", "spacing": 0.3}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(10, 10), metadata=metadata)
    deblur("restore in.tif --blur none -o", name)
    if name.endswith(".fits"):
        assert_array_equal(fits.getdata(name, 0)[..., ::-1, :], stack, strict=True)
    else:
        with tifffile.TiffFile(name) as tiff:
            assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", axes)
            assert_array_equal(tiff.asarray(), stack, strict=True)
    assert set(geometry(name).volumes) == set(geometry("in.tif").volumes)


def test_a_photograph_can_be_an_ome_tiff(deblur):
    imwrite("in.png", data.astronaut()[:20, :30])
    deblur("restore in.png --blur none -o out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", "YXS")
        assert_array_equal(tiff.asarray(), imread("in.png"))


def test_a_grid_may_be_an_array(deblur):
    grid = gaussian_filter(
        np.pad(np.ones((2, 3, 1, 1)), [(0, 0)] * 2 + [(5, 5)] * 2), 1.2, axes=(2, 3)
    )
    np.save("grid.npy", grid)
    deblur("restore blurry.png -o a.png --draft --blur file:grid.npy")
    deblur("restore blurry.png -o b.png --draft --blur grid:2x3:grid.npy")
    assert_allclose(imread("b.png").astype(int), imread("a.png"), atol=1)
    assert "its grid is 2×3, not 3×2" in deblur("restore blurry.png --blur grid:3x2:grid.npy").err


def test_a_quality_without_effect_is_named(deblur):
    assert "PNG is lossless" in deblur("restore blurry.png --blur none --quality 50").err


def test_the_pages_of_a_stack_share_one_prior(deblur):
    photograph = gaussian_filter(data.camera()[100:228, 180:308].astype(np.uint16), 1.5)
    tifffile.imwrite(
        "in.tif",
        np.stack([0 * photograph, stars(shape=(128, 128)), photograph]),
        photometric="minisblack",
    )
    (record,) = deblur("restore in.tif --draft --json", BLUR).records
    assert [page["prior"] for page in record["pages"][1:]] == ["photons"] * 2


@pytest.mark.parametrize("kind", ["mosaic", "interlaced"])
def test_a_region_of_interleaved_pixels_matches_the_whole(kind):
    pixels = gaussian_filter(data.camera()[80:211, 160:291], 1.5)
    if kind == "interlaced":
        pixels[1::2] = np.roll(pixels[1::2], 9, axis=1)
    picture = replace(Picture.from_array(pixels), is_mosaic=kind == "mosaic")
    settings = RestoreSettings(prior="damping", linear=False, noise=0.01, ringing=0)
    recipe, region = Recipe(parse_blur("gaussian:sigma=1.5"), settings), np.s_[33:90, 41:131]
    whole, part = (list(restore_page(picture, recipe, region=r))[-1].result for r in (None, region))
    assert any(kind in note for note in part.notes)
    assert np.std(part.picture.pixels - whole.picture.pixels[region]) < 0.2 * np.std(
        whole.picture.pixels - picture.pixels
    )
