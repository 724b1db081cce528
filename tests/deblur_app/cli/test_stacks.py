"""Microscopists' TIFFs. Inputs are deleted or blanked before a result is read by its metadata."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

COPY = "restore --blur none"
DATA = np.arange(2 * 3 * 5 * 6, dtype=np.uint16).reshape(2, 3, 5, 6)  # channels, z
OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {}</OME>'


def dataset(own, names):
    blocks = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="3">'
        f'<UUID FileName="{name}">urn:uuid:{c}</UUID></TiffData>'
        for c, name in enumerate(names)
    )
    channels = "".join(f'<Channel ID="Channel:{c}" Name="Dye µ{c}"/>' for c in range(len(names)))
    planes = "".join(
        f'<Plane TheZ="2" TheT="0" TheC="{c}" DeltaT="{c}"/>' for c in range(len(names))
    )
    return OME.format(
        f'UUID="urn:uuid:{own}"><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" '
        f'Type="uint16" SizeX="6" SizeY="5" SizeZ="3" SizeC="{len(names)}" SizeT="1" '
        f'PhysicalSizeX="0.1">{channels}{blocks}{planes}</Pixels></Image>'
    )


def write_set(folder, names, data=DATA, holder=None):
    Path(folder).mkdir(exist_ok=True)
    for c, name in enumerate(names):
        text = dataset(c, names)
        if holder and holder != name:
            text = OME.format(f'UUID="urn:uuid:{c}"><BinaryOnly MetadataFile="{holder}" UUID="x"/>')
        options = {"metadata": None, "photometric": "minisblack", "ome": False}
        tifffile.imwrite(Path(folder, name), data[c], description=text.encode(), **options)
    if holder and holder not in names:
        Path(folder, holder).write_text(dataset("x", names), "utf-8")


def read(path):
    with tifffile.TiffFile(path) as tiff:
        assert tiff.series[0].kind == "ome"
        return tiff.asarray(), tifffile.xml2dict(tiff.ome_metadata)["OME"]


def test_a_result_points_at_itself(deblur):
    write_set(".", ["x.ome.tif"])
    assert deblur(COPY, "x.ome.tif").made == ["x.ome.tif", "x_restored.ome.tif"]
    write_set(".", ["x.ome.tif"], 0 * DATA)
    pixels, ome = read("x_restored.ome.tif")
    assert_array_equal(pixels, DATA[0])
    link = ome["Image"]["Pixels"]["TiffData"]["UUID"]
    assert (link["FileName"], link["value"]) == ("x_restored.ome.tif", ome["UUID"])
    assert ome["UUID"] != "urn:uuid:0"
    assert "x_restored_restored" not in " ".join(deblur(COPY, ". --overwrite").made)
    assert "x_restored.png" in deblur(COPY, "x.ome.tif --format png").made


@pytest.mark.parametrize("holder", [None, "a.ome.tif", "set.companion.ome"])
def test_sets_of_the_same_names_stay_whole_and_apart(deblur, holder):
    for folder, data in (("one", DATA), ("two", DATA + 1)):
        write_set(folder, ["a.ome.tif", "b.ome.tif"], data, holder)
    run = deblur(COPY, "one/a.ome.tif two/b.ome.tif two/a.ome.tif one/b.ome.tif -o out")
    assert "alone" not in run.err
    for name in "ab":
        assert_array_equal(read(f"out/{name}_restored.ome.tif")[0], DATA)
        assert_array_equal(read(f"out/{name}_restored_2.ome.tif")[0], DATA + 1)


def test_one_file_of_a_set_stands_alone(deblur):
    write_set(".", ["a.ome.tif", "b.ome.tif"])
    assert "stands alone" in deblur(COPY, "b.ome.tif").err
    write_set(".", ["a.ome.tif", "b.ome.tif"], 0 * DATA)
    pixels, ome = read("b_restored.ome.tif")
    assert_array_equal(pixels, DATA[1], strict=True)
    kept = ome["Image"]["Pixels"]
    assert (kept["Channel"]["Name"], kept["PhysicalSizeX"]) == ("Dye µ1", 0.1)
    assert (kept["Plane"]["TheC"], kept["Plane"]["DeltaT"]) == (0, 1)


def test_metadata_that_cannot_be_found_is_not_pointed_at(deblur):
    write_set(".", ["a.ome.tif"], holder="gone.companion.ome")
    Path("gone.companion.ome").unlink()
    assert "OME metadata was dropped" in deblur(COPY, "a.ome.tif").err
    assert b"companion" not in Path("a_restored.ome.tif").read_bytes()


def test_a_pyramid_is_named_and_a_new_depth_is_declared(deblur):
    with tifffile.TiffWriter("x.ome.tif") as tiff:
        tiff.write(DATA[0, 0], subifds=1)
        tiff.write(DATA[0, 0, ::2, ::2], subfiletype=1)
    assert "pyramid" in deblur(COPY, "x.ome.tif --depth 32").err
    assert read("x_restored.ome.tif")[1]["Image"]["Pixels"]["Type"] == "float"


@pytest.mark.parametrize(
    "options",
    [{"imagej": True, "metadata": {"unit": "um"}}, {"resolutionunit": 3}, {"resolutionunit": 1}],
)
def test_the_resolution_keeps_its_unit(deblur, options):
    tifffile.imwrite("in.tif", DATA[:, 0], resolution=(10, 1 / 0.13), **options)
    deblur(COPY, "in.tif")
    with Image.open("in.tif") as before, Image.open("in_restored.tif") as after:
        for page in (0, 1):
            before.seek(page), after.seek(page)
            for tag in (282, 283, 296):
                assert float(after.tag_v2[tag]) == pytest.approx(float(before.tag_v2[tag]), 1e-9)


def test_imagej_s_pixel_size_reaches_other_formats_or_is_said_not_to(deblur):
    tifffile.imwrite(
        "in.tif", DATA[0, 0], imagej=True, resolution=(10, 10), metadata={"unit": "um"}
    )
    deblur(COPY, "in.tif -o out.png")
    with Image.open("out.png") as image:
        assert_allclose(image.info["dpi"], 25_400 / 0.1)
    assert "no place for the resolution" in deblur(COPY, "in.tif -o out.jpg").err
