"""Marks as people's files have them, painted on a blurred picture of 0 to 1."""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Layer = tuple[np.ndarray, np.ndarray | tuple[float, ...] | float]
"""Opacity, and colour."""


def _drawn(
    shape: tuple[int, ...], draw: Callable[[ImageDraw.ImageDraw, int, int], None]
) -> np.ndarray:
    """Drawn at twice the size, so that edges are anti-aliased."""
    sheet = Image.new("L", (2 * shape[1], 2 * shape[0]))
    draw(ImageDraw.Draw(sheet), *sheet.size)
    return np.asarray(sheet.reduce(2)) / 255


def _outside(shape: tuple[int, ...], down: int, across: int) -> np.ndarray:
    inside = np.zeros((shape[0] - 2 * down, shape[1] - 2 * across))
    return np.pad(inside, ((down, down), (across, across)), constant_values=1)


def _words(shape: tuple[int, ...], text: str, size: int, stroke: int = 0) -> np.ndarray:
    font = ImageFont.load_default(2 * size)
    return _drawn(
        shape,
        lambda pen, w, h: pen.text((w // 6, h * 3 // 4), text, 255, font, stroke_width=stroke),
    )


def _dust(pen: ImageDraw.ImageDraw, width: int, height: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(12):
        pen.circle(rng.random(2) * (width, height), rng.uniform(1.5, 7), 255)


def _line(shape: tuple[int, ...], at: tuple[slice | int, slice | int]) -> np.ndarray:
    opacity = np.zeros(shape[:2])
    opacity[at] = 1
    return opacity


def _turned(pen: ImageDraw.ImageDraw, w: int, h: int) -> None:
    pen.polygon([(w / 8, 0), (w, h / 8), (w * 7 / 8, h), (0, h * 7 / 8)], 255)


MARKS: dict[str, Callable[[tuple[int, ...]], Layer]] = {
    "black frame": lambda s: (_outside(s, 1, 1), 0),
    "white frame": lambda s: (_outside(s, 9, 9), 1),
    "letterbox": lambda s: (_outside(s, 30, 0), 16 / 255),
    "scanner margin": lambda s: (
        _line(s, np.s_[:, :25]),
        np.random.default_rng(0).normal(0.93, 0.006, s),
    ),
    "rotated corners": lambda s: (1 - _drawn(s, _turned), 0),
    "round field": lambda s: (
        1 - _drawn(s, lambda p, w, h: p.ellipse((8, 8, w - 8, h - 8), 255)),
        0,
    ),
    "dead row": lambda s: (_line(s, np.s_[s[0] // 3, :]), 0),
    "hot column": lambda s: (_line(s, np.s_[:, s[1] // 3]), 1),
    "dust": lambda s: (0.8 * _drawn(s, _dust), 0.02),
    "track": lambda s: (_drawn(s, lambda p, w, h: p.line((w / 5, h / 4, w / 2, h / 2), 255, 3)), 1),
    "date stamp": lambda s: (_words(s, "2004 07 19", 20), (1, 0.55, 0.1)),
    "white caption": lambda s: (_words(s, "Harbour, 1972", 26, 1), 1),
    "caption box": lambda s: (
        _line(s, np.s_[s[0] * 3 // 4 - 4 : s[0] * 3 // 4 + 24, s[1] // 8 : s[1] // 6 + 80]),
        1 - _words(s, "Figure 3", 16)[..., None],
    ),
}


def with_mark(image: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The marked colour picture, and where the mark is."""
    opacity, colour = MARKS[name](image.shape)
    return image + opacity[..., None] * (np.asarray(colour) - image), opacity > 0
