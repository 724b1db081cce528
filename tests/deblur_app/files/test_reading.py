import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from deblur_app.errors import UserError
from deblur_app.files import limits
from deblur_app.files.picture import Picture, unit
from deblur_app.files.reading import read_pictures

ROWS, COLUMNS = np.mgrid[:64, :96]
RAMP = np.dstack([COLUMNS / 95, ROWS / 63, np.full(ROWS.shape, 0.5)])


def stored(picture):
    planes = [picture.pixels] if picture.alpha is None else [picture.pixels, picture.alpha]
    values = np.dstack(planes).squeeze().astype(float) * unit(picture.depth)
    return values if picture.depth.startswith("float") else np.rint(values)


@pytest.fixture
def path(tmp_path):
    """With an ending that fits few of the contents, since the content alone must decide."""
    return tmp_path / "an <b>image<b>.jpg"


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_png_keeps_every_sample(path, samples, channels, dtype):
    path.write_bytes(imagecodecs.png_encode(samples(channels, dtype)))
    (picture,) = read_pictures(path)
    assert picture.depth == dtype
    assert_array_equal(stored(picture), samples(channels, dtype))


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [
        ("PNG", "1", {}),
        ("PNG", "P", {"transparency": 3}),
        ("GIF", "P", {"transparency": 52}),
        ("BMP", "RGB", {}),
        ("BMP", "P", {}),
        ("PPM", "1", {}),
        ("PPM", "RGB", {}),
        ("JPEG", "RGB", {"progressive": True}),
        ("JPEG", "L", {}),
        ("JPEG", "CMYK", {}),
        ("WEBP", "RGBA", {}),
        ("AVIF", "RGBA", {}),
        ("TIFF", "P", {}),
        ("TIFF", "1", {"compression": "group4"}),
        ("TIFF", "CMYK", {}),
        ("TIFF", "YCbCr", {}),
        ("TIFF", "LAB", {}),
        ("TIFF", "RGB", {"compression": "jpeg"}),
        ("TIFF", "YCbCr", {"compression": "jpeg"}),
    ],
)
def test_eight_bit_files_match_pillow(path, samples, format, mode, options):
    image = Image.fromarray(samples(4))
    (image if mode == "RGBA" else image.convert("RGB").convert(mode)).save(path, format, **options)
    (picture,) = read_pictures(path)
    alpha = "A" if picture.alpha is not None else ""
    assert bool(alpha) == (mode == "RGBA" or "transparency" in options)
    with Image.open(path) as truth:
        expected = truth.convert(("RGB" if picture.pixels.ndim == 3 else "L") + alpha)
    assert_allclose(stored(picture), expected, atol=1)


@pytest.mark.parametrize("dtype", ["uint16", "int16", "uint32", "int32", "float16", "float32"])
@pytest.mark.parametrize(
    "options",
    [{"byteorder": ">"}, {"compression": "lzw"}, {"tile": (16, 16), "bigtiff": True}],
)
def test_tiff_depths_and_layouts(path, samples, dtype, options):
    tifffile.imwrite(path, samples(3, dtype), photometric="rgb", **options)
    assert_array_equal(stored(read_pictures(path)[0]), samples(3, dtype))


def test_planar_and_inverted_tiff(path, samples):
    planes = np.moveaxis(samples(3), 2, 0)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate")
    assert_array_equal(stored(read_pictures(path)[0]), samples(3))
    tifffile.imwrite(path, samples(1, "uint16"), photometric="miniswhite")
    assert_array_equal(stored(read_pictures(path)[0]), 65535 - samples(1, "uint16"))


def test_packed_twelve_bit_tiff(path, samples):
    values = samples(1, "uint16") >> 6
    tifffile.imwrite(path, values, bitspersample=12)
    (picture,) = read_pictures(path)
    assert_array_equal(stored(picture), values)
    assert picture.white == pytest.approx(4095 / 65535)


def test_associated_alpha_is_divided_out(path):
    pixels = np.array([[[100, 50, 0, 127], [0, 0, 0, 0]]], np.uint8)
    tifffile.imwrite(path, pixels, photometric="rgb", extrasamples=["assocalpha"])
    assert stored(read_pictures(path)[0]).tolist() == [[201, 100, 0, 127], [0, 0, 0, 0]]


