"""How a picture is stored: the quality and the depth, as far as its format has them."""

from PySide6.QtWidgets import QWidget

from deblur_app.files.export_options import ExportOptions
from deblur_app.files.formats import OutputFormat
from deblur_app.gui.widgets.parts import Choice, check_box, field, stack
from deblur_app.gui.widgets.slider import Scale, Slider

_USUAL_QUALITY = 95
_DEPTHS = {
    None: "As the original",
    8: "8 bits",
    16: "16 bits, for further editing",
    32: "32-bit float, unclipped",
}


class ExportControls(QWidget):
    def __init__(self, first: ExportOptions) -> None:
        super().__init__()
        self._format: OutputFormat | None = None
        tip = "Lower makes a smaller file, and loses some of the detail that was just restored"
        self.quality = Slider("Quality", "", tip, Scale(1, 100, 1, 0), _USUAL_QUALITY)
        self.quality.show_value(first.quality or _USUAL_QUALITY)
        self.lossless = check_box(
            "Lossless", "Untick for a smaller file", lambda _: self.offer(self._format)
        )
        self.lossless.setChecked(first.quality is None)
        self.bits = Choice("Bit depth", "Bits for each sample of a pixel", _DEPTHS)
        self.bits.show_value(first.depth)
        self._bits_row = field("Bit depth", self.bits)
        stack(self, self.lossless, self.quality, self._bits_row)

    def offer(self, format: OutputFormat | None) -> None:
        """None is for a batch whose files each keep their own format."""
        self._format, chosen = format, self.bits.value
        held = (None, *format.bit_depths) if format else _DEPTHS
        self.bits.offer({depth: _DEPTHS[depth] for depth in held})
        self.bits.show_value(chosen if chosen in held else None)
        self._bits_row.setVisible(len(held) > 2)
        self.lossless.setVisible(self._is_webp)
        self.quality.setVisible(self._is_lossy)

    @property
    def options(self) -> ExportOptions:
        quality = int(self.quality.box.value())
        usual = not self._is_lossy or (quality == _USUAL_QUALITY and not self._is_webp)
        return ExportOptions(None if usual else quality, self.bits.value)

    @property
    def _is_webp(self) -> bool:
        return self._format is not None and self._format.name == "WebP"

    @property
    def _is_lossy(self) -> bool:
        if self._is_webp:
            return not self.lossless.isChecked()
        return self._format is None or self._format.has_quality
