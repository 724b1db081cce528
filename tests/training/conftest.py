import numpy as np
import pytest
from PIL import Image
from skimage import data

from training.scenes import Scenes


@pytest.fixture(scope="session")
def scenes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photographs")
    Image.fromarray(data.chelsea()).save(folder / "cat.png")
    (folder / "nyc.png").write_bytes(b"held out, and so never opened")
    return Scenes([folder], np.random.default_rng(0), made_up=1)
