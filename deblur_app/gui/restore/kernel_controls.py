"""What a measured or computed kernel needs: its scale, the optics, and how a stack is taken."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import BadSpec, checked_scale
from deblur_app.files.spreads import MICROSCOPES, Microscope
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.entry import Entry
from deblur_app.gui.widgets.parts import Choice, field, stack
from solvers.blur.field_kinds import varies
from solvers.blur.kinds import MeasuredBlur

_OPTICS = {
    "na": ("Aperture (NA)", "The objective's numerical aperture"),
    "wavelength": ("Emission (nm)", "The wavelength of the emitted light"),
    "index": ("Refractive index", "Of the medium: air 1, water 1.33, oil 1.515"),
    "pixel": ("Pixel (nm)", "The width of a pixel in the specimen"),
    "step": ("Z step (nm)", "The distance between planes"),
    "excitation": ("Excitation (nm)", "The wavelength of the laser"),
    "pinhole": ("Pinhole (AU)", "Its diameter in Airy units"),
}
_OPTIONAL = ("excitation", "pinhole")


class KernelControls(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self.optics = {name: Entry(*words, "") for name, words in _OPTICS.items()}
        tip = "The kernel's pixel size over the picture's: one number, or Z, Y and X"
        self.scale = Entry("Kernel's scale", tip, "automatic", most=3)
        self.volume = Choice(
            "Stack",
            "Whether the planes of a stack are restored together, in three dimensions",
            {None: "As the kernel is", True: "As one volume", False: "Each page by itself"},
        )
        self._stack = field("Stack", self.volume)
        stack(self, *self.optics.values(), self.scale, self._stack)
        for name, entry in self.optics.items():
            entry.edited.connect(partial(self._set_optics, name))
        for entry in (*self.optics.values(), self.scale):
            entry.refused.connect(state.failed)
        self.scale.edited.connect(self._set_scale)
        self.volume.activated.connect(lambda: state.amend(volume=self.volume.value))

    def refresh(self) -> None:
        recipe, blur, document = self._state.recipe, self._state.part.blur, self._state.document
        has_pages = document is not None and len(document.pages) > 1
        self._stack.setVisible(has_pages or recipe.volume is not None)
        self.volume.show_value(recipe.volume)
        is_measured = isinstance(blur, MeasuredBlur) and not isinstance(blur, Microscope)
        is_from_file = is_measured and bool(getattr(blur, "source", ""))
        has_scale = is_from_file and not (varies(blur) or recipe.subjects)
        self.scale.setVisible(has_scale or recipe.kernel_scale is not None)
        self.scale.show_values(recipe.kernel_scale or ())
        names = MICROSCOPES[blur.kind] if isinstance(blur, Microscope) else ()
        given, read = dict(blur.items) if isinstance(blur, Microscope) else {}, self._in_file()
        for name, entry in self.optics.items():
            entry.setVisible(name in names and (name != "step" or has_pages))
            entry.show_values([given.get(name)])
            absent = "usual" if name in _OPTIONAL else "needed"
            entry.line.setPlaceholderText(
                f"{read[name]:.4g} in the file" if name in read else absent
            )

    def _in_file(self) -> dict[str, float]:
        if self._state.document is None:
            return {}
        volume = self._state.document.volume
        voxel = volume.voxel
        sizes = {"pixel": voxel.across, "step": voxel.step} if voxel and voxel.unit == "nm" else {}
        return {name: value for name, value in (volume.optics | sizes).items() if value}

    def _set_optics(self, name: str, numbers: tuple[float, ...]) -> None:
        if isinstance(blur := self._state.part.blur, Microscope):
            others = [item for item in blur.items if item[0] != name]
            self._state.set_blur(replace(blur, items=(*others, *((name, n) for n in numbers))))

    def _set_scale(self, numbers: tuple[float, ...]) -> None:
        try:
            self._state.amend(kernel_scale=checked_scale(numbers) if numbers else None)
        except BadSpec as error:
            self._state.failed.emit(f"{str(error).capitalize()}.")
