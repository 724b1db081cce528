"""Needs the ``training`` extra, which ``.ci/run`` installs."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from solvers.restoration.gaussian.learned import network  # noqa: E402
from training.loop import Run  # noqa: E402
from training.prior.examples import draw_example  # noqa: E402
from training.prior.export import export, exported_prior  # noqa: E402
from training.prior.network import Prior  # noqa: E402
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
    batch = Batch.of([draw_example(scenes, np.random.default_rng(1), 80, False, True)])
    assert not batch.believed.all()
    X = solve(batch.blurred, batch.start, batch, torch.tensor(0.05), 40)
    misfit = (
        torch.fft.irfft2(batch.response * torch.fft.rfft2(X)) - batch.blurred
    ) * batch.believed
    gradient = torch.fft.irfft2(batch.response.conj() * torch.fft.rfft2(misfit))
    torch.testing.assert_close(gradient, 0.05 * (batch.start - X), rtol=0, atol=1e-5)


def test_the_exported_network_computes_what_was_trained_and_reads_back(tmp_path, monkeypatch):
    torch.manual_seed(0)
    prior = Prior()
    torch.save({"model": prior.state_dict()}, tmp_path / "prior.pt")
    export(tmp_path / "prior.pt", tmp_path)
    monkeypatch.setattr(network, "FOLDER", tmp_path)
    inputs = torch.randn(1, 30, 14, 26), torch.randn(1, 48, 6, 12), torch.randn(1, 21)
    change, _, onward = network.denoise(4, *(tensor[0].numpy() for tensor in inputs))
    output, carried = (tensor.detach() for tensor in prior.rounds[3](*inputs))
    np.testing.assert_allclose(change, torch.pixel_shuffle(output[:, :12], 2)[0], atol=2e-3)
    np.testing.assert_allclose(onward, carried[0], atol=2e-3)

    again, _ = exported_prior(tmp_path).rounds[3](*inputs)
    torch.testing.assert_close(again, output, rtol=0, atol=2e-3)
