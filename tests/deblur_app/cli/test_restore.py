import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from imagecodecs import imread
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from deblur_app.cli import main
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import command_line, load_recipe
from deblur_app.files.writing import write_pictures
from deblur_app.pipeline.restoring import restore_picture

BLUR = "--blur gaussian:sigma=1.5"


def test_restores_beside_the_input_and_reports(deblur):
    run = deblur("restore blurry.png", BLUR, "--reference sharp.png --json")
    assert (run.status, run.made) == (0, ["blurry_restored.png"])
    sharp, (record,) = imread("sharp.png"), run.records
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(sharp, imread(run.made[0])))
    assert record["psnr"] > peak_signal_noise_ratio(sharp, imread("blurry.png")) + 3
    assert (record["input"], record["output"]) == ("blurry.png", "blurry_restored.png")
    assert record["blur"] == "gaussian:sigma=1.5"
    assert 0 < record["noise"] < 0.01
    assert record["seconds"] > 0


def test_recipe_copied_command_and_pipeline_give_the_same_pixels(deblur):
    Path("a kernel.csv").write_text("0,1,0\n1,4,3\n0,1,1")
    flags = "--method grabk-a --noise 0.01 --strength 1.3 --prior damping --linear --draft"
    flags += " --block-size 24,32 --eta 0.9 --seed 5 --save-recipe r.json"
    assert (
        deblur("restore blurry.png -o a.png --blur", Path("file:a kernel.csv"), flags).status == 0
    )
    recipe = load_recipe("r.json")
    assert (recipe.settings.block_size, recipe.settings.linear) == ((24, 32), True)
    assert main([*shlex.split(command_line(recipe, "blurry.png"))[1:], "-o", "b.png"]) == 0
    Path("a kernel.csv").unlink()
    deblur("restore blurry.png -o c.png --recipe r.json")
    *_, last = restore_picture(read_pictures("blurry.png")[0], recipe)
    write_pictures("d.png", [last.result.picture])
    for name in "bcd":
        assert_array_equal(imread(f"{name}.png"), imread("a.png"))

    deblur("restore blurry.png --recipe r.json --no-linear --noise 0 --save-recipe s.json")
    changed = load_recipe("s.json").settings
    assert (changed.linear, changed.noise, changed.seed) == (False, 0, 5)


@pytest.mark.parametrize(("dtype", "white"), [("uint16", 4095), ("f4", 5000), ("f4", 1e-4)])
def test_other_scales_restore_as_well_and_keep_their_scale(deblur, dtype, white):
    tifffile.imwrite("in.tif", (imread("blurry.png") * (white / 255)).astype(dtype))
    deblur("restore blurry.png -o 8.png --noise 0.003", BLUR)
    deblur("restore in.tif -o out.tif --noise 0.003", BLUR)
    result = imread("out.tif")
    assert result.dtype == dtype
    assert np.abs((result * (255 / white)).clip(0, 255) - imread("8.png")).mean() < 1


def test_every_page_is_restored(deblur):
    blurry = imread("blurry.png")
    with tifffile.TiffWriter("pages.tif") as tiff:
        tiff.write(blurry.T[:50])
        tiff.write(blurry)
    deblur("restore blurry.png", BLUR)
    (record,) = deblur("restore pages.tif --json", BLUR).records
    assert len(record["pages"]) == 2
    assert tifffile.imread("pages_restored.tif", key=0).shape == (50, 96)
    assert_array_equal(tifffile.imread("pages_restored.tif", key=1), imread("blurry_restored.png"))
    assert "only the first of 2" in deblur("restore pages.tif -o one.png", BLUR).err


def test_hidden_colour_does_not_bleed_in(deblur):
    blurry, results = imread("blurry.png"), []
    blurry[10:14, 10:14] = 255  # a clipped highlight, which hidden white must not be taken for
    alpha = np.full_like(blurry, 255)
    alpha[30:60, 40:80] = 0
    for hidden in (0, 255):
        Image.fromarray(np.dstack([np.where(alpha, blurry, hidden), alpha])).save(f"{hidden}.png")
        deblur(f"restore {hidden}.png", BLUR)
        results.append(imread(f"{hidden}_restored.png"))
        assert_array_equal(results[-1][..., 1], alpha)
    assert_allclose(results[0][alpha > 0], results[1][alpha > 0], atol=1)


