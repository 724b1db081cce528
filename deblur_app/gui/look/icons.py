"""Line icons on a 20-unit grid, drawn in the theme's colours."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton

from deblur_app.gui.look import theme

_PATHS = {
    "open": "M2.5 16V4.5h5l2 2h6.5V9M2.5 16l2.5-7h13l-2.5 7z",
    "sample": "M3 4h14v12H3zM3 13.5l4.5-4.5 4 4 2-2 3.5 3.5M13 7.3v.1",
    "export": "M10 12.5V3M6.5 6.5L10 3l3.5 3.5M4 11v6h12v-6",
    "batch": "M3 8h11v9H3zM6 5h11v9",
    "undo": "M7 4L3.5 7.5 7 11M3.5 7.5H12a4.25 4.25 0 0 1 0 8.5H8",
    "redo": "M13 4l3.5 3.5L13 11M16.5 7.5H8a4.25 4.25 0 0 0 0 8.5h4",
    "auto": "M8.5 5l1.7 4.8 4.8 1.7-4.8 1.7L8.5 18l-1.7-4.8L2 11.5l4.8-1.7zM15.5 2.5v4M13.5 4.5h4",
    "run": "M6 4l10 6-10 6z",
    "pause": "M7 4.5v11M13 4.5v11",
    "step": "M5 4.5l7.5 5.5L5 15.5zM15.5 4.5v11",
    "stop": "M5 5h10v10H5z",
    "race": "M4.5 17.5V3.5h11l-2.5 3.75L15.5 11h-11",
    "split": "M3 5h14v10H3zM10 2.5v15",
    "side": "M2 5h6.5v10H2zM11.5 5H18v10h-6.5z",
    "after": "M3 5h14v10H3z",
    "eye": "M2 10q8-10 16 0q-8 10-16 0zM8 10a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
    "region": "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4",
    "streak": "M5.5 14.5l9-9M2.5 16a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0"
    "M14.5 4a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0",
    "light": "M10 2.5v4M10 13.5v4M2.5 10h4M13.5 10h4M9 10a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
    "grid": "M3 3h14v14H3zM7.7 3v14M12.3 3v14M3 7.7h14M3 12.3h14",
    "plot": "M3 3v14h14M6 5q1.5 8.5 11 8.5",
    "panel": "M3 4h14v12H3zM12.5 4v12",
    "brush": "M17 3l-7.5 7.5M9.5 10.5c-3-1.5-4.5 1-4.5 3 0 1.5-1 2.5-2 3 4 1 8.5-1.5 6.5-6z",
    "eraser": "M8 16.5l-4.5-4.5 8-8 5.5 5.5-7 7zM7 8.5l5.5 5.5M8 16.5h9",
    "more": "M10 4.5v.6M10 9.7v.6M10 14.9v.6",
    "back": "M12 5.5L7.5 10l4.5 4.5",
    "close": "M5.5 5.5l9 9M14.5 5.5l-9 9",
    "folded": "M8 5.5l4.5 4.5L8 14.5",
    "unfolded": "M5.5 8l4.5 4.5L14.5 8",
}
_SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><path d="{}" fill="none" '
    'stroke="{}" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"/></svg>'
)


def assign(target: QAction | QAbstractButton, glyph: str) -> None:
    """Give an icon that ``refresh`` will redraw when the theme changes."""
    target.setProperty("glyph", glyph)
    colours = theme.current()
    ink = "white" if target.property("role") == "primary" else colours.text
    icon = QIcon()
    for mode, colour in ((QIcon.Mode.Normal, ink), (QIcon.Mode.Disabled, colours.faint)):
        renderer = QSvgRenderer(_SVG.format(_PATHS[glyph], colour).encode())
        for side in (18, 36, 54):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            icon.addPixmap(pixmap, mode)
    target.setIcon(icon)


def refresh(root: QObject) -> None:
    for targets in (root.findChildren(QAction), root.findChildren(QAbstractButton)):
        for target in targets:
            if glyph := target.property("glyph"):
                assign(target, glyph)


def application_icon() -> QIcon:
    return QIcon(str(theme.RESOURCES / "icon.svg"))
