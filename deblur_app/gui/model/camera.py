"""Where the user is looking. Canvases that share one camera zoom and pan together."""

import math

from PySide6.QtCore import QObject, QPointF, QSizeF, Signal

from deblur_app.files.specs import Region
from deblur_app.gui.model.levels import Levels

_MARGIN = 16
_MAX_ZOOM = 64.0
_STOPS = tuple(sorted(base * 2.0**power for power in range(-8, 7) for base in (1, 1.5)))


class Camera(QObject):
    """Lengths on screen are in device pixels, so that 100 % is one pixel each on any display."""

    changed = Signal()
    shaded = Signal()
    """The levels have changed."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.shape = (0, 0)
        self.levels: Levels | None = None
        """None for each picture's own."""
        self._port = QSizeF(800, 600)
        self._zoom: float | None = None
        self._centre = QPointF()

    def look_at(self, shape: tuple[int, ...]) -> None:
        if shape[:2] != self.shape:
            self.shape = (shape[0], shape[1])
            self.fit()

    def show_with(self, levels: Levels | None) -> None:
        self.levels = levels
        self.shaded.emit()

    def set_port(self, size: QSizeF) -> None:
        if size != self._port:
            self._port = size
            self.changed.emit()

    @property
    def fitted(self) -> bool:
        return self._zoom is None

    @property
    def zoom(self) -> float:
        return self._zoom or self._fit_zoom()

    @property
    def centre(self) -> QPointF:
        """The point of the image in the middle of the canvas. No pan shows needless void."""

        def held(wanted: float, side: int, port: float) -> float:
            half = port / self.zoom / 2
            return side / 2 if 2 * half >= side else min(max(wanted, half), side - half)

        return QPointF(
            held(self._centre.x(), self.shape[1], self._port.width()),
            held(self._centre.y(), self.shape[0], self._port.height()),
        )

    def visible(self) -> Region:
        def span(middle: float, side: int, port: float) -> slice:
            half = port / self.zoom / 2
            return slice(max(0, math.floor(middle - half)), min(side, math.ceil(middle + half)))

        return (
            span(self.centre.y(), self.shape[0], self._port.height()),
            span(self.centre.x(), self.shape[1], self._port.width()),
        )

    def fit(self) -> None:
        self._zoom = None
        self.changed.emit()

    def zoom_to(self, zoom: float, anchor: QPointF | None = None) -> None:
        """The anchor, a point of the image, stays where it is on screen."""
        zoom = min(max(zoom, min(self._fit_zoom(), 1.0)), _MAX_ZOOM)
        anchor = self.centre if anchor is None else anchor
        self._centre = anchor + (self.centre - anchor) * (self.zoom / zoom)
        self._zoom = zoom
        self.changed.emit()

    def zoom_in(self) -> None:
        self.zoom_to(next((stop for stop in _STOPS if stop > self.zoom * 1.05), self.zoom))

    def zoom_out(self) -> None:
        self.zoom_to(next((stop for stop in _STOPS[::-1] if stop < self.zoom / 1.05), self.zoom))

    def centre_on(self, point: QPointF) -> None:
        self._centre = point
        self.changed.emit()

    def pan(self, by: QPointF) -> None:
        self._centre = self.centre + by / self.zoom
        self.changed.emit()

    def _fit_zoom(self) -> float:
        across = max(self._port.width() - _MARGIN, 1) / max(self.shape[1], 1)
        return min(across, max(self._port.height() - _MARGIN, 1) / max(self.shape[0], 1), _MAX_ZOOM)
