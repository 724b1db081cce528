"""Needs the ``training`` extra, which ``.ci/run`` installs."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from solvers.estimation.fourier import PeriodicGrid  # noqa: E402
from solvers.estimation.refine import learned, view  # noqa: E402
from training.loop import Run  # noqa: E402
from training.shake.examples import draw_problem  # noqa: E402
from training.shake.export import export  # noqa: E402
from training.shake.network import Corrector  # noqa: E402
from training.shake.train import train  # noqa: E402
from training.shake.unrolled import corrected  # noqa: E402


def test_estimating_takes_the_step_that_was_trained(scenes, tmp_path, monkeypatch):
    ((_, error),) = train(scenes, Run(tmp_path / "shake.pt", 2))
    assert np.isfinite(error)
    export(tmp_path / "shake.pt", tmp_path)
    monkeypatch.setattr(learned, "FOLDER", tmp_path)
    monkeypatch.setattr(view, "GAP_FILLINGS", 0)
    problem = draw_problem(scenes, np.random.default_rng(3), 128, 27)
    patches = problem.blurred[None, :97, :97]
    found = learned.corrected(patches, problem.guess, 1)

    corrector = Corrector()
    corrector.load_state_dict(torch.load(tmp_path / "shake.pt")["model"])
    shown, noise = view.standardised(patches)
    grid = PeriodicGrid(shown, problem.guess.shape)
    seen = np.zeros((1, *grid.shape), np.float32)
    seen[grid.seen] = 1
    tensors = (torch.from_numpy(a[None]) for a in (grid.bridged(), seen, problem.guess[None]))
    wanted = corrected(corrector, *tensors, [noise])[0].detach()[0, 0].numpy()
    assert np.abs(found - wanted).sum() < 0.02 * np.abs(wanted - problem.guess).sum()
