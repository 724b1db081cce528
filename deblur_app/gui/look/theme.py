"""The light and dark looks."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFontInfo, QGuiApplication, QPalette
from PySide6.QtWidgets import QWidget

RESOURCES = Path(__file__).parent / "resources"
CHOICES = ("system", "dark", "light")


@dataclass(frozen=True)
class Theme:
    canvas: str
    panel: str
    control: str
    hover: str
    line: str
    text: str
    quiet: str
    faint: str
    accent: str
    accent_hover: str
    tint: str
    error: str


DARK = Theme(
    canvas="#141517",
    panel="#212226",
    control="#303238",
    hover="#3c3f47",
    line="#3a3c43",
    text="#e9eaed",
    quiet="#a3a7b0",
    faint="#666a73",
    accent="#2f72e4",
    accent_hover="#4a87ee",
    tint="#223453",
    error="#57292b",
)
LIGHT = Theme(
    canvas="#d9dbdf",
    panel="#f6f6f8",
    control="#e7e8ec",
    hover="#d9dbe1",
    line="#cfd1d7",
    text="#1c1e22",
    quiet="#5a5f69",
    faint="#a0a4ad",
    accent="#2163d6",
    accent_hover="#3a78e4",
    tint="#dbe7fc",
    error="#fadcdc",
)

_PROJECTED_TEXT, _PROJECTED_LINES = 1.45, 2.0

_current, _projected = DARK, False


def current() -> Theme:
    return _current


def thickness() -> float:
    """What the width of a drawn line is multiplied by."""
    return _PROJECTED_LINES if _projected else 1.0


def apply(window: QWidget, choice: str, projected: bool = False) -> None:
    """Dress a window, and the menus and dialogs that belong to it."""
    global _current, _projected
    _projected = projected
    if choice == "system":
        is_light = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Light
        choice = "light" if is_light else "dark"
    _current = theme = LIGHT if choice == "light" else DARK
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.control), QColor(theme.panel))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText)),
        (theme.panel, (role.Base,)),
        (theme.control, (role.AlternateBase,)),
        (theme.quiet, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        ("white", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    QGuiApplication.setPalette(palette)
    sheet = Template((RESOURCES / "style.qss").read_text(encoding="utf-8"))
    points = QFontInfo(QGuiApplication.font()).pointSizeF() * (_PROJECTED_TEXT if projected else 1)
    sizes = {"text_size": f"{points:.1f}pt", "formula_size": f"{1.3 * points:.1f}pt"}
    window.setStyleSheet(sheet.substitute(asdict(theme), **sizes, resources=RESOURCES.as_posix()))
