import gzip
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from imagecodecs import imread
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.files.export_options import ExportOptions
from deblur_app.files.kernels import read_kernel
from deblur_app.files.reading import read_pictures
from deblur_app.files.writing import write_pictures

COPY, BLUR = "restore --blur none", "--blur gaussian:sigma=1.5 --draft"
SKY = np.arange(20 * 30).reshape(20, 30) % 101
pytestmark = pytest.mark.filterwarnings("error:Checksum|Datasum")


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize("planes", [(), (3,), (2, 1, 2)])
def test_values_and_type_come_back(deblur, dtype, planes):
    data = (SKY + np.arange(np.prod(planes)).reshape(*planes, 1, 1)).astype(dtype)
    fits.writeto("in.fits", data)
    (record,) = deblur(COPY, "in.fits --json").records
    assert (record["notes"], len(record.get("pages", "1"))) == ([], 4 if planes[1:] else 1)
    assert_array_equal(fits.getdata("in_restored.fits"), fits.getdata("in.fits"), strict=True)


def test_header_and_extensions_stay_and_what_sums_up_the_data_is_renewed(deblur):
    header = fits.Header({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 202.5})
    header.update(CDELT1=-1e-3, DATAMAX=255.0, OBJECT="x" * 90)
    header.add_history("flat-fielded")
    blurry = imread("blurry.png").astype("f4")
    fits.HDUList(
        [
            fits.PrimaryHDU(header=fits.Header({"TELESCOP": "Ours"})),
            fits.ImageHDU(blurry, header, "SCI"),
            fits.ImageHDU(blurry**0.5, name="ERR"),
            fits.ImageHDU(blurry.T[:50], header, "SCI", ver=2),
            fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])]),
        ]
    ).writeto("in.fits", checksum=True)
    assert "(ERR) were not restored" in deblur("restore in.fits", BLUR).err
    with fits.open("in.fits") as before, fits.open("in_restored.fits") as after:
        after.verify("exception")
        assert [(u.verify_checksum(), u.verify_datasum()) for u in after] == [(1, 1)] * 5
        assert all(fits.HDUDiff(before[i], after[i]).identical for i in (0, 2, 4))
        new = after[1].header
        renewed = ["HISTORY", "COMMENT", "DATAMAX", "CHECKSUM", "DATASUM"]
        cards = [
            [tuple(c) for c in h.cards if c[0] not in renewed] for h in (before[1].header, new)
        ]
        assert cards[0] == cards[1]
        assert WCS(new).wcs.compare(WCS(header).wcs)
        assert list(new["HISTORY"]) == [
            *("flat-fielded", "Kaczmarz Deblur: restored, blur gaussian:sigma=1.5")
        ]
        assert new["DATAMAX"] == pytest.approx(after[1].data.max())
        sharp = imread("sharp.png")
        assert np.std(after[1].data - sharp) < 0.8 * np.std(blurry - sharp)
        assert np.std(after[3].data - sharp.T[:50]) < 0.8 * np.std((blurry - sharp).T[:50])


def test_a_batch_knows_its_results_even_of_results(deblur):
    fits.writeto("in.fits", SKY.astype("i2"))
    for name in ("in.fits", "out/in_restored.fits"):
        statuses = [deblur(COPY, name, "-o out --json").records[0]["status"] for _ in range(2)]
        assert statuses == ["restored", "skipped"]
    assert len(fits.getheader("out/in_restored_restored.fits")["COMMENT"]) == 2


def test_the_first_row_is_the_bottom_one_unless_it_says_otherwise(deblur):
    fits.writeto("up.fits", SKY.astype("u1"))
    fits.writeto("down.fits", SKY.astype("u1"), fits.Header({"ROWORDER": "TOP-DOWN"}))
    assert "no place for the FITS header" in deblur(COPY, "up.fits down.fits --format png").err
    assert_array_equal(imread("up_restored.png"), SKY[::-1])
    assert_array_equal(imread("down_restored.png"), SKY)
    deblur(COPY, "down.fits sharp.png --format fits")
    assert_array_equal(fits.getdata("down_restored.fits"), SKY)
    assert_array_equal(fits.getdata("sharp_restored.fits"), imread("sharp.png")[::-1])


def test_a_kernel_turns_with_the_picture_about_its_centre(deblur):
    kernel = np.zeros((4, 4))
    kernel[2, 2], kernel[3, 2] = 3, 1
    fits.writeto("psf.fits", kernel)
    assert read_kernel("psf.fits").tolist() == [[0.25], [0.75], [0]]


