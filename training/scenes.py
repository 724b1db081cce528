"""Sharp pictures to train on: photographs from folders, and made-up ones."""

import string
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from solvers.blur.convolution import Floats
from solvers.restoration.noise.tone_curve import periodic_part

HELD_OUT = ("nyc", "city", "prudential")
"""Benchmarks score these."""

_SUFFIXES = ".png", ".jpg", ".webp"
_SIDE = 384  # of a made-up picture
_SHARES = 0.75, 0.13, 0.06, 0.03, 0.03  # photographs, leaves, text, drawings, screens
_FONTS = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "cmr10"
_LETTERS = list(3 * string.ascii_lowercase + "eeettaao" + string.ascii_uppercase + "0123456789.,")


class Scenes:
    def __init__(self, folders: Sequence[Path], rng: Generator, made_up: int = 60) -> None:
        paths = sorted(
            path
            for folder in folders
            for path in folder.iterdir()
            if path.suffix.lower() in _SUFFIXES and path.stem not in HELD_OUT
        )
        if not paths:
            raise ValueError(f"no PNG, JPEG or WebP in {', '.join(map(str, folders))}")
        photographs = [np.asarray(size) for path in paths for size in _sizes(path, rng)]
        self._kinds = [photographs] + [
            [np.asarray(make(rng, photographs).reduce(2)) for _ in range(made_up)]
            for make in (_leaves, _text, _drawing, _screen)
        ]

    def crop(self, rng: Generator, side: int) -> Floats:
        """Returns 3×side×side values from 0 to 1. Detailed parts are preferred."""
        pictures = self._kinds[rng.choice(len(_SHARES), p=_SHARES)]
        crops = [_crop(pictures[rng.integers(len(pictures))], rng, side) for _ in range(3)]
        detail = np.array(
            [np.diff(crop[::4, :, 1].astype(np.float32)).std() + 0.5 for crop in crops]
        )
        crop = np.rot90(
            crops[rng.choice(len(crops), p=detail / detail.sum())], int(rng.integers(4))
        )
        patch = np.moveaxis(crop[:: rng.choice([-1, 1])], 2, 0) / np.float32(255)
        return patch[rng.permutation(3)] if rng.random() < 0.3 else patch

    def patch(self, rng: Generator, side: int) -> Floats:
        """Returns a crop that is periodic, with its contrast changed."""
        patch = self.crop(rng, side)
        if rng.random() < 0.15:
            patch = 1 - patch
        mean = patch.mean()
        return np.clip(
            mean + (periodic_part(patch) - mean) * np.float32(rng.uniform(0.7, 1.35)), 0, 1
        )


def _sizes(path: Path, rng: Generator) -> Iterator[Image.Image]:
    """A camera's full size is soft and compressed, so large photographs are reduced."""
    photograph = Image.open(path).convert("RGB")
    shorter = min(photograph.size)
    for side in (min(shorter, 900), min(0.7 * shorter, 480)):
        size = tuple(round(length * side / shorter) for length in photograph.size)
        yield photograph.resize((size[0], size[1]), Image.Resampling.LANCZOS)
    turned = photograph.rotate(rng.uniform(15, 75), Image.Resampling.BICUBIC)
    middle = [length / 2 + side * 0.35 * shorter for side in (-1, 1) for length in turned.size]
    side = round(min(0.55 * shorter, 480))
    yield turned.resize((side, side), Image.Resampling.LANCZOS, (*middle,))  # type: ignore[arg-type]


def _crop(picture: np.ndarray, rng: Generator, side: int) -> np.ndarray:
    lacking = [(0, max(side - length, 0)) for length in picture.shape[:2]]
    if np.any(lacking):
        picture = np.pad(picture, [*lacking, (0, 0)], mode="symmetric")
    top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
    return picture[top : top + side, left : left + side]


