"""An open picture, ready for the screen. No Qt here, so that a worker can load it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from numpy.typing import NDArray

from deblur_app.errors import UserError, one_line
from deblur_app.files.formats import output_ending, output_name, split_name
from deblur_app.files.geometry import Geometry, Volume, geometry_of
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.gui.model.edits import Edit
from deblur_app.gui.model.history import History
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.levels import Levels
from deblur_app.gui.model.store import PictureKey
from deblur_app.pipeline.classroom.saved import ENDING, Classroom, load_classroom
from deblur_app.pipeline.samples import Sample

ONE_PAGE = Geometry((Volume((0,)),))
_SAMPLED_PLANES = 5


@dataclass(frozen=True)
class Stored:
    """What the store had of a picture when it was opened."""

    history: History[Edit] | None
    is_exported: bool = False
    problem: str = ""


@dataclass(frozen=True, eq=False)
class Document:
    name: str
    stem: str
    """What the names of files made from it begin with."""
    pages: Sequence[Picture]
    index: int
    picture: Picture
    layer: Layer
    path: Path | None = None
    ending: str = ".png"
    """That of a format which holds all of it."""
    is_sample: bool = False
    classroom: Classroom | None = None
    """The saved set-up that it came in."""
    geometry: Geometry = ONE_PAGE
    ranges: dict[Volume, Levels] = field(default_factory=dict)
    """Of the volumes seen so far. Their planes share one, so that dim planes look dim."""
    key: PictureKey | None = None
    """What the store knows its file by."""
    stored: Stored | None = None

    @property
    def volume(self) -> Volume:
        return self.geometry.volume_of(self.index)

    @property
    def levels(self) -> Levels:
        return self.ranges.get(self.volume) or Levels(self.picture.black, self.picture.white)


@dataclass(frozen=True, eq=False)
class Pasted:
    name: str
    rgba: NDArray

    def picture(self) -> Picture:
        grey = (self.rgba[..., :2] == self.rgba[..., 2:3]).all()
        opaque = (self.rgba[..., 3] == 255).all()
        channels = ([0] if grey else [0, 1, 2]) + ([] if opaque else [3])
        return Picture.from_array(self.rgba[..., channels])


@dataclass(frozen=True)
class OtherPage:
    document: Document
    index: int


Source = Path | Sample | Pasted | OtherPage | Document


def is_classroom(source: Source) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ENDING


def load(source: Source) -> Document:
    if isinstance(source, Document):  # the other mode's
        return replace(source, classroom=None, path=None) if source.classroom else source
    if isinstance(source, Path) and is_classroom(source):
        room, path = load_classroom(source), source.absolute()
        picture = room.original
        layer = render(picture)
        return Document(room.name, source.stem, [picture], 0, picture, layer, path, classroom=room)
    if isinstance(source, OtherPage):
        picture = source.document.pages[source.index]
        turned = replace(
            source.document, index=source.index, picture=picture, layer=render(picture)
        )
        return _with_range(turned)
    if isinstance(source, Path):
        pages = read_pictures(source)
        picture, ending = pages[0], output_ending(source, pages.format, len(pages))
        name, path = one_line(source.name), source.absolute()
        stem, ending = split_name(output_name(source, ending))
        document = Document(name, stem, pages, 0, picture, render(picture), path, ending)
        geometry = geometry_of(picture.metadata, len(pages))
        return _with_range(replace(document, geometry=geometry, key=PictureKey.of(source)))
    picture = source.picture()
    is_sample = isinstance(source, Sample)
    name = source.title if isinstance(source, Sample) else source.name
    return Document(name, source.name, [picture], 0, picture, render(picture), is_sample=is_sample)


def _with_range(document: Document) -> Document:
    pages, first = document.volume.pages, document.picture
    if len(pages) == 1 or first.depth == "uint8" or document.volume in document.ranges:
        return document
    ranges = [(first.black, first.white)]
    for at in {(2 * n + 1) * len(pages) // (2 * _SAMPLED_PLANES) for n in range(_SAMPLED_PLANES)}:
        try:
            plane = document.pages[pages[at]]
        except UserError:
            continue  # it is reported when it is turned to
        if (plane.depth, plane.shape) != (first.depth, first.shape):
            return document
        ranges.append((plane.black, plane.white))
    blacks, whites = zip(*ranges, strict=True)
    document.ranges[document.volume] = Levels(min(blacks), max(whites))
    return document
