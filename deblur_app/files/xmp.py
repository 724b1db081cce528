"""Reading and editing XMP in place, so that all else in the packet stays byte for byte."""

import re

_TIFF = b"http://ns.adobe.com/tiff/1.0/"
_GOOGLE = b"http://ns.google.com/photos/"
_ANY = rb"[\w.-]+"
GAIN_MAP, VIDEO, DEPTH_MAP = "HDR gain map", "motion video", "depth map"

# Properties that speak of data outside the picture: their namespace and names, and that data.
_POINTERS = (
    (b"http://ns.adobe.com/hdr-gain-map/1.0/", _ANY, GAIN_MAP),
    (b"http://ns.apple.com/HDRGainMap/1.0/", _ANY, GAIN_MAP),
    (_GOOGLE + b"1.0/camera/", rb"(?:MotionPhoto|MicroVideo)\w*", VIDEO),
    (_GOOGLE + b"1.0/depthmap/", _ANY, DEPTH_MAP),
    (_GOOGLE + b"dd/1.0/device", _ANY, DEPTH_MAP),
    (_GOOGLE + b"1.0/image/", _ANY, None),
    (_GOOGLE + b"1.0/container/", _ANY, None),
    (_GOOGLE + b"1.0/container/item/", _ANY, None),
    (b"http://ns.adobe.com/xmp/note/", b"HasExtendedXMP", "extended XMP"),
)
_CONTAINER_ITEMS = {b"GainMap": GAIN_MAP, b"MotionPhoto": VIDEO, b"Depth": DEPTH_MAP}


def take_orientation(xmp: bytes) -> tuple[int | None, bytes]:
    """The orientation, if there is one, and the packet for the picture once it is upright."""
    prefix = b"|".join([b"tiff", *_prefixes(xmp, _TIFF)])
    pattern = re.compile(rb"""([<\s](?:%s):Orientation\s*(?:=\s*["']|>)\s*)(\d)""" % prefix)
    found = pattern.search(xmp)
    return int(found[2]) if found else None, pattern.sub(rb"\g<1>1", xmp)


def take_attachments(xmp: bytes) -> tuple[list[str], bytes]:
    """What the packet says is stored beside the picture, and the packet without saying so."""
    items = re.findall(rb""":Semantic\s*(?:=\s*["']|>)\s*(\w+)""", xmp)
    found = [_CONTAINER_ITEMS[item] for item in items if item in _CONTAINER_ITEMS]
    is_still = re.search(rb""":(?:MotionPhoto|MicroVideo)\s*(?:=\s*["']|>)\s*0""", xmp)
    for namespace, names, attachment in _POINTERS:
        before, xmp = xmp, without(xmp, namespace, names)
        if attachment and xmp != before and not (attachment == VIDEO and is_still):
            found.append(attachment)
    for namespace, _, _ in _POINTERS if found else ():
        for prefix in _prefixes(xmp, namespace):
            if not re.search(rb"[<\s]%s:" % prefix, xmp):
                xmp = re.sub(rb"""\s+xmlns:%s\s*=\s*("[^"]*"|'[^']*')""" % prefix, b"", xmp)
    return found, xmp


def without(xmp: bytes, namespace: bytes, names: bytes = _ANY) -> bytes:
    """Less the properties of that namespace whose names match, as elements or as attributes."""
    for prefix in _prefixes(xmp, namespace):
        name = rb"%s:(?:%s)" % (prefix, names)
        xmp = re.sub(rb"(?s)<(%s)(?=[\s/>])[^>]*?(?:/>|>.*?</\1\s*>)" % name, b"", xmp)
        xmp = re.sub(rb"""\s%s\s*=\s*("[^"]*"|'[^']*')""" % name, b"", xmp)
    return xmp


def _prefixes(xmp: bytes, namespace: bytes) -> list[bytes]:
    declaration = rb"""xmlns:([\w.-]+)\s*=\s*["']%s/?["']""" % re.escape(namespace.rstrip(b"/"))
    return [re.escape(prefix) for prefix in dict.fromkeys(re.findall(declaration, xmp))]
