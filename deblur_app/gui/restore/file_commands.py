"""Restore mode's commands that read or write a file: recipes, kernels, a reference, the export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtGui import QGuiApplication

from deblur_app.errors import UserError, naming, one_line
from deblur_app.files import recipes
from deblur_app.files.atomic import atomic_write
from deblur_app.files.kernels import write_kernel
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import parse_blur
from deblur_app.gui.model.document import Document
from deblur_app.gui.restore.exporter import Exporter
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.page import Page
from deblur_app.gui.widgets.parts import action
from deblur_app.pipeline.clashes import check_apart
from deblur_app.pipeline.inputs import SUFFIX
from deblur_app.pipeline.scoring import check_comparable
from solvers.blur.field_kinds import varies

RECIPES = "Recipes (*.json)"
_KERNELS = "Kernels (*.csv *.npy *.png *.tif *.tiff *.bmp *.pgm *.jpg *.txt *.fits *.fit)"
_KERNEL_KINDS = {"CSV": (".csv",), "NumPy": (".npy",), "PNG": (".png",), "TIFF": (".tif", ".tiff")}


class FileCommands:
    def __init__(self, page: Page, state: RestoreState) -> None:
        self._page, self._state = page, state
        self.exporter = Exporter(state)
        make = partial(action, page)
        self.export = make(
            "&Export…",
            "Save the whole picture at full quality",
            self.ask_and_export,
            "Ctrl+S; Ctrl+E",
            "export",
        )
        self.open_recipe = make("&Load Recipe…", "Use saved settings", self._open_recipe, "Ctrl+L")
        self.save_recipe = make(
            "&Save Recipe…", "Save all the settings", self._save_recipe, "Ctrl+Shift+S"
        )
        self.copy_command = make(
            "Copy Command &Line",
            "The command that gives this result",
            self._copy_command,
            "Ctrl+Shift+C",
        )
        self.open_kernel = make("Load &Kernel…", "Use a measured blur", self._open_kernel)
        self.save_kernel = make(
            "Save Ker&nel…", "Save this blur, to use it again", self._save_kernel, "", "export"
        )
        self.reference = make(
            "Compare with a Re&ference…",
            "Load the true picture, to see the PSNR",
            self._toggle_reference,
            checkable=True,
        )

    def refresh(self) -> None:
        state = self._state
        self.export.setEnabled(state.document is not None and not self.exporter.busy)
        self.save_kernel.setEnabled(state.document is not None and not state.needs_auto)
        self.reference.setEnabled(state.document is not None)
        self.reference.setChecked(state.reference is not None)

    def load_recipe(self, path: Path) -> None:
        self._state.chore(
            "Reading the recipe…", partial(recipes.load_recipe, path), self._state.use_recipe
        )

    def ask_and_export(self, then: Callable[[], Any] | None = None) -> None:
        document = self._state.document
        if document and (
            chosen := self._page.ask_where_and_how("Export", SUFFIX + document.ending)
        ):
            self.exporter.export(*chosen, then)
            self.refresh()

    def _ask_for(self, title: str, kinds: str) -> Path | None:
        return dialogs.file_to_open(self._page, title, kinds, self._page.folder())

    def _open_recipe(self) -> None:
        if path := self._ask_for("Load a recipe", RECIPES):
            self.load_recipe(path)

    def _save_recipe(self, then: Callable[[Path], Any] | None = None) -> None:
        title = "Save the recipe, for the command to name" if then else "Save the recipe"
        if path := self._page.ask_where(title, {"Recipe": (".json",)}, "_recipe.json"):
            write = partial(recipes.save_recipe, path, self._state.recipe, True)
            self._save("recipe", path, write, then)

    def _copy_command(self) -> None:
        recipe, document = self._state.recipe, self._state.document

        def copy(recipe_file: Path | None) -> None:
            command = recipes.command_line(recipe, document.path if document else None, recipe_file)
            QGuiApplication.clipboard().setText(command)
            self._state.mentioned.emit(f"Copied: {one_line(command)}")

        if recipes.needs_recipe_file(recipe):
            self._save_recipe(copy)
        else:
            copy(None)

    def _open_kernel(self) -> None:
        if path := self._ask_for("Load a kernel: the picture of a blurred point", _KERNELS):
            read = partial(parse_blur, f"file:{path}")
            self._state.chore("Reading the kernel…", read, self._state.set_blur)

    def _save_kernel(self) -> None:
        state = self._state
        if state.document is None or state.needs_auto:
            return
        sheet, recipe = Sheet.of(state.document), state.part
        is_plain = not (varies(recipe.blur) or sheet.is_in_volume(recipe))
        kinds = _KERNEL_KINDS if is_plain else {"NumPy": (".npy",)}
        tail = f"_kernel{next(iter(kinds.values()))[0]}"
        if path := self._page.ask_where("Save the kernel", kinds, tail):
            self._save("kernel", path, partial(_write_kernels, path, sheet, recipe))

    def _save(
        self,
        content: str,
        path: Path,
        write: Callable[[], Any],
        then: Callable[[Path], Any] | None = None,
    ) -> None:
        image = self._state.document.path if self._state.document else None

        def write_apart() -> None:
            check_apart({content: path}, [("image", image)])
            write()

        self._state.save(path, write_apart, then)

    def _toggle_reference(self) -> None:
        state = self._state
        if state.reference is not None:
            state.use_reference(state.document, None)
        elif state.document and (path := self._ask_for("Open the true picture", dialogs.images())):
            read = partial(_reference, path, state.document)
            state.chore(
                "Reading the reference…", read, partial(state.use_reference, state.document)
            )
        self.refresh()


def _write_kernels(path: Path, sheet: Sheet, recipe: Recipe) -> None:
    kernels = sheet.kernels(recipe, sheet.is_in_volume(recipe))
    if kernels.ndim == 2:
        write_kernel(path, kernels, True)
    elif path.suffix.lower() == ".npy":
        with atomic_write(path, True) as file:
            np.save(file, kernels)
    else:
        raise UserError(f"{path}: this blur has a kernel for each colour; save it as .npy")


def _reference(path: Path, document: Document) -> Picture:
    pages = read_pictures(path)
    with naming(path):
        reference = pages[min(document.index, len(pages) - 1)]
        check_comparable(reference, document.picture)
    return reference
