"""Under the picture of a file with several pages: a slider for each of its axes."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from deblur_app.files.geometry import Volume
from deblur_app.gui.model.document import Document, OtherPage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.parts import explained, hold_width, label, row

_AXES = ("Z", "Channel", "Frame")


class PageSliders(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self.sliders = {axis: QSlider(Qt.Orientation.Horizontal) for axis in _AXES}
        self._labels = {axis: hold_width(label(), "Channel 00 of 00", 4, True) for axis in _AXES}
        self._rows = {axis: row(self._labels[axis], self.sliders[axis]) for axis in _AXES}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 4, 12, 0)
        layout.setSpacing(18)
        for axis, slider in self.sliders.items():
            explained(slider, axis, "The page on show. A TIFF or FITS export has them all")
            slider.valueChanged.connect(partial(self._turn, axis))
            layout.addWidget(self._rows[axis], 2 if axis == "Z" else 1)

    def refresh(self) -> None:
        document = self._state.document
        self.setVisible(document is not None and len(document.pages) > 1)
        if document is None or self._state.opener.busy:
            return
        volume, frames = document.volume, _frames(document, document.volume.channel)
        places = {
            "Z": (volume.pages.index(document.index), len(volume.pages)),
            "Channel": (volume.channel, document.geometry.channels),
            "Frame": (frames.index(volume), len(frames)),
        }
        for axis, (at, count) in places.items():
            name = axis if document.geometry.is_stated else "Page"
            self._rows[axis].setVisible(count > 1)
            self._labels[axis].setText(f"{name} {at + 1} of {count}")
            with QSignalBlocker(slider := self.sliders[axis]):
                slider.setRange(0, count - 1)
                slider.setValue(at)

    def _turn(self, axis: str, _: int) -> None:
        document, (z, channel, frame) = self._state.document, self.sliders.values()
        if document and (frames := _frames(document, channel.value())):
            pages = frames[min(frame.value(), len(frames) - 1)].pages
            self._state.open(OtherPage(document, pages[min(z.value(), len(pages) - 1)]))


def _frames(document: Document, channel: int) -> list[Volume]:
    return [volume for volume in document.geometry.volumes if volume.channel == channel]
