"""One correction of a kernel in PyTorch, on periodic patches, so as to train through it."""

import numpy as np
import torch
from torch import Tensor, fft
from torch.nn import functional

from solvers.estimation.fourier import gradient_power
from solvers.estimation.refine.view import INNER_STEPS, RIDGES, STATE, VALLEY, conditions, undoing
from training.shake.examples import ShakeExample
from training.shake.network import Corrector

_PICTURE_WEIGHT = 0.4
_NEGLIGIBLE = 0.002
_ON_THE_GRID = 0.15  # a shift by part of a pixel costs little, since a picture seldom shows it


def loss(corrector: Corrector, problems: list[ShakeExample]) -> Tensor:
    """The logarithm of the error that the new kernels would make. The problems move on to them."""
    truth, blurred, seen, kernel, guess = (
        torch.from_numpy(np.stack([getattr(problem, name) for problem in problems]))[:, None]
        for name in ("truth", "blurred", "seen", "kernel", "guess")
    )
    better, sharp = corrected(corrector, blurred, seen, guess, [p.noise for p in problems])
    side = blurred.shape[-1]
    true, found, guessed = (_response(each, side) for each in (kernel, better, guess))
    roughness = torch.from_numpy(gradient_power(*_frequencies(side))).float()
    weight = 1 / (roughness + 0.01) / (_power(true) + 0.015 * roughness + 1e-4)
    exact, whole = (
        (weight * _power(found - true * shift)).mean((1, 2, 3))
        for shift in _shifts(found.detach(), true, weight)
    )
    moved = fft.irfft2(fft.rfft2(truth) * _shifts(guessed, true, weight)[0].conj())
    misses = (seen * (sharp - moved) ** 2).mean((1, 2, 3))
    errors = torch.log(exact + _ON_THE_GRID * (whole - exact) + _NEGLIGIBLE)
    predicted = fft.irfft2(guessed * fft.rfft2(sharp.detach()))
    refilled = torch.where(seen > 0, blurred, predicted)
    for problem, taps, shown in zip(problems, better.detach(), refilled, strict=True):
        problem.guess, problem.blurred = taps[0].numpy(), shown[0].numpy()
        problem.steps_left = problem.steps_left - 1 if taps.isfinite().all() else 0
    return errors.mean() + _PICTURE_WEIGHT * torch.log(misses + 1e-4).mean()


def corrected(
    corrector: Corrector, blurred: Tensor, seen: Tensor, guess: Tensor, noises: list[float]
) -> tuple[Tensor, Tensor]:
    """Better kernels, and the sharp patches that they were fitted to."""
    side, taps = blurred.shape[-1], guess.shape[-1]
    told = [conditions(noise) for noise in noises]
    features = np.stack([each.features(k) for each, (k,) in zip(told, guess.numpy(), strict=True)])
    scale = torch.tensor([each.scale for each in told])[:, None, None, None]
    K = _response(guess, side)
    filters = np.stack(list(map(undoing, K[:, 0].numpy(), noises)))
    solves = fft.irfft2(torch.from_numpy(filters) * fft.rfft2(blurred))
    shown = functional.pad(torch.cat([blurred, solves], 1), (2, 2, 2, 2), "circular")
    output = corrector.edges(shown, torch.from_numpy(features), scale)

    G = fft.rfft2(output[:, :4]).unflatten(1, (2, 2))  # all gradients and the edges, each two ways
    slopes = torch.stack([blurred.roll(-1, axis) - blurred for axis in (2, 3)], 2)
    inside = (seen * seen.roll(-1, 2) * seen.roll(-1, 3))[:, None]
    B = fft.rfft2(torch.where(inside > 0, slopes, fft.irfft2(G * K[:, None])))
    weight = 1 / (_power(K) + VALLEY)
    pull, curvature = weight * (G.conj() * B).sum(2), weight * _power(G).sum(2)
    lags = (1 - (fft.fftfreq(side) * side / taps).abs()).clamp(min=0)
    smooth = fft.rfft2(fft.irfft2(curvature) * lags[:, None] * lags).real.abs()
    ridges = smooth.mean((2, 3), keepdim=True)[:, :, None] * torch.tensor(RIDGES)[:, None, None]
    inverse = 1 / (smooth[:, :, None] + ridges + 1e-6)
    kernel, state = guess, torch.zeros(len(guess), STATE, taps, taps)
    for _ in range(INNER_STEPS):
        slope = _response(_taps(pull - curvature * _response(kernel, side), taps), side)
        steps = _taps((slope[:, :, None] * inverse).flatten(1, 2), taps)
        kernel, state = corrector.taps(torch.cat([kernel, guess, steps], 1), state)
    return kernel, output[:, 4:]


def _shifts(found: Tensor, true: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """The spectra of the shift that brings ``true`` nearest to ``found``, and of the whole one."""
    side = found.shape[2]
    cross = found * true.conj() * weight
    peak = fft.irfft2(cross).flatten(1).argmax(1)
    peak = (torch.stack([peak // side, peak % side], 1) + side // 2) % side - side // 2
    near = peak[:, :, None] + torch.linspace(-0.75, 0.75, 31)
    down, across = (
        torch.exp(-2j * torch.pi * near[:, axis, :, None] * torch.from_numpy(f).float().flatten())
        for axis, f in enumerate(_frequencies(side))
    )
    cross[..., 0] /= 2  # the other columns stand for two
    best = (down.conj() @ cross[:, 0] @ across.mH).real.flatten(1).argmax(1)
    each = torch.arange(len(best))
    exact = down[each, best // 31, :, None] * across[each, best % 31, None]
    return exact[:, None], (down[:, 15, :, None] * across[:, 15, None])[:, None]


def _frequencies(side: int) -> tuple[np.ndarray, np.ndarray]:
    return np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)


def _power(spectrum: Tensor) -> Tensor:
    return spectrum.real**2 + spectrum.imag**2


def _response(kernels: Tensor, side: int) -> Tensor:
    taps = kernels.shape[-1]
    padded = functional.pad(kernels, (0, side - taps, 0, side - taps))
    return fft.rfft2(padded.roll((-(taps // 2),) * 2, (-2, -1)))


def _taps(spectra: Tensor, taps: int) -> Tensor:
    return fft.irfft2(spectra).roll((taps // 2,) * 2, (-2, -1))[..., :taps, :taps]
