"""Conversions of decoded samples that several formats need. Each works in place."""

import numpy as np
from numpy.typing import NDArray


def to_16_bits(samples: NDArray, bits: int) -> NDArray:
    """Repeating the top bits below the shifted ones takes white to exactly 65535."""
    samples <<= 16 - bits
    samples |= samples >> bits
    return samples


def divide_out_alpha(samples: NDArray, full: float) -> None:
    """From premultiplied to straight colour. Alpha is the last channel, and opaque at ``full``."""
    for row, alpha in zip(samples[..., :-1], samples[..., -1:], strict=True):
        straight = row / np.where(alpha > 0, alpha / full, 1)
        row[...] = straight if row.dtype.kind == "f" else np.rint(straight).clip(None, full)
