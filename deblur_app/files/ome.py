"""OME-XML, which names the files that hold a dataset's planes. A result's must name results."""

import math
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path, PureWindowsPath
from xml.dom.minidom import Document, Element, parseString
from xml.parsers.expat import ExpatError

from tifffile import TiffFileError, tiffcomment

Plane = tuple[int, ...]
"""Its z, channel and time."""

_PIXEL_TYPES = {"float32": "float", "float64": "double"}
_PYRAMID = "openmicroscopy.org/PyramidResolution"
_DAMAGE = (ExpatError, ValueError, LookupError, OSError, ArithmeticError)
_NANOMETRES = {
    **dict.fromkeys(("um", "µm", "μm", "\\u00b5m", "micron", "microns", "micrometer"), 1e3),
    **dict.fromkeys(("å", "\\u00c5", "\\u212b", "a", "angstrom", "angstroms"), 0.1),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1.0),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e6),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e7),
    **dict.fromkeys(("m", "meter", "metre"), 1e9),
    **{"pm": 1e-3, "micrometre": 1e3},
}
_INDICES = {"Oil": 1.515, "Water": 1.333, "WaterDipping": 1.333, "Glycerol": 1.47, "Air": 1.0}


@dataclass(frozen=True)
class Image:
    """One of a file's images. Lengths are in nanometres, and 0 where they are not given."""

    planes: dict[Plane, int]
    """Those in this file, each with its page."""
    voxel: tuple[float, float, float]
    objective: dict[str, float]
    colours: list[dict[str, float]]

    def optics(self, channel: int) -> dict[str, float]:
        found = self.objective | (self.colours[channel] if channel < len(self.colours) else {})
        return {name: value for name, value in found.items() if value}


def nanometres(unit: str) -> float:
    """The length of a metric unit, or 0 if the unit is not one."""
    return _NANOMETRES.get(unit.strip().lower(), 0.0)


def images(text: str, pages: int) -> list[Image]:
    """Of XML from ``whole``."""
    root, found = _root(text), []
    own = root.getAttribute("UUID")
    for image in _all(root, "Image"):
        (pixels,) = _all(image, "Pixels")
        blocks = _all(pixels, "TiffData")
        ours = [b for b in blocks if all(_text(link) == own for link in _all(b, "UUID"))]
        planes = dict(pair for block in ours for pair in _planes(pixels, block, pages))
        step, down, across = (_length(pixels, f"PhysicalSize{axis}", "um") for axis in "ZYX")
        colours = [
            {
                "wavelength": _length(channel, "EmissionWavelength", "nm"),
                "excitation": _length(channel, "ExcitationWavelength", "nm"),
            }
            for channel in _all(pixels, "Channel")
        ]
        found.append(
            Image(planes, (step, down or across, across), _objective(root, image), colours)
        )
    return found


def _objective(root: Element, image: Element) -> dict[str, float]:
    settings, lenses = _all(image, "ObjectiveSettings")[:1], _all(root, "Objective")
    lenses = [
        n for n in lenses if all(n.getAttribute("ID") == s.getAttribute("ID") for s in settings)
    ]
    found = {}
    if len(lenses) == 1:
        found["na"] = float(lenses[0].getAttribute("LensNA") or 0)
        found["index"] = _INDICES.get(lenses[0].getAttribute("Immersion"), 0.0)
    for each in settings:
        index = each.getAttribute("RefractiveIndex") or _INDICES.get(each.getAttribute("Medium"))
        found["index"] = float(index or found.get("index", 0))
    return found


def _length(element: Element, attribute: str, usual: str) -> float:
    unit = nanometres(element.getAttribute(f"{attribute}Unit") or usual)
    return float(element.getAttribute(attribute) or 0) * unit


def whole(text: str, path: Path) -> str | None:
    """The file's XML, fetched if it only says where that is, and with the file's own UUID on top.

    None if it is damaged, cannot be found, or does not say which of its planes are in this file.
    """
    try:
        root = _root(text)
        own = root.getAttribute("UUID")
        for pointer in _all(root, "BinaryOnly"):
            holder = path.with_name(_file_name(pointer, "MetadataFile"))
            if not holder.is_file():
                return None
            root = _root(_xml_in(holder))
    except _DAMAGE:
        return None
    files = {_text(link): _file_name(link) for link in _all(root, "UUID")}
    if files and own not in files:
        named = [key for key, name in files.items() if name == path.name or len(files) == 1]
        if not named and all(_all(data, "UUID") for data in _all(root, "TiffData")):
            return None
        own = named[0] if named else own
    if own:
        root.setAttribute("UUID", own)
    return _serialised(root)


def other_files(text: str) -> list[str]:
    """The names of the rest of the set that this file belongs to."""
    root = _root(text)
    links = (link for link in _all(root, "UUID") if _text(link) != root.getAttribute("UUID"))
    return list(dict.fromkeys(map(_file_name, links)))


