"""The numbers of each round of the edge-preserving prior, from its schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.threads import Mapper
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.gaussian.edges.denoiser import EdgeDenoiser, PlaneDenoiser, RippleRemover
from solvers.restoration.gaussian.edges.schedule import Ends, Schedule
from solvers.restoration.gaussian.edges.sliding_dct import PATCH
from solvers.restoration.gaussian.prior import power_spectrum
from solvers.restoration.noise.shot import ShotNoise

_CHROMA = 2.2  # times the threshold of luminance: colour has less detail
_RIPPLES = (27, 0.11), (27, 0.07), (90, 0.04)  # the kernel's side where a scale starts, its weight
_KNEE = 22  # levels: a step this high is flattened half as much


@dataclass(frozen=True)
class EdgeStage:
    damping: Damping
    denoise: Callable[[Floats, Floats], Floats]
    """From the solved planes and the previous estimate, both with ``HALO``, the next estimate."""
    remove_ripples: Callable[[Floats, Mapper], None] | None
    """Works on the solved planes as a whole, before ``denoise``."""
    relaxation: float
    """How far along the solve's step to go before denoising."""
    momentum: float
    """How far beyond the estimate, away from the one before, the next round starts."""
    needs_chroma: bool
    """If not, luminance alone will do for a picture with little detail in its colour."""


def stages(
    noise: float, shot_noise: ShotNoise | None, kernel: Kernel, least_damping: float, plan: Schedule
) -> list[EdgeStage]:
    """The denoiser's level s falls from round to round, and ``λ = c σ² / s²`` rises.

    ``noise`` is a fraction of the image's contrast.
    """
    fitted = min(max(noise, plan.fitted_noise[0]), plan.fitted_noise[1])
    last = plan.last_level * (fitted / 0.004) ** plan.last_level_power * noise / fitted
    first = min(plan.first_level, noise * math.sqrt(plan.trust[0] / least_damping))
    first = max(first, 2 * last)
    power, ripples = power_spectrum(kernel), _ripple_weights(kernel) if plan.rounds > 1 else []
    rounds = []
    for index in range(plan.rounds):
        is_last = index == plan.rounds - 1
        t = 1 if is_last else index / (plan.rounds - 1)
        level = first * (last / first) ** (t**plan.pace)
        lam = max(_geometric(plan.trust, t) * (noise / level) ** 2, least_damping)
        # The solve lets noise through where |H|² ≈ λ, and leaves the old error where |H|² ≪ λ.
        amplified = _in_patch_bands(4 * lam * power / (power + lam) ** 2) + 0.02
        untouched = _in_patch_bands((lam / (power + lam)) ** 2) + 0.02
        shape = np.sqrt(amplified**plan.amplified_power * untouched**plan.untouched_power)
        thresholds = level * _geometric(plan.threshold, t) * shape
        if index == 0:  # Z is the blurred image, with all its noise
            thresholds = np.hypot(thresholds, 2.5 * noise * np.sqrt(untouched))
        luma = PlaneDenoiser(
            thresholds=thresholds,
            told=_linear(plan.told, t),
            both=_linear(plan.both, t) if index else 0,
            stride=plan.strides[is_last],
            fine=level * _geometric(plan.flattening, t),
            coarse=level * _geometric(plan.coarse_flattening, t),
            knee=level * _KNEE,
        )
        chroma = replace(
            luma, thresholds=luma.thresholds * _CHROMA, stride=min(2 * luma.stride, 4), fine=0
        )
        remover = RippleRemover(tuple(level * w for w in ripples), 2 * _CHROMA, luma.knee)
        rounds.append(
            EdgeStage(
                Damping(lam, plan.tolerance * level, plan.iterations),
                denoise=EdgeDenoiser(luma, chroma, shot_noise),
                remove_ripples=remover if ripples else None,
                relaxation=plan.relaxation,
                momentum=plan.last_momentum if is_last else plan.momentum,
                needs_chroma=index in plan.chroma_rounds,
            )
        )
    return rounds


def _ripple_weights(kernel: Kernel) -> list[float]:
    """Gives weights that were chosen by eye on real photographs, whose kernel is never exact.

    With an exact kernel they cost up to 0.3 dB. A Gaussian's spectrum has no zeros to ring at.
    """
    side = max(kernel.shape)
    if side <= _RIPPLES[0][0] or fft.rfft2(fft.ifftshift(kernel)).real.min() > -0.01:
        return []
    return [weight * min((side / start - 1) / 0.3, 1) for start, weight in _RIPPLES if side > start]


def _linear(ends: Ends, t: float) -> float:
    return ends[0] + t * (ends[1] - ends[0])


def _geometric(ends: Ends, t: float) -> float:
    return ends[0] ** (1 - t) * ends[1] ** t


def _in_patch_bands(spectrum: Floats) -> Floats:
    """Gives the share of a power spectrum that each DCT coefficient of a patch sees."""
    basis = fft.dct(np.eye(PATCH), axis=0, norm="ortho")
    bands = np.abs(fft.fft(basis, len(spectrum))) ** 2 / len(spectrum)
    return bands @ spectrum @ bands.T
