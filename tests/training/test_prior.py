"""Needs the ``training`` extra, which ``.ci/run`` installs."""

import numpy as np
import pytest
from skimage import data

torch = pytest.importorskip("torch")

from solvers.restoration.gaussian.learned import network  # noqa: E402
from solvers.restoration.gaussian.learned.conditions import ALL_ROUNDS, Conditions  # noqa: E402
from training.loop import Run  # noqa: E402
from training.prior.examples import draw_example  # noqa: E402
from training.prior.export import export, exported_prior  # noqa: E402
from training.prior.exposures import Setting  # noqa: E402
from training.prior.train import train  # noqa: E402
from training.prior.unrolled import Batch, solve  # noqa: E402


def test_a_resumed_run_ends_where_an_unbroken_one_does(scenes, tmp_path):
    list(train(scenes, Run(tmp_path / "whole.pt", 2)))
    next(train(scenes, Run(tmp_path / "parts.pt", 2, save_every=1)))
    halfway = torch.load(tmp_path / "parts.pt")["model"]
    list(train(scenes, Run(tmp_path / "parts.pt", 2)))
    whole, parts = (torch.load(tmp_path / name)["model"] for name in ("whole.pt", "parts.pt"))
    torch.testing.assert_close(whole, parts, rtol=0, atol=1e-7)
    assert not torch.equal(halfway["rounds.0.head.weight"], parts["rounds.0.head.weight"])


def test_the_solve_with_gaps_meets_its_normal_equations(scenes):
    batch = Batch.of([draw_example(scenes, np.random.default_rng(1), Setting(80, 27, gaps=True))])
    assert batch.weights.min() == 0
    batch.weights[..., 30:40, 30:40] *= 0.1
    X = solve(batch.blurred, batch.start, batch, torch.full((1, 1, 1, 1), 0.05), 60)
    misfit = (torch.fft.irfft2(batch.response * torch.fft.rfft2(X)) - batch.blurred) * batch.weights
    gradient = torch.fft.irfft2(batch.response.conj() * torch.fft.rfft2(misfit))
    torch.testing.assert_close(gradient, 0.05 * (batch.start - X), rtol=0, atol=1e-5)


@pytest.fixture(scope="module")
def exported(scenes, tmp_path_factory):
    folder, prior = tmp_path_factory.mktemp("prior"), exported_prior(network.FOLDER).eval()
    torch.save({"model": prior.state_dict()}, folder / "prior.pt")
    export(folder / "prior.pt", scenes, folder, batches=8)
    return folder, prior


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(("in_8_bits", "tolerance"), [(False, 0.01), (True, 0.3)])
def test_the_exported_rounds_compute_what_was_trained(
    exported, monkeypatch, colour, in_8_bits, tolerance
):
    (folder, prior), rng, count = exported, np.random.default_rng(0), 3 if colour else 1
    monkeypatch.setattr(network, "FOLDER", folder)
    X, Z = np.zeros((2, 3, 36, 52), np.float32)
    Z[:count] = 5 + data.camera()[200:236, 200:252] / 40
    X[:count] = Z[:count] + rng.normal(0, 0.5, Z[:count].shape)
    features = Conditions(0.005, 0, False, colour, False).features(np.ones((5, 5)) / 25)
    planes = torch.pixel_unshuffle(torch.from_numpy(np.concatenate([X, X - Z]))[None], 2)
    rest, carried, state = torch.zeros(1, 6, 18, 26), torch.zeros(()), None
    rest[0, 0, 1:-1, 1:-1], rest[0, 1] = 0.1, -0.2
    errors, changes = [], []
    for number in ALL_ROUNDS:
        found, state = network.denoise(
            number, X[:count], Z[:count], (0.1, -0.2), features, state, in_8_bits
        )
        with torch.no_grad():
            seen, told = torch.cat([planes, rest], 1), torch.from_numpy(features)[None]
            output, carried = prior.rounds[number - 1](seen, carried, told)
        rest[:, 2:, 1:-1, 1:-1] = output[:, 12:]
        change = torch.pixel_shuffle(output[:, :12], 2)[0, :count].numpy()
        errors.append(np.linalg.norm(found - X[:count, 2:-2, 2:-2] - change))
        changes.append(np.linalg.norm(change))
    assert max(errors) < tolerance * np.mean(changes), (errors, changes)


def test_exported_weights_read_back(exported):
    folder, prior = exported
    torch.testing.assert_close(exported_prior(folder).state_dict(), prior.state_dict())
