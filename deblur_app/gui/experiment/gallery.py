"""Pictures in a grid, each under its caption, which covers none of it."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QEvent, QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import Region
from deblur_app.gui.look import theme
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.widgets.canvas import PickableCanvas

_PADDING = 4
_LEAST_HEIGHT = 30
_LEGIBLE = "GRABK-m  "
_ONE_LINE = "Pseudoinverse, regularised   00.0 dB at step 000"


class Thumbnail(PickableCanvas):
    """A picture that leaves its caption, a name and perhaps a line of detail, to its gallery."""

    def __init__(self, camera: Camera, name: str, leads: bool = False) -> None:
        super().__init__(camera, name, leads)
        self.setMinimumSize(1, 1)

    def display(self, layers: Sequence[Layer], caption: str, marks: Sequence[Region] = ()) -> None:
        if caption != self.caption and (gallery := self.parentWidget()):
            gallery.update()
        super().display(layers, caption, marks)

    def paint_caption(self, painter: QPainter, text: str, right: bool = False) -> None:
        pass


class Gallery(QWidget):
    def __init__(self, camera: Camera, most_rows: int = 3) -> None:
        """The camera is that of the pictures, whose shape decides the grid."""
        super().__init__()
        self._camera, self._most_rows = camera, most_rows
        self._placed: list[Thumbnail] = []
        self._strip = 0
        camera.changed.connect(self._arrange)

    def place(self, thumbnails: list[Thumbnail]) -> None:
        """Shows these of its children, and hides the others."""
        self._placed = thumbnails
        for child in self.findChildren(Thumbnail):
            child.setVisible(child in thumbnails)
        self._arrange()

    def minimumSizeHint(self) -> QSize:
        return QSize(300, 80)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.FontChange):
            self._arrange()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().canvas))
            painter.setPen(QColor(theme.current().text))
            for thumbnail in self._placed:
                strip = QRect(thumbnail.x(), thumbnail.y() - self._strip, thumbnail.width(), 0)
                strip.setHeight(self._strip)
                text = self._fitted(thumbnail.caption, strip.width() - 2 * _PADDING)
                painter.drawText(
                    strip, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, text
                )

    def _fitted(self, caption: str, width: int) -> str:
        metrics, lines = self.fontMetrics(), caption.split("\n")
        if self._strip < 2 * metrics.lineSpacing():
            lines = ["   ".join(lines)]
        elif metrics.horizontalAdvance(lines[-1]) > width:
            lines[-1] = lines[-1].partition(" at step")[0]
        return "\n".join(metrics.elidedText(x, Qt.TextElideMode.ElideMiddle, width) for x in lines)

    def _arrange(self) -> None:
        """Uses as many rows as make the pictures largest."""
        if not self._placed:
            return
        height, width = (max(side, 1) for side in self._camera.shape)

        def cell(rows: int) -> tuple[int, int, int]:
            """The width and the height for a picture, and the height for its caption."""
            across, metrics = (
                self.width() // math.ceil(len(self._placed) / rows),
                self.fontMetrics(),
            )
            lines = 1 if across >= metrics.horizontalAdvance(_ONE_LINE) else 2
            strip = lines * metrics.lineSpacing() + _PADDING
            return across, max(self.height() // rows - strip, 1), strip

        def merit(rows: int) -> tuple[int, float]:
            """Captions that can be read come before large pictures."""
            across, down, _ = cell(rows)
            legible = min(across, self.fontMetrics().horizontalAdvance(_LEGIBLE))
            return legible * (down >= _LEAST_HEIGHT), min(across / width, down / height)

        rows = max(range(1, self._most_rows + 1), key=merit)
        (across, down, self._strip), columns = cell(rows), math.ceil(len(self._placed) / rows)
        if self._camera.fitted:  # or the caption would float far above its picture
            down = min(down, across * height // width + 4 * _PADDING)
        top = (self.height() - rows * (down + self._strip)) // 2 + self._strip
        for index, thumbnail in enumerate(self._placed):
            row, column = divmod(index, columns)
            thumbnail.setGeometry(column * across, top + row * (down + self._strip), across, down)
        self.update()
