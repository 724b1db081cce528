import io
import struct
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from deblur_app.errors import UserError
from deblur_app.files.formats import output_ending
from deblur_app.files.reading import read_pictures
from deblur_app.files.writing import write_pictures

KINDS = [{}, {"progressive": True}, {"restart_marker_blocks": 1}, {"optimize": True}]
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(99)


def opened(path):
    return Image.open(io.BytesIO(path.read_bytes()))


def jpeg(pixels, format="JPEG", **options):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), format, **options)
    return buffer.getvalue()


def packet(attributes="", elements=""):
    return f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"
 xmlns:t="http://ns.adobe.com/tiff/1.0/" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"
 xmlns:GCamera="http://ns.google.com/photos/1.0/camera/"
 xmlns:Container="http://ns.google.com/photos/1.0/container/"
 xmlns:Item="http://ns.google.com/photos/1.0/container/item/" {attributes}>{elements}
</rdf:Description></rdf:RDF></x:xmpmeta>""".encode()


@pytest.mark.parametrize("options", KINDS)
@pytest.mark.parametrize("cut", [1, 2])
def test_only_the_end_marker_is_missing(tmp_path, samples, options, cut):
    whole = jpeg(samples(), **options)
    (tmp_path / "in.jpg").write_bytes(whole[:-cut])
    (picture,) = read_pictures(tmp_path / "in.jpg")
    assert_array_equal(np.rint(255 * picture.pixels), Image.open(io.BytesIO(whole)))
    write_pictures(tmp_path / "out.jpg", [picture])
    assert (tmp_path / "out.jpg").read_bytes() == whole


@pytest.mark.parametrize("options", KINDS)
def test_much_is_missing(tmp_path, samples, options):
    """Also where the cut falls between two scans or restart intervals."""
    whole = jpeg(samples(), **options)
    last = len(whole) - 200
    markers = [at for at in range(3, last) if whole[at] == 255 and whole[at + 1]]
    cut = [whole[:end] for end in (*markers, *range(last, 99, -61))]
    for data in (*cut, whole[:-200] + bytes(2000)):
        (tmp_path / "in.jpg").write_bytes(data)
        with pytest.raises(UserError, match="cut short"):
            read_pictures(tmp_path / "in.jpg")[0]


@pytest.mark.parametrize("options", [*KINDS, {"subsampling": 0}, {"subsampling": 1}])
@pytest.mark.parametrize("channels", [(), (3,)])
def test_a_short_tail_is_left_out_and_every_other_pixel_is_true(tmp_path, options, channels):
    pixels = np.random.default_rng(0).integers(0, 256, (500, 90, *channels), np.uint8)
    whole = jpeg(pixels, **options)
    truth = np.asarray(Image.open(io.BytesIO(whole)))
    for data in (*(whole[:-cut] for cut in (12, 40, 150, 333)), whole[:-90] + b"\xff\xd9"):
        (tmp_path / "in.jpg").write_bytes(data)
        (picture,) = read_pictures(tmp_path / "in.jpg")
        known = np.isfinite(picture.pixels)
        if data.endswith(b"\xff\xd9") and known.all():
            continue  # a decoder may finish a marked file without the grey that gives it away
        assert_array_equal(np.rint(255 * picture.pixels[known]), truth[known])
        assert f"last {np.atleast_3d(~known)[..., 0].sum():,} pixels" in picture.notes[0]
        assert picture.jpeg is None


def test_an_end_marker_does_not_make_up_for_pixels_and_grey_is_no_fault(convert, samples):
    with pytest.raises(UserError, match="cut short"):
        convert(jpeg(samples())[:-400] + b"\xff\xd9", ".png")
    for options in KINDS:
        path, _ = convert(jpeg(np.full((24, 40, 3), 128, np.uint8), **options), ".png")
        assert (imagecodecs.imread(path) == 128).all()


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("options", [{"level": 95}, {"lossless": True}])
def test_twelve_bits_are_kept(convert, tmp_path, samples, channels, options):
    data = imagecodecs.jpeg8_encode(samples(channels, "u2") >> 4, bitspersample=12, **options)
    tags = Image.Exif()
    tags[274] = 6
    block = tags.tobytes()
    data = data[:2] + struct.pack(">HH", 0xFFE1, len(block) + 2) + block + data[2:]
    path, notes = convert(data[:-2], ".png")
    assert_array_equal(imagecodecs.imread(path) >> 4, np.rot90(imagecodecs.jpeg8_decode(data), -1))
    assert notes == ""
    source = read_pictures(tmp_path / "in")
    assert output_ending(tmp_path / "in.jpg", source.format, 1) == ".png"


@pytest.mark.parametrize("format", ["JPEG", "WEBP"])
@pytest.mark.parametrize(
    "xmp", [packet('t:Orientation="6"'), packet("", "<t:Orientation>6</t:Orientation>")]
)
def test_orientation_in_xmp_is_applied_unless_exif_has_one(convert, samples, format, xmp):
    data = jpeg(samples(), format, xmp=xmp)
    path, _ = convert(data, ".png")
    assert_allclose(opened(path), np.rot90(Image.open(io.BytesIO(data)), -1))
    assert opened(path).info["xmp"] == xmp.replace(b"6", b"1")
    tags = Image.Exif()
    tags[274] = 1
    assert opened(convert(jpeg(samples(), format, xmp=xmp, exif=tags), ".png")[0]).width == 40


@pytest.mark.parametrize("ending", [".jpg", ".png"])
def test_a_gain_map_and_a_video_are_named_and_no_longer_pointed_at(convert, samples, ending):
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{name}"/></rdf:li>'
        for name in ("Primary", "GainMap", "MotionPhoto")
    )
    xmp = packet(
        'hdrgm:Version="1.0" GCamera:MotionPhoto="1" GCamera:BurstID="7"',
        f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>",
    )
    path, notes = convert(jpeg(samples(), xmp=xmp) + jpeg(samples(1)) + VIDEO, ending)
    assert "gain map was dropped" in notes
    assert "video was dropped" in notes
    description = ElementTree.fromstring(opened(path).info["xmp"])[0][0]
    assert (sorted(description.attrib.values()), len(description)) == (["4", "7"], 0)


def test_attachments_that_no_xmp_mentions(convert, tmp_path, samples):
    hdr = np.dstack([samples(3, "float16"), np.ones((24, 40), "float16")])
    assert convert(imagecodecs.ultrahdr_encode(hdr), ".jpg")[1].count("dropped") == 1
    assert "gain map" in convert(imagecodecs.ultrahdr_encode(hdr), ".jpg")[1]
    stereo = jpeg(samples(), "MPO", save_all=True, append_images=[Image.fromarray(samples())])
    assert "second picture" in convert(stereo, ".jpg")[1]
    assert "video" in convert(jpeg(samples()) + VIDEO, ".jpg")[1]
    assert write_pictures(tmp_path / "copy.jpg", read_pictures(tmp_path / "in")) == []
    assert (tmp_path / "copy.jpg").read_bytes().endswith(VIDEO)