def _leaves(rng: Generator, photographs: list[np.ndarray]) -> Image.Image:
    """Discs and boxes of all sizes that hide each other: plain, striped or textured."""
    side = 2 * _SIDE
    palette = photographs[rng.integers(len(photographs))].reshape(-1, 3)
    canvas, least = np.full((side, side, 3), 128, np.uint8), rng.uniform(5, 24)
    radii = np.minimum(least / np.sqrt(rng.random(int(0.35 * (side / least) ** 2))), 200)
    upright = rng.random() < 0.4
    for radius in (*rng.uniform(80, 200, 30), *radii):
        reach = int(radius)
        top, left = rng.integers(-reach, side - reach, 2)
        part = canvas[max(top, 0) : top + 2 * reach, max(left, 0) : left + 2 * reach]
        y, x = np.ogrid[: part.shape[0], : part.shape[1]]
        y, x = y + max(-top, 0) - reach, x + max(-left, 0) - reach
        angle = (
            rng.normal(0, 0.03) + np.pi / 2 * rng.integers(2) if upright else rng.uniform(0, np.pi)
        )
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        box = (np.abs(along) < 0.85 * radius) & (np.abs(across) < rng.uniform(0.04, 0.5) * radius)
        inside = box if upright or rng.random() < 0.4 else along**2 + across**2 < radius**2
        shade, kind = 1 + along * rng.normal(0, 0.12 / radius), rng.random()
        if kind < 0.25 and radius > 20:
            phase = 2 * np.pi * (along + rng.normal(0, 0.15 / radius) * across**2)
            shade = shade + rng.uniform(0.05, 0.4) * np.sin(phase / rng.uniform(6, 24))
        colours = palette[rng.integers(len(palette))] * shade[inside, None] * rng.uniform(0.7, 1.3)
        if kind > 0.6 and radius > 20:
            texture = _crop(photographs[rng.integers(len(photographs))], rng, 2 * reach)
            colours = texture[: part.shape[0], : part.shape[1]][inside]
        part[inside] = colours.clip(0, 255)
    return Image.fromarray(canvas)


def _colour(rng: Generator, low: float, high: float, tint: float) -> tuple[int, ...]:
    return tuple(
        np.clip(rng.uniform(low, high) + rng.normal(0, tint, 3), 0, 255).astype(int).tolist()
    )


def _font(rng: Generator, size: int) -> ImageFont.FreeTypeFont:
    name = f"{rng.choice(_FONTS)}.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), size)


def _words(rng: Generator, count: int) -> str:
    return " ".join("".join(rng.choice(_LETTERS, rng.integers(1, 9))) for _ in range(count))


def _text(rng: Generator, photographs: list[np.ndarray]) -> Image.Image:
    side, size = 2 * _SIDE, int(22 * 5 ** rng.random())
    page = Image.new("RGB", (side, side), _colour(rng, 160, 255, 8))
    font, ink = _font(rng, size), _colour(rng, 0, 80, rng.choice([3, 40]))
    for top in range(0, side, int(size * rng.uniform(1.1, 1.6))):
        ImageDraw.Draw(page).text((0, top), _words(rng, 20), ink, font)
    return page.rotate(
        rng.normal(0, 3), Image.Resampling.BICUBIC, fillcolor=_colour(rng, 0, 255, 8)
    )


def _drawing(rng: Generator, photographs: list[np.ndarray]) -> Image.Image:
    side = 2 * _SIDE
    sheet = Image.new("RGB", (side, side), _colour(rng, 120, 255, 20))
    pen = ImageDraw.Draw(sheet)
    for _ in range(rng.integers(60, 200)):
        corner = rng.uniform(-50, side, 2)
        box = [*corner, *(corner + rng.uniform(6, 250, 2))]
        ink, width = _colour(rng, 0, 160, 50), int(rng.integers(2, 8))
        if rng.random() < 0.5:
            pen.line([*corner, *(corner + rng.normal(0, 150, 2))], ink, width)
        else:
            fill = _colour(rng, 40, 255, 60) if rng.random() < 0.4 else None
            (pen.ellipse if rng.random() < 0.5 else pen.rectangle)(box, fill, ink, width)
    return sheet


def _screen(rng: Generator, photographs: list[np.ndarray]) -> Image.Image:
    """Panels, rules, buttons and small print, light or dark, with edges on whole pixels."""
    paper, ink = ((0, 60), (150, 255))[:: rng.choice([-1, 1])]
    screen = Image.new("RGB", (_SIDE, _SIDE), _colour(rng, *paper, 6))
    pen = ImageDraw.Draw(screen)
    for _ in range(rng.integers(8, 30)):
        left, top = rng.integers(-20, _SIDE, 2).tolist()
        width, height = (6 * 40 ** rng.random(2)).astype(int).tolist()
        fill = _colour(rng, *paper, 6) if rng.random() < 0.6 else _colour(rng, 40, 220, 70)
        outline = _colour(rng, *ink, 10) if rng.random() < 0.5 else None
        box = left, top, left + width, top + height
        pen.rounded_rectangle(box, int(rng.choice([0, 0, 4])), fill, outline)
    size = int(rng.integers(10, 22))
    font = _font(rng, size)
    for top in range(0, _SIDE, int(size * rng.uniform(1.3, 2.2))):
        colour = _colour(rng, *ink, rng.choice([3, 60]))
        pen.text(
            (int(rng.integers(-40, 120)), top), _words(rng, int(rng.integers(1, 9))), colour, font
        )
    return screen.resize((2 * _SIDE, 2 * _SIDE), Image.Resampling.NEAREST)