def test_tiff_bands_are_pages_and_thumbnails_are_not(path, samples):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(samples(3)[:8, :8], subfiletype=1)
        tiff.write(samples(5), photometric="minisblack", planarconfig="contig")
    assert_array_equal(np.dstack([stored(page) for page in read_pictures(path)]), samples(5))


@pytest.mark.parametrize("format", ["GIF", "WEBP", "PNG"])
def test_animation_frames_are_pages(path, format):
    first, *rest = (Image.new("RGB", (9, 7), (level,) * 3) for level in (0, 100, 200))
    first.save(path, format, save_all=True, append_images=rest, lossless=True)
    assert [stored(page).flat[0] for page in read_pictures(path)] == [0, 100, 200]


@pytest.mark.parametrize("white", [4095, 65535])
def test_deep_pnm_keeps_its_values(path, samples, white):
    values = samples(3, "uint16") & white
    text = " ".join(map(str, values.flat)).encode()
    for kind, body in ((b"P6", values.astype(">u2").tobytes()), (b"P3", text)):
        path.write_bytes(kind + b"\n# 1 comment\n40 24\n%d\n" % white + body)
        (picture,) = read_pictures(path)
        assert_array_equal(stored(picture), values)
        assert picture.white == pytest.approx(white / 65535)


def test_heic_is_turned_once(fixtures):
    (picture,) = read_pictures(fixtures / "ramp_turned.heic")
    assert_allclose(picture.pixels, np.rot90(RAMP, -1), atol=0.03)
    tags = Image.Exif()
    tags.load(picture.metadata.exif)
    assert (tags[271], tags.get(274, 1)) == ("Maker", 1)


def test_phones_ten_bits_are_kept(path, fixtures):
    path.write_bytes(imagecodecs.avif_encode(np.rint(RAMP * 1023).astype("u2"), bitspersample=10))
    for source in (path, fixtures / "ramp_10_bits.heic"):
        (picture,) = read_pictures(source)
        assert (picture.depth, picture.white) == ("uint16", 1)
        assert_allclose(picture.pixels, RAMP, atol=0.02)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied(path, samples, format, orientation):
    tags = Image.Exif()
    tags[274] = orientation
    Image.fromarray(samples()).save(path, format, exif=tags)
    with Image.open(path) as image:
        assert_array_equal(stored(read_pictures(path)[0]), ImageOps.exif_transpose(image))


def test_cmyk_goes_through_its_profile_and_leaves_it_behind(path):
    """In this profile all ink is neutral, and any of it at full strength gives black."""
    curve, lab_of_corners = bytes(range(256)), bytes([255, 128, 128] + [0, 128, 128] * 15)
    identity = struct.pack(">9i", *(65536 * np.eye(3, dtype=int)).flat)
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + identity + curve * 4
    table += lab_of_corners + curve * 3
    header = struct.pack(">I4xI", 144 + len(table), 0x02100000) + b"scnrCMYKLab " + bytes(12)
    directory = struct.pack(">I4sII", 1, b"A2B0", 144, len(table))
    profile = (header + b"acsp").ljust(128, b"\0") + directory + table
    inks = np.array([[[0, 0, 0, 0], [255, 0, 0, 0]]], np.uint8)
    tifffile.imwrite(path, inks, photometric="separated", iccprofile=profile)
    (picture,) = read_pictures(path)
    assert_allclose(stored(picture), [[255] * 3, [0] * 3], atol=2)
    assert picture.icc[16:20] == b"RGB "
    assert "CMYK" in picture.notes[0]


@pytest.mark.parametrize(
    ("dtype", "low", "high", "black", "white"),
    [
        ("uint8", 0, 20, 0, 255),
        ("uint16", 100, 3000, 0, 4095),
        ("uint16", 0, 4300, 0, 4095),
        ("uint16", 0, 40000, 0, 65535),
        ("uint16", 0, 0, 0, 65535),
        ("int16", -1024, 3000, -1024, 4095),
        ("int32", 0, 50000, 0, 65535),
        ("float32", -0.02, 1.05, 0, 1),
        ("float32", 0, 0, 0, 1),
        ("float32", -300, 5000, -300, 5000),
        ("float32", 280, 310, 280, 310),
        ("float32", 0, 1e-6, 0, 1e-6),
    ],
)
def test_display_range(dtype, low, high, black, white):
    picture = Picture.from_array(np.array([[low, high]], dtype))
    assert_allclose(np.multiply([picture.black, picture.white], unit(dtype)), [black, white])


