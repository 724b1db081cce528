"""Every question that the window asks, and the files that the user hands it."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from deblur_app.errors import one_line
from deblur_app.files.export_options import ExportOptions
from deblur_app.files.formats import RAW_ENDINGS, output_format, readable_endings
from deblur_app.gui.widgets.export_controls import ExportControls
from deblur_app.gui.widgets.parts import label

_ANY = "All files (*)"
_SHORT = QFileDialog.Option.HideNameFilterDetails  # the endings of images would fill the screen


def images(name: str = "Images", *others: str) -> str:
    """A filter for all that can be opened. Cameras write their endings in capitals."""
    endings = dict.fromkeys([*readable_endings(), *RAW_ENDINGS, *others])
    return f"{name} ({' '.join(f'*{end} *{end.upper()}' for end in endings)})"


def confirm(parent: QWidget, question: str, detail: str, verb: str) -> bool:
    return choose(parent, question, detail, verb) == verb


def choose(parent: QWidget, question: str, detail: str, harm: str, remedy: str = "") -> str | None:
    """The text of the button that was pressed; None for Cancel."""
    box = QMessageBox(parent)
    box.setWindowTitle("Kaczmarz Deblur")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")
    answers = [(box.addButton(harm, QMessageBox.ButtonRole.DestructiveRole), harm)]
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    if remedy:
        answers.append((box.addButton(remedy, QMessageBox.ButtonRole.AcceptRole), remedy))
        box.setDefaultButton(answers[-1][0])
    box.exec()
    answer = next((text for button, text in answers if button is box.clickedButton()), None)
    box.deleteLater()
    return answer


def export_options(parent: QWidget, path: Path, last: ExportOptions) -> ExportOptions | None:
    """Those of the path's format; None for Cancel."""
    dialog, format = QDialog(parent), output_format(path)
    dialog.setWindowTitle(f"Export as {format.name}")
    dialog.setMinimumWidth(360)
    controls = ExportControls(last)
    buttons = QDialogButtonBox()
    buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
    buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.setSpacing(12)
    for part in (label(one_line(path.name), "title", wrap=True), controls, buttons):
        layout.addWidget(part)
    controls.offer(format)
    options = controls.options if dialog.exec() else None
    dialog.deleteLater()
    return options


def file_to_open(parent: QWidget, title: str, kinds: str, folder: Path | None) -> Path | None:
    filters = f"{kinds};;{_ANY}"
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder or ""), filters, "", _SHORT)
    return Path(name) if name else None


def images_to_open(parent: QWidget, title: str, folder: Path | None, kinds: str = "") -> list[Path]:
    filters = f"{kinds or images()};;{_ANY}"
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder or ""), filters, "", _SHORT)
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