@pytest.mark.parametrize("name", ["in.png", "in.jpg", "in.webp"])
def test_no_blur_gives_the_same_pixels_and_strict_json(deblur, name):
    Image.fromarray(imread("sharp.png")).save(name)
    (record,) = deblur(f"restore {name} --blur none --reference {name} --json").records
    assert_array_equal(Image.open(record["output"]), Image.open(name))
    assert (record["blur"], record["psnr"]) == ("none", 999)


@pytest.mark.parametrize("output", ["", "-o blurry_restored.png", "-o blurry.png"])
def test_nothing_is_replaced_without_overwrite(deblur, output):
    target = Path(output.removeprefix("-o ") or "blurry_restored.png")
    Path("blurry_restored.png").write_text("mine")
    before = target.read_bytes()
    run = deblur("restore blurry.png --draft", BLUR, output)
    assert (run.status, target.read_bytes()) == (1, before)
    assert "--overwrite" in run.err
    assert deblur("restore blurry.png --draft --overwrite", BLUR, output).status == 0
    assert target.read_bytes() != before


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("missing.png", 1, "missing.png: there is no such file"),
        ("blurry.png -o missing/out.png", 1, "no folder"),
        ("blurry.png -o sharp.png/", 1, "not a folder"),
        ("blurry.png --blur disc:radius=70", 1, "blurry.png: the image (121×96 pixels) is smaller"),
        ("blurry.png --blur file:missing.csv", 1, "missing.csv"),
        ("blurry.png --recipe sharp.png", 1, "sharp.png: is not a text file"),
        ("blurry.png --region 100,0,50,50", 1, "outside the image"),
        ("blurry.png --save-recipe missing/r.json", 1, "no folder"),
        ("blurry.png -o -", 2, "needs the name"),
        ("blurry.png -o out.bmp", 2, "cannot write"),
        ("blurry.png sharp.png -o out.png", 2, "give a folder"),
        ("blurry.png --blur swirl", 2, "unknown blur 'swirl'"),
        ("blurry.png --blur auto:swirl", 2, "disc, motion"),
        ("blurry.png --blur none --region 0,0,9,9", 2, "--blur auto"),
        ("blurry.png --noise 5", 2, "--noise must be a fraction"),
        ("blurry.png --block-size 0", 2, "--block-size must"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(deblur, words, status, cause):
    run = deblur("restore", words)
    assert (run.status, run.made, run.out) == (status, [], "")
    assert cause in run.err
    assert run.err.count("\n") == 1


def test_a_bad_file_does_not_stop_a_batch_and_names_show_as_typed(deblur):
    name = "снимок  [bold]<b> :smile: 写真"
    Path("in").mkdir()
    Path("in/a.png").touch()
    Path("blurry.png").rename(f"in/{name}.png")
    run = deblur("restore in -o out --json --draft", BLUR)
    assert run.status == 1
    assert [record["status"] for record in run.records] == ["failed", "restored"]
    assert run.records[1]["output"] == str(Path(f"out/{name}_restored.png"))
    assert f"{name}.png" in run.err
    assert "a.png: the file is empty" in run.err
    Path("in/a.png").unlink()
    again = deblur("restore in -o out --json --draft", BLUR)
    assert (again.status, again.records[0]["status"]) == (0, "skipped")


def test_what_a_mask_ignores_comes_back_is_reported_and_is_saved_in_the_recipe(deblur):
    mask = np.zeros((96, 121), np.uint8)
    mask[20:50, 30:70] = 255
    Image.fromarray(mask).save("mask.png")
    run = deblur("restore blurry.png", BLUR, "--ignore mask.png --save-recipe r.json --json")
    result, blurry, (record,) = imread("blurry_restored.png"), imread("blurry.png"), run.records
    assert_array_equal(result[mask > 0], blurry[mask > 0])
    assert record["left_out"] == pytest.approx(np.mean(mask > 0), abs=0.01)
    assert any("left out" in note for note in record["notes"])
    Path("mask.png").unlink()
    deblur("restore blurry.png --recipe r.json -o again.png")
    assert_array_equal(imread("again.png"), result)


def test_a_mask_of_another_size_is_refused(deblur):
    Image.new("L", (10, 20)).save("mask.png")
    run = deblur("restore blurry.png", BLUR, "--ignore mask.png")
    assert (run.status, run.made) == (1, ["mask.png"])
    assert "mask is 10×20 pixels, and the image 121×96" in run.err
