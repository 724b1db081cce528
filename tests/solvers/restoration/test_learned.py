import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import solvers
from solvers import blur_kernel, psnr, restore
from solvers.imaging import networks
from solvers.restoration.gaussian import model
from solvers.restoration.gaussian.learned import denoiser, network, rounds
from solvers.restoration.gaussian.learned.conditions import even_tones, light_of

DISC = blur_kernel("disc:radius=4")


def test_it_beats_the_hand_made_prior_on_a_photograph(degrade):
    blurred, truth = degrade(data.astronaut()[30:230, 130:330] / 270, DISC, 0.01)
    learned, edges = (psnr(truth, restore(blurred, DISC, prior=p).x) for p in ("learned", "edges"))
    assert learned > edges


@pytest.mark.parametrize("prior", ["learned", "edges"])
def test_distrust_pays_when_the_kernel_is_wrong_and_costs_when_it_is_right(prior, sharp, degrade):
    blurred, truth = degrade(sharp, DISC, 0.003)

    def gain(kernel):
        results = (restore(blurred, kernel, prior=prior, noise=0.003, ringing=r) for r in (0, 0.8))
        trusting, wary = (psnr(truth, result.x) for result in results)
        return wary - trusting

    assert gain(blur_kernel("disc:radius=4.4")) > 1
    assert gain(DISC) < 0


def test_cells_leave_no_seams(sharp, degrade, monkeypatch):
    blurred, _ = degrade(sharp, DISC, 0.01)
    cut = restore(blurred, DISC).x
    monkeypatch.setattr(denoiser, "_HALO", 200)
    assert np.abs(cut - restore(blurred, DISC).x).max() < 0.03


def test_the_default_needs_neither_a_compiler_nor_pytorch():
    script = (
        "import sys, numpy, solvers\n"
        "for kernel in (numpy.eye(3), numpy.ones((3, 3))):\n"
        "    solvers.restore(numpy.random.default_rng(0).random((40, 40)), kernel)\n"
        "print({'numba', 'torch', 'onnxruntime'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"{'onnxruntime'}"


def test_all_the_weights_together_are_under_8_megabytes():
    files = Path(solvers.__file__).parent.rglob("*.onnx")
    assert 4e6 < sum(path.stat().st_size for path in files) < 8e6


def test_only_a_small_or_very_clean_picture_takes_the_fourth_round(sharp, degrade, monkeypatch):
    blurred, truth = degrade(sharp, DISC, 0.01)
    thorough = restore(blurred, DISC)
    monkeypatch.setattr(model, "_SMALL", 0)
    usual = restore(blurred, DISC)
    assert 3 * thorough.iterations == 4 * usual.iterations
    assert psnr(truth, thorough.x) > psnr(truth, usual.x)


def test_the_network_s_tones_turn_back_into_light():
    light = np.linspace(-0.2, 3, 50)
    np.testing.assert_allclose(light_of(even_tones(light)), light, atol=1e-12)


def test_a_wide_blur_is_restored_without_shifting(degrade):
    kernel = blur_kernel("disc:radius=16")
    blurred, truth = degrade(data.camera()[60:301, 130:373] / 270, kernel, 0.003)
    result = restore(blurred, kernel).x
    assert psnr(truth, result) > psnr(truth, blurred) + 5
    for shift in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        moved = np.roll(result, shift, (0, 1))
        assert psnr(truth[2:-2, 2:-2], moved[2:-2, 2:-2]) < psnr(
            truth[2:-2, 2:-2], result[2:-2, 2:-2]
        )


def test_the_8_bit_rounds_cost_next_to_nothing(sharp, degrade, monkeypatch):
    blurred, truth = degrade(sharp, DISC, 0.005)
    exact = restore(blurred, DISC).x
    monkeypatch.setattr(denoiser, "_LARGE", 0)
    quick = restore(blurred, DISC).x
    assert not np.array_equal(quick, exact)
    assert psnr(truth, quick) > psnr(truth, exact) - 0.1


def test_flat_cells_skip_the_network_and_lose_nothing_by_it(sharp, degrade, monkeypatch):
    scene = np.tile(np.linspace(0.5, 0.52, 300), (264, 1))
    scene[20:100, 20:100] = sharp[:80, :80]
    (blurred, truth), calls, denoise = degrade(scene, DISC, 0.005), [], network.denoise
    monkeypatch.setattr(network, "denoise", lambda *a, **k: calls.append(0) or denoise(*a, **k))
    skipping, fewer = restore(blurred, DISC, prior="learned").x, len(calls)
    monkeypatch.setattr(denoiser, "_PEAK", 0)
    plain = restore(blurred, DISC, prior="learned").x
    assert fewer <= (len(calls) - fewer) / 2
    assert psnr(truth[150:], skipping[150:]) > psnr(truth[150:], plain[150:])


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_an_accelerator_is_preferred_and_the_cpu_stands_in_if_it_fails(monkeypatch):
    features = np.zeros(21, np.float32)
    monkeypatch.setenv("DEBLUR_DEVICE", "cpu")
    expected = network.dampings(features, False)
    # No machine has this provider, so ONNX Runtime really does fail to start it.
    monkeypatch.setattr(networks, "_ACCELERATORS", ("Absent",))
    monkeypatch.setattr(networks, "_failed", set())
    offered = ["AzureExecutionProvider", "Absent", "CPUExecutionProvider"]
    monkeypatch.setattr(networks.onnxruntime, "get_available_providers", lambda: offered)
    assert networks.accelerator() is None
    monkeypatch.delenv("DEBLUR_DEVICE")
    assert networks.accelerator() == "Absent"
    assert network.dampings(features, False) == expected
    assert networks.accelerator() is None


def test_fewer_steps_for_chroma_leave_no_specks_between_blocks(degrade, monkeypatch):
    kernel = blur_kernel("disc:radius=4.49")
    blurred, _ = degrade(data.chelsea()[:120] / 255, kernel, 0.002)
    quick = restore(blurred, kernel).x
    monkeypatch.setattr(rounds, "_CHROMA_ITERATIONS", 40)
    assert np.abs(quick - restore(blurred, kernel).x).max() < 0.03