def for_result(
    text: str, name: str, results: Mapping[str, str], pages: int, depth: str | None
) -> str | None:
    """The XML for the result ``name``. ``depth`` is its sample type, if that has changed.

    ``results`` has the result's name for each of ``other_files``. Without them the result stands
    alone, with its own planes; None if those do not make a whole stack.
    """
    root = _root(text)
    own = root.getAttribute("UUID")
    if any(other not in results for other in other_files(text)):
        try:
            _keep_own_planes(root, own, pages)
        except _DAMAGE:
            return None
    for link in _all(root, "UUID"):
        result = name if _text(link) == own else results[_file_name(link)]
        identity = _new_uuid(_text(link), result)
        link.setAttribute("FileName", result)
        link.childNodes[:] = []
        link.appendChild(_document(link).createTextNode(identity))
    if own:
        root.setAttribute("UUID", _new_uuid(own, name))
    for pixels in _all(root, "Pixels"):
        if pixels.hasAttribute("BigEndian"):
            pixels.setAttribute("BigEndian", "false")
        if depth:
            pixels.setAttribute("Type", _PIXEL_TYPES.get(depth, depth))
            if pixels.hasAttribute("SignificantBits"):
                pixels.removeAttribute("SignificantBits")
    for annotation in _all(root, "MapAnnotation"):
        if annotation.getAttribute("Namespace") == _PYRAMID:
            _remove_with_references(root, annotation)
    return _serialised(root)


def _xml_in(path: Path) -> str | bytes:
    try:
        return tiffcomment(path) or ""
    except TiffFileError:
        return path.read_bytes()


def _keep_own_planes(root: Element, own: str, pages: int) -> None:
    for image in _all(root, "Image"):
        (pixels,) = _all(image, "Pixels")
        blocks = _all(pixels, "TiffData")
        ours = [b for b in blocks if all(_text(link) == own for link in _all(b, "UUID"))]
        if not ours:
            _remove_with_references(root, image)
        elif len(ours) < len(blocks):
            planes = dict(pair for block in ours for pair in _planes(pixels, block, pages))
            _cut_down(pixels, planes, blocks, ours[0])


def _planes(pixels: Element, block: Element, pages: int) -> Iterator[tuple[Plane, int]]:
    """Each plane of a ``TiffData`` element, with its page."""
    sizes = {axis: _number(pixels, f"Size{axis}") for axis in "ZCT"}
    sizes["C"] //= _samples_per_pixel(pixels)
    order = pixels.getAttribute("DimensionOrder")[2:]
    strides = {axis: math.prod(sizes[a] for a in order[: order.index(axis)]) for axis in "ZCT"}
    first = sum(_number(block, f"First{axis}") * strides[axis] for axis in "ZCT")
    count = _number(block, "PlaneCount", 1 if block.hasAttribute("IFD") else pages)
    for step in range(min(count, pages)):
        plane = tuple((first + step) // strides[axis] % sizes[axis] for axis in "ZCT")
        yield plane, _number(block, "IFD") + step


def _cut_down(
    pixels: Element, planes: dict[Plane, int], blocks: list[Element], model: Element
) -> None:
    kept = [sorted(set(values)) for values in zip(*planes, strict=True)]
    if len(planes) != math.prod(map(len, kept)):
        raise ValueError("the planes are not a grid")

    def renumber(element: Element, prefix: str, plane: Plane) -> None:
        for axis, values, value in zip("ZCT", kept, plane, strict=True):
            element.setAttribute(prefix + axis, str(values.index(value)))

    for axis, values in zip("ZCT", kept, strict=True):
        size = len(values) * (_samples_per_pixel(pixels) if axis == "C" else 1)
        pixels.setAttribute(f"Size{axis}", str(size))
    for plane in sorted(product(*kept), key=planes.__getitem__):
        block = model.cloneNode(deep=True)
        assert block is not None
        renumber(block, "First", plane)
        block.setAttribute("IFD", str(planes[plane]))
        block.setAttribute("PlaneCount", "1")
        pixels.insertBefore(block, blocks[0])
    others = [c for index, c in enumerate(_all(pixels, "Channel")) if index not in kept[1]]
    for element in _all(pixels, "Plane"):
        if (plane := tuple(_number(element, f"The{axis}") for axis in "ZCT")) in planes:
            renumber(element, "The", plane)
        else:
            others.append(element)
    for element in blocks + others:
        pixels.removeChild(element)


def _remove_with_references(root: Element, target: Element) -> None:
    identity = target.getAttribute("ID")
    references = _all(root, "ImageRef") + _all(root, "AnnotationRef")
    for element in [target, *(r for r in references if r.getAttribute("ID") == identity)]:
        if element.parentNode:
            element.parentNode.removeChild(element)


def _samples_per_pixel(pixels: Element) -> int:
    return next((_number(c, "SamplesPerPixel", 1) for c in _all(pixels, "Channel")), 1)


def _new_uuid(old: str, name: str) -> str:
    """Derived, so that each file of a set arrives at the same for the others."""
    return uuid.uuid5(uuid.NAMESPACE_URL, ascii((old, name))).urn


def _root(text: str | bytes) -> Element:
    root = parseString(text).documentElement
    assert root is not None
    return root


def _document(element: Element) -> Document:
    assert element.ownerDocument is not None
    return element.ownerDocument


def _serialised(root: Element) -> str:
    """In ASCII, as TIFF wants its texts."""
    text = '<?xml version="1.0" encoding="UTF-8"?>' + root.toxml()
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _all(parent: Element, name: str) -> list[Element]:
    """Those of OME's own namespace: annotations may hold any XML."""
    return list(parent.getElementsByTagNameNS(parent.namespaceURI or "*", name))


def _text(link: Element) -> str:
    return "".join(node.nodeValue or "" for node in link.childNodes).strip() or _file_name(link)


def _file_name(element: Element, attribute: str = "FileName") -> str:
    return PureWindowsPath(element.getAttribute(attribute)).name


def _number(element: Element, attribute: str, default: int = 0) -> int:
    return int(element.getAttribute(attribute) or default)
