"""Edges that are steeper than the blur allows, and so were put there after it."""

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.restoration.windows import Mask

_BLOCK = 16
_USUAL_BLOCKS = 0.6  # the share of blocks that a frame or a stamp is taken to leave clear
_ABOVE_USUAL = 1.8  # for white noise that is six standard deviations
_LEAST_BEND = 0.035  # of the contrast: a fainter mark rings less than a wrong guess would cost
_ABRUPT = 0.4  # of the range of the 5×5 pixels round about; a step has 1, and a ramp of four 0.25
_UNEXPLAINED = 0.3  # a mark has 1, and the streak of a point of light about a quarter
_FAINTEST_BANDS = 0.35  # the share of the spectrum in which marks are looked for
_HARMFUL = 2.2  # thresholds, as the root of the summed squares: ringing grows with that
_TEXTURE = 1.5  # of the contrast: stripes put all their power where noise spreads it
_JOINED = 0.5  # of the threshold: enough where it continues a cliff


def bends(channels: Floats) -> Floats:
    """The largest second difference at each pixel: twice a speck's height, and once a step's."""
    found = np.zeros(channels.shape[1:], np.float32)
    for plane in channels:
        for values, out in ((plane, found), (plane.T, found.T)):
            step = values[1:] - values[:-1]
            np.maximum(out[1:-1], np.abs(step[1:] - step[:-1]), out=out[1:-1])
    return found


def usual_bend(patches: list[Floats]) -> float:
    """The most that noise, compression and the scene itself usually reach in a small block."""
    peaks = []
    for patch in patches:
        bent = bends(patch)
        for axis, length in enumerate(bent.shape):
            bent = np.maximum.reduceat(bent, np.arange(0, length, _BLOCK), axis)
        peaks.append(bent[bent > 1e-6])  # paint has no noise to measure
    every = np.concatenate(peaks)
    return float(np.quantile(every, _USUAL_BLOCKS)) if every.size else 0.0


def least_bend(usual: float) -> float:
    return max(_ABOVE_USUAL * usual, _LEAST_BEND)


def find_cliffs(channels: Floats, least: float, kernel: Kernel | None) -> Mask | None:
    """With no kernel, every abrupt edge counts."""
    bent = bends(channels)
    if bent.max() <= least:
        return None
    where = np.nonzero(bent > _JOINED * least)
    height = bent[where]
    passed = height >= _ABRUPT * _local_range(channels, *where)
    if kernel is not None and (passed & (height > least)).any():
        misfit, leak = unexplained(channels, kernel)
        passed &= misfit[where] >= np.maximum(_UNEXPLAINED * height / 2, leak)
    height = height[passed]
    if not (height > least).any():
        return None
    where, cliffs = (where[0][passed], where[1][passed]), np.zeros(bent.shape, bool)
    cliffs[where] = True
    pieces = ndimage.label(cliffs, np.ones((3, 3)))[0][where]
    is_steep = np.bincount(pieces, height > least) > 0
    cliffs[where] = (is_steep & (np.bincount(pieces, height**2) > (_HARMFUL * least) ** 2))[pieces]
    return cliffs


def unexplained(channels: Floats, kernel: Kernel) -> tuple[Floats, float]:
    """How far each pixel is from what the others predict of it, given the blur.

    This is the residual of a damped projection, scaled so that a lone wrong pixel shows in full.
    The damping is where the blur leaves least of a scene whose power falls as 1/f². The number is
    how much of it a fine texture in the scene could cause.
    """
    rim = min(max(kernel.shape), 48)
    shape = [fft.next_fast_len(n + 2 * rim, real=True) for n in channels.shape[1:]]
    frequency = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    power = np.abs(fft.rfft2(kernel.astype(np.float32), shape)) ** 2
    expected = power / (frequency + 1e-9)
    lam = max(float(np.quantile(expected[::3, ::3], _FAINTEST_BANDS)), 1e-5)
    gain = (lam / (expected + lam)).astype(np.float32)
    gain /= gain.mean()
    margins = [(rim, side - n - rim) for side, n in zip(shape, channels.shape[1:], strict=True)]
    residual = fft.irfft2(
        fft.rfft2(np.pad(channels, [(0, 0), *margins], "symmetric")) * gain, shape
    )
    inside = residual[:, rim:, rim:][:, : channels.shape[1], : channels.shape[2]]
    return np.abs(inside).max(axis=0), _TEXTURE * float(np.sqrt(np.mean(power * gain**2)))


def _local_range(channels: Floats, rows: np.ndarray, columns: np.ndarray) -> Floats:
    height, width = channels.shape[1:]
    around = np.array(
        [
            channels[:, (rows + down).clip(0, height - 1), (columns + right).clip(0, width - 1)]
            for down in (-2, 0, 2)
            for right in (-2, 0, 2)
        ]
    )
    return np.ptp(around, axis=0).max(axis=0)