def test_other_formats_pages_and_colour(deblur):
    pages = np.stack([np.dstack([SKY, SKY + 1, SKY + 2])] * 2).astype("u2")
    tifffile.imwrite("in.tif", pages)
    deblur(COPY, "in.tif -o out.fits")
    with fits.open("out.fits") as units:
        units.verify("exception")
        assert_array_equal(units[2].data, np.moveaxis(pages[1], 2, 0)[:, ::-1])
    deblur(COPY, "out.fits -o back.tif")
    assert_array_equal(tifffile.imread("back.tif", key=[0, 1]), pages, strict=True)


def test_compressed_files(deblur):
    fits.writeto("plain.fits", SKY.astype("u2"))
    Path("a.fits.gz").write_bytes(gzip.compress(Path("plain.fits").read_bytes()))
    fits.CompImageHDU(SKY.astype("u2"), fits.getheader("plain.fits")).writeto("b.fits.fz")
    assert deblur(COPY, "a.fits.gz b.fits.fz").status == 0
    for name in "ab":
        with fits.open(f"{name}_restored.fits") as units:
            units.verify("exception")
            assert_array_equal(units[-1].data, SKY)


@pytest.mark.parametrize(("cards", "blank"), [({}, -99), ({"BZERO": 32768}, -32768)])
def test_blank_comes_back(deblur, cards, blank):
    unit = fits.PrimaryHDU(np.where(SKY == 7, blank, SKY).astype("i2"))
    unit.header.update(cards, BLANK=blank)
    unit.writeto("in.fits")
    write_pictures("in_restored.fits", read_pictures("in.fits"))
    with fits.open("in_restored.fits", do_not_scale_image_data=True) as (result,):
        assert result.header["BLANK"] == blank
        assert_array_equal(result.data, np.where(SKY == 7, blank, SKY))
    write_pictures("float.fits", read_pictures("in.fits"), options=ExportOptions(depth=32))
    truth = np.where(SKY == 7, np.nan, SKY + cards.get("BZERO", 0))
    assert_allclose(fits.getdata("float.fits"), truth, rtol=1e-6)


def test_scaled_integers_keep_their_physical_values(deblur):
    unit = fits.PrimaryHDU(SKY.astype("i2"))
    unit.header.update(BSCALE=0.5, BZERO=-3, BLANK=7)
    unit.writeto("in.fits")
    write_pictures("in_restored.fits", read_pictures("in.fits"))
    assert_array_equal(fits.getdata("in_restored.fits"), np.where(SKY == 7, np.nan, SKY / 2 - 3))


def test_what_cannot_be_read_gets_one_line(deblur):
    fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1])]).writeto("table.fits")
    assert "holds no image" in deblur(COPY, "table.fits").err
    fits.HDUList([fits.PrimaryHDU(SKY), fits.ImageHDU(SKY, name="ERR")]).writeto("whole.fits")
    for size in (100, 4000, 9000, 12000):
        Path("in.fits").write_bytes(Path("whole.fits").read_bytes()[:size])
        assert (
            deblur(COPY, "in.fits").err
            == "deblur: in.fits: the FITS file is cut short or damaged\n"
        )


def test_light_that_an_integer_cannot_hold_is_named_and_floats_keep_it(deblur):
    star = 30000 * np.exp(-(np.hypot(*np.mgrid[-20:21, -20:21]) ** 2) / 18)
    fits.writeto("in.fits", star.astype("i2"))
    brighter = [page.with_pixels(2 * page.pixels) for page in read_pictures("in.fits")]
    assert "beyond int16" in write_pictures("clipped.fits", brighter)[0]
    assert write_pictures("float.fits", brighter, options=ExportOptions(depth=32)) == []
    assert_allclose(fits.getdata("float.fits"), 2 * np.floor(star), rtol=1e-6)


def test_a_careless_header_is_no_obstacle(deblur):
    fits.writeto("in.fits", SKY, fits.Header({"OBJECT": "a b", "OBSERVER": "Zoe"}))
    careless = Path("in.fits").read_bytes().replace(b"a b", b"a\tb").replace(b"Zoe", b"Zo\xeb")
    Path("in.fits").write_bytes(careless)
    deblur(COPY, "in.fits")
    assert fits.getval("in_restored.fits", "OBJECT") == "a b"


def test_blank_pixels_have_no_weight_and_a_blank_plane_stays_so(deblur):
    cube = np.stack([imread("blurry.png")] * 2).astype("i2")
    cube[0], cube[1, 40:50, 60:70] = -9999, -9999
    unit = fits.PrimaryHDU(cube.copy())
    unit.header["BLANK"] = -9999
    unit.writeto("in.fits")
    deblur("restore in.fits", BLUR)
    result, sharp = fits.getdata("in_restored.fits")[1], imread("sharp.png")
    assert_array_equal(np.isnan(fits.getdata("in_restored.fits")), cube == -9999)
    assert np.nanstd(result - sharp) < 0.8 * np.std((cube[1] - sharp)[cube[1] != -9999])
