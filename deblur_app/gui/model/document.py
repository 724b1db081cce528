"""An open picture, ready for the screen. No Qt here, so that a worker can load it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from numpy.typing import NDArray

from deblur_app.errors import one_line
from deblur_app.files.formats import output_ending
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.gui.model.layers import Layer, render
from deblur_app.pipeline.classroom.saved import ENDING, Classroom, load_classroom
from deblur_app.pipeline.samples import Sample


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
        return replace(source.document, index=source.index, picture=picture, layer=render(picture))
    if isinstance(source, Path):
        pages = read_pictures(source)
        picture, ending = pages[0], output_ending(source, pages.format, len(pages))
        name, path = one_line(source.name), source.absolute()
        return Document(name, source.stem, pages, 0, picture, render(picture), path, ending)
    picture = source.picture()
    is_sample = isinstance(source, Sample)
    name = source.title if isinstance(source, Sample) else source.name
    return Document(name, source.name, [picture], 0, picture, render(picture), is_sample=is_sample)
