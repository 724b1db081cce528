"""Needs the ``training`` extra, which ``.ci/run`` installs."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from solvers.imaging.networks import run  # noqa: E402
from training.focus.export import export, exported_network  # noqa: E402
from training.focus.lenses import Lens  # noqa: E402
from training.focus.network import FocusNetwork  # noqa: E402
from training.focus.train import train  # noqa: E402
from training.loop import Run  # noqa: E402


@pytest.mark.parametrize("seed", range(8))
def test_a_lens_spreads_light_about_as_far_as_a_disc_of_its_radius(seed):
    green = Lens.random(np.random.default_rng(seed)).kernels(6)[1]
    places = np.indices(green.shape).reshape(2, -1)
    assert green.sum() == pytest.approx(1)
    assert np.sqrt(2 * np.cov(places, aweights=green.ravel()).trace()) == pytest.approx(6, rel=0.3)


def test_the_exported_network_computes_what_was_trained_and_reads_back(scenes, tmp_path):
    list(train(scenes, Run(tmp_path / "focus.pt", 1)))
    export(tmp_path / "focus.pt", tmp_path)
    network, picture = FocusNetwork().eval(), torch.rand(1, 3, 48, 80)
    network.load_state_dict(torch.load(tmp_path / "focus.pt")["model"])
    shipped = run(tmp_path / "focus.onnx", picture=picture[0].numpy())
    with torch.no_grad():
        trained, read_back = network(picture), exported_network(tmp_path / "focus.onnx")(picture)
    for wanted, first, second in zip(trained, shipped, read_back, strict=True):
        np.testing.assert_allclose(first, wanted[0], atol=0.02 * wanted.std())
        np.testing.assert_allclose(second, wanted, atol=0.02 * wanted.std())
