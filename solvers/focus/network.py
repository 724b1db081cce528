"""Runs the focus network on a window of a picture. ``training/focus`` makes its file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from solvers.blur.convolution import Floats
from solvers.focus.pyramid import ImagePyramid
from solvers.imaging.networks import run
from solvers.imaging.scales import covering
from solvers.imaging.windows import Window, grow, shape_of, within

MODEL = Path(__file__).with_name("model") / "focus.onnx"
MAP_STEP = 4
"""The maps have one value for this many pixels each way."""
GRID = 16
"""The network's coarsest step. A window starts at a multiple of it."""
CELL_SIDE = 512
"""One thread takes about this much of a picture at a time."""

_HALO = 64
# A radius is measured well below the first pair, and with a doubt below the second.
_WIDEST_MEASURED, _MOST_DOUBT = (6.5, 8.5), (0.15, 0.25)
_DISAGREEMENT = 1.2, 1.6  # These are ratios of two levels' radii.


@dataclass(frozen=True)
class NetworkOutput:
    change: Floats
    """C×H×W: what to add to the picture, with white at 1."""
    radius: Floats
    """The radius of the blur, in pixels."""
    doubt: Floats
    """The expected error of log(1 + radius). It is large where the picture is plain."""
    shake: Floats
    """The probability that the blur is motion."""
    gaussian: Floats
    """The probability that the blur is soft focus, and not the shape of an aperture."""


def sharpen_window(
    pyramid: ImagePyramid, scale: int, window: Window, flipped: bool = False
) -> NetworkOutput:
    """Returns the change and the maps for a window of one level of the pyramid."""
    frame = grow(window, (_HALO, _HALO), pyramid.shape_at(scale))
    lacking = [(0, 0), *((0, -side % GRID) for side in shape_of(frame))]
    tones = np.pad(pyramid.tones(scale, frame), lacking, mode="symmetric")
    # Channels that are not red, green and blue are each a grey picture.
    pictures = [tones] if len(tones) == 3 else [np.stack([plane] * 3) for plane in tones]
    way = np.s_[..., ::-1, ::-1] if flipped else np.s_[...]
    outputs = [run(MODEL, picture=np.ascontiguousarray(picture[way])) for picture in pictures]
    changes, maps = (np.stack(parts)[way] for parts in zip(*outputs, strict=True))
    change = changes[0] if len(tones) == 3 else changes.mean(axis=1)
    change = np.clip(change, -tones, 1 - tones)
    inner = within(window, frame)
    size, doubt, shake, gaussian = maps.mean(axis=0)[:, *covering(inner, MAP_STEP)]
    return NetworkOutput(
        change[:, *inner], np.expm1(size.clip(0)), doubt, expit(shake), expit(gaussian)
    )


def refutation(radius: Floats, doubt: Floats, coarser_radius: Floats) -> Floats:
    """Returns how surely, from 0 to 1, a level shows that the coarser one found too wide a blur.

    Round things, such as coins, pass for the discs of a lens until their edges can be seen.
    """
    is_measured = (1 - ramp(radius, *_WIDEST_MEASURED)) * (1 - ramp(doubt, *_MOST_DOUBT))
    return is_measured * ramp((1 + coarser_radius) / (1 + radius), *_DISAGREEMENT)


def ramp(values: Floats, start: float, end: float) -> Floats:
    return np.clip((values - start) / (end - start), 0, 1)
