"""How a result is stored, as opposed to how it is restored."""

from dataclasses import dataclass

SAMPLE_TYPES = {8: "uint8", 16: "uint16", 32: "float32"}
"""What each depth that can be asked for is stored as."""


@dataclass(frozen=True)
class ExportOptions:
    quality: int | None = None
    """1 to 100, for JPEG and WebP; other formats ignore it. None is 95, and lossless WebP."""
    depth: int | None = None
    """8 or 16 bits, or 32 for float. None is the picture's own, or the nearest that fits."""

    def __post_init__(self) -> None:
        if self.quality not in (None, *range(1, 101)):
            raise ValueError(f"quality must be a whole number from 1 to 100, not {self.quality!r}")
        if self.depth not in (None, *SAMPLE_TYPES):
            raise ValueError(f"depth must be 8, 16 or 32, not {self.depth!r}")


DEFAULT_OPTIONS = ExportOptions()
