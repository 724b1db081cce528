"""Every question that the window asks, and the files that the user hands it."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

_ANY = "All files (*)"
_ENDINGS = "png jpg jpeg tif tiff webp bmp gif pbm pgm ppm pnm heic heif avif"
IMAGES = f"Images ({' '.join(f'*.{ending}' for ending in _ENDINGS.split())})"


def confirm(parent: QWidget, question: str, detail: str, verb: str) -> bool:
    box = QMessageBox(parent)
    box.setWindowTitle("Kaczmarz Deblur")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")
    agree = box.addButton(verb, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    agreed = box.clickedButton() is agree
    box.deleteLater()
    return agreed


def file_to_open(parent: QWidget, title: str, kinds: str, folder: Path | None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder or ""), f"{kinds};;{_ANY}")
    return Path(name) if name else None


def images_to_open(parent: QWidget, title: str, folder: Path | None) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder or ""), f"{IMAGES};;{_ANY}")
    return [Path(name) for name in names]


def folder_to_use(parent: QWidget, title: str, folder: Path | None) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(folder or ""))
    return Path(name) if name else None


def file_to_save(
    parent: QWidget, title: str, kinds: Mapping[str, tuple[str, ...]], suggestion: Path
) -> Path | None:
    """A path with one of the kinds' endings. If it exists, the user has agreed to replace it."""
    filters = {f"{name} (*{' *'.join(ends)})": ends for name, ends in kinds.items()}
    first = next((text for text, ends in filters.items() if suggestion.suffix.lower() in ends), "")
    name, chosen = QFileDialog.getSaveFileName(
        parent, title, str(suggestion), ";;".join(filters), first
    )
    if not name:
        return None
    path = Path(name)
    if any(path.suffix.lower() in ends for ends in kinds.values()):
        return path
    # The dialog asked about the name as typed, not about this one.
    path = Path(name + filters.get(chosen, next(iter(kinds.values())))[0])
    if path.exists() and not confirm(
        parent, f"Replace {path.name}?", "A file of that name is already there.", "Replace"
    ):
        return None
    return path


def local_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