@pytest.mark.parametrize(
    "format", ["PNG", "JPEG", "TIFF", "stack", "WEBP", "BMP", "GIF", "PPM", "AVIF", "HEIC"]
)
@pytest.mark.parametrize("kept", [0.05, 0.3, 0.6, 0.9])
def test_a_file_cut_short_is_refused(path, samples, fixtures, format, kept, capfd):
    if format == "stack":
        tifffile.imwrite(path, np.stack([samples(1)] * 5), compression="zlib")
    elif format == "HEIC":
        path.write_bytes((fixtures / "ramp_10_bits.heic").read_bytes())
    else:
        Image.fromarray(samples()).save(path, format)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(UserError, match="cut short") as caught:
        list(read_pictures(path))
    assert str(caught.value).startswith(f"{path}: ")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"BMW and other words, in a text file", "not an image"),
        (b"II*\0\x10\0\0\0CR\x02\0", "RAW"),
        (b"\0\0\0\x18ftypcrx ", "RAW"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(path, content, cause):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(UserError, match=f"an <b>image<b>.jpg: .*{cause}"):
        read_pictures(path)


def test_pages_that_link_in_a_circle_are_refused(path, samples):
    tifffile.imwrite(path, np.stack([samples(1)] * 5))
    with tifffile.TiffFile(path) as tiff:
        link, second = tiff.pages.next_page_offset, tiff.pages[1].offset
    with path.open("r+b") as file:
        file.seek(link)
        file.write(struct.pack("<I", second))
    with pytest.raises(UserError, match="damaged"):
        read_pictures(path)


def test_a_folder_and_tiffs_that_pose_as_raw(tmp_path, path, samples):
    with pytest.raises(UserError, match="is a folder"):
        read_pictures(tmp_path)
    tifffile.imwrite(path, samples(), extratags=[(50706, "B", 4, (1, 4, 0, 0), True)])
    tifffile.imwrite(tmp_path / "shot.NEF", samples())
    for raw in (path, tmp_path / "shot.NEF"):
        with pytest.raises(UserError, match=r"is damaged, or .* LibRaw does not know.*16-bit TIFF"):
            read_pictures(raw)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "GIF", "BMP", "PPM"])
def test_too_many_pixels_are_refused_from_the_header(path, format):
    Image.new("L", (291, 291)).save(path, format)
    data = path.read_bytes().replace(b"291", b"60000")
    number = ">H" if format in ("PNG", "JPEG") else "<H"
    data = data[:200].replace(*(struct.pack(number, n) for n in (291, 60000))) + data[200:]
    if format == "PNG":
        data = data[:29] + struct.pack(">I", zlib.crc32(data[12:29])) + data[33:]
    path.write_bytes(data)
    with pytest.raises(UserError, match=r"60000×60000.*limit is 500"):
        read_pictures(path)


def test_what_a_container_cannot_hold_is_refused(path, tmp_path, monkeypatch):
    Image.new("RGB", (3000, 3000)).save(path, "JPEG")
    monkeypatch.setattr(limits, "_CONTAINER_LIMIT", tmp_path / "memory.max")
    (tmp_path / "memory.max").write_text("100000000\n")
    with pytest.raises(UserError, match=r"need over 0.2 GB of memory.* 0.1 GB"):
        read_pictures(path)[0]


def test_a_dark_photograph_with_a_profile_is_not_taken_for_twelve_bits(path, samples):
    tifffile.imwrite(path, samples(3, "uint16") >> 4, iccprofile=imagecodecs.cms_profile("srgb"))
    assert read_pictures(path)[0].white == 1


def test_a_sound_file_of_a_rare_kind_is_not_called_damaged(path):
    masks = struct.pack("<3I", 0xF00, 0xF0, 0xF)
    header = struct.pack("<IiiHHI20x", 40, 2, 1, 1, 16, 3) + masks
    path.write_bytes(b"BM" + struct.pack("<I4xI", 70, 66) + header + bytes(4))
    with pytest.raises(UserError, match="this kind of BMP cannot be read"):
        read_pictures(path)
    tifffile.imwrite(path, np.zeros((4, 4), np.uint32))
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags["BitsPerSample"].overwrite(24)
    with pytest.raises(UserError, match="24-bit TIFF cannot be read"):
        read_pictures(path)
