"""The manual, read from the pages that are installed with the program."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices, QImage, QKeySequence, QTextCursor, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QTextBrowser, QWidget

import deblur_app
from deblur_app.gui.look import theme
from deblur_app.gui.widgets.parts import action, column, explained, hold_width

_PACKAGE = Path(deblur_app.__file__).parent
PLACES = (_PACKAGE / "manual", _PACKAGE.parent)
"""Where ``docs`` and ``assets`` are: in a wheel, and in a checkout."""
_FIRST_PAGES = ("restoring", "teaching", "command-line", "files", "library", "method")
_PICTURE_WIDTH = 680


def pages() -> list[Path]:
    """Those for users first."""
    folder = next((p / "docs" for p in PLACES if (p / "docs" / "restoring.md").is_file()), None)
    rank = {name: index for index, name in enumerate(_FIRST_PAGES)}
    found = folder.glob("*.md") if folder else []
    return sorted(found, key=lambda page: (rank.get(page.stem, len(rank)), page.stem))


class _Reader(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        url = self.source().resolved(QUrl(name))
        if url.path().endswith(".png") and not (image := QImage(url.toLocalFile())).isNull():
            ratio, smooth = self.devicePixelRatioF(), Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(min(round(_PICTURE_WIDTH * ratio), image.width()), smooth)
            image.setDevicePixelRatio(ratio)
            return image
        return super().loadResource(kind, name)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Kaczmarz Deblur manual")
        self.resize(self.screen().availableSize().boundedTo(parent.size()) * 0.85)
        self._pages = pages()
        self.contents = explained(QListWidget(), "Pages", "The pages of the manual")
        self.contents.addItems([_title(page) for page in self._pages])
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.currentRowChanged.connect(lambda row: self._load(self._pages[row]))
        self.search = explained(QLineEdit(), "Find", "Enter goes to the next place, on any page")
        self.search.setPlaceholderText("Find…")
        self.search.returnPressed.connect(self._find)
        self.addAction(
            action(self, "Find", "", self.search.setFocus, QKeySequence.StandardKey.Find)
        )
        self.reader = _Reader(openLinks=False)
        self.reader.setAccessibleName("Page")
        self.reader.document().setDocumentMargin(18)
        self.reader.anchorClicked.connect(self.follow)
        layout = QHBoxLayout(self)
        layout.addWidget(hold_width(column(self.search, self.contents), "n" * 26))
        layout.addWidget(self.reader, 1)

    def open_at(self, name: str) -> None:
        self.contents.setCurrentRow([page.stem for page in self._pages].index(name))
        self.show()
        self.raise_()
        self.activateWindow()
        self.reader.setFocus()

    def follow(self, link: QUrl) -> None:
        url = self.reader.source().resolved(link)
        if url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)
        elif (page := Path(url.toLocalFile())) in self._pages:
            self.contents.setCurrentRow(self._pages.index(page))
            self._scroll_to(url.fragment())

    def _load(self, page: Path) -> None:
        self.reader.setSource(QUrl.fromLocalFile(page))
        for table in self.reader.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setCellPadding(5)
                style.setBorderCollapse(True)
                style.setBorderBrush(QColor(theme.current().line))
                style.setTopMargin(8)
                style.setBottomMargin(8)
                table.setFormat(style)

    def _scroll_to(self, anchor: str) -> None:
        """Qt gives Markdown's headings no anchors."""
        document = self.reader.document()
        block = document.begin()
        while block.isValid():
            slug = re.sub(r"[^\w -]", "", block.text()).lower().replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == anchor:
                self.reader.setTextCursor(QTextCursor(block))
                top = document.documentLayout().blockBoundingRect(block).top()
                self.reader.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def _find(self) -> None:
        text, here, count = self.search.text(), self.contents.currentRow(), len(self._pages)
        if self.reader.find(text):
            return
        for row in ((here + ahead) % count for ahead in range(1, count + 1)):
            if text.lower() in self._pages[row].read_text("utf-8").lower():
                self.contents.setCurrentRow(row)
                self.reader.moveCursor(QTextCursor.MoveOperation.Start)
                self.reader.find(text)
                return


def _title(page: Path) -> str:
    return page.read_text("utf-8").partition("\n")[0].lstrip("# ")
