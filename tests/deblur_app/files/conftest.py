from pathlib import Path

import numpy as np
import pytest

from deblur_app.files.reading import read_pictures
from deblur_app.files.writing import write_pictures


@pytest.fixture
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture
def samples():
    """Random 24×40 samples that span their type."""

    def make(channels=3, dtype="uint8"):
        shape = (24, 40, channels) if channels > 1 else (24, 40)
        generator = np.random.default_rng(channels)
        if np.dtype(dtype).kind == "f":
            return generator.random(shape).astype(dtype)
        limits = np.iinfo(dtype)
        values = generator.integers(limits.min, limits.max, shape, dtype, endpoint=True)
        return values >> 8 << 8 if limits.bits == 32 else values  # float32 holds 24 bits

    return make


@pytest.fixture
def convert(tmp_path):
    """Reads bytes as a file, and writes its changed pixels. Gives the new path and the notes."""

    def run(data, ending):
        (tmp_path / "in").write_bytes(data)
        pictures = [page.with_pixels(page.pixels) for page in read_pictures(tmp_path / "in")]
        path = tmp_path / f"out{ending}"
        return path, " ".join(write_pictures(path, pictures, overwrite=True))

    return run
