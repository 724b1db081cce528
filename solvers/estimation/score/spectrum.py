"""How well a kernel explains the power spectrum of an image.

The model is |K|² S + N. The sharp image's spectrum S and the noise N are smooth, and are fitted
anew for every kernel, S with its own level in each direction. So what speaks for a kernel is mainly
its pattern of zeros, which scenes do not have.
"""

import numpy as np
from scipy import fft

from solvers.blur.kernels import Kernel, gaussian
from solvers.estimation.fourier import gradient_power, power, response
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene

_WINDOWS = 96
_DIRECTIONS = 12
_JPEG_BLOCK = 8
_SMOOTH_FALLS = 0.5, 1, 2


class Periodogram:
    """The mean periodogram of a scene's gradients, over windows of ``side`` reduced pixels.

    The fit uses up to ``samples`` frequencies. ``veil`` is a level of noise laid over them.
    """

    def __init__(
        self, scene: Scene, scale: float, side: int, samples: int = 3000, veil: float = 0
    ) -> None:
        self.scale = scale
        self.side = side = min(side, (min(scene.shape_at(scale)) - 1) // 2 * 2)
        count = max(8, _WINDOWS * 128**2 // max(side, 128) ** 2)
        patches = scene.patches(scale, side + 1, count, overlap=0.7)
        taper = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32) ** 2
        window = np.outer(taper, taper)
        total = np.full((side, side // 2 + 1), 1e-12, np.float32)
        for gradient in np.diff(patches, axis=1)[:, :, 1:], np.diff(patches, axis=2)[:, 1:]:
            total += np.mean(power(fft.rfft2(gradient * window)), axis=0)
        lags = fft.irfft2(np.abs(fft.rfft2(window, (2 * side, 2 * side))) ** 2)
        near = fft.fftfreq(side, 1 / side).astype(int)
        self._lag_window = lags[np.ix_(near, near)] / lags[0, 0]

        down, across = np.meshgrid(fft.fftfreq(side), fft.rfftfreq(side), indexing="ij")
        veiled = total / np.sum(window**2) + veil**2 * gradient_power(down, across)
        self._log_power = np.log(veiled).astype(np.float32)
        radius = np.hypot(down, across)
        usable = (radius > 2.5 / side) & (radius < (0.6 if scale == 1 else 0.4))
        usable &= (across > 0) | (down > 0)
        if scale <= 2:
            # JPEG's blocks put peaks on the axes.
            period = _JPEG_BLOCK / scale
            along, off = np.maximum(abs(down), across), np.minimum(abs(down), across)
            harmonic = np.maximum(np.round(along * period), 1) / period
            usable &= (off > 1.5 / side) | (abs(along - harmonic) > 1.5 / side)
        # High frequencies are many and mostly noise: keep as many samples at each radius.
        order = np.random.default_rng(0).random(radius.shape) * radius
        self._at = np.sort(np.argsort(np.where(usable, order, np.inf), axis=None)[:samples])
        self._at = self._at[usable.ravel()[self._at]]
        self._usable, self._frequencies = usable, (down, across)
        self._observed = self._log_power.ravel()[self._at]
        self._scene, self._noise, self._difference = _bases(
            down.ravel()[self._at], across.ravel()[self._at]
        )
        self._ridge = len(self._at) * np.array(
            [*[1e-5] * _DIRECTIONS, 2e-3, 1e-2, 1e-2, 1e-2, 2e-4, 0, 5e-4, 5e-4]
        )
        self._floor = float(np.percentile(self._observed - self._difference, 15))
        self._level = float(np.percentile(self._observed, 90))
        clear = np.clip((self._observed - self._difference - self._floor - 1) / 2, 0, 1)
        weighted = self._scene * clear
        curvature = weighted @ self._scene.T + np.diag(self._ridge[:-3] + 1e-3)
        self._fit_where_clear = (np.linalg.inv(curvature) @ weighted).astype(np.float32)
        self._baseline, self._unblurred = self._fit(np.ones(len(self._at), np.float32), 12)
        # A smooth fall, such as a denoiser leaves, must not count for a kernel as its zeros do.
        for sigma in _SMOOTH_FALLS:
            self._baseline *= min(self.misfit(gaussian(sigma), rounds=6), 1)

    def misfit(self, kernel: Kernel, rounds: int = 3) -> float:
        """Returns the mean squared error of the log spectrum, relative to that with no zeros."""
        gain = power(response(kernel, (self.side, self.side)))
        # The window smears the spectrum, and so must the model.
        smeared = fft.rfft2(fft.irfft2(gain) * self._lag_window).real.ravel()[self._at]
        return self._fit(np.maximum(smeared, 1e-9), rounds)[0] / self._baseline

    def cepstrum(self) -> Floats:
        """The transform of the log spectrum's ripples: a streak leaves a pit at its length."""
        down, across = self._frequencies
        usable = self._usable
        scene, noise, difference = _bases(down[usable], across[usable])
        signal = np.exp(self._level + self._unblurred[:-3] @ scene)
        total = signal + np.exp(self._unblurred[-3:] @ noise + difference)
        ripple = np.zeros_like(self._log_power)
        ripple[usable] = (self._log_power[usable] - np.log(total)) * np.sqrt(signal / total)
        return fft.fftshift(fft.irfft2(ripple))

    def _fit(self, gain: Floats, rounds: int) -> tuple[float, np.ndarray]:
        """Runs Gauss-Newton on the coefficients of log S and log N."""
        log_gain = np.log(gain) + np.float32(self._level)
        theta = self._first_guess(log_gain)
        best, slopes = (np.inf, theta), np.empty((len(theta), len(gain)), np.float32)
        stiffness = np.diag(self._ridge + 1e-4 * len(gain))
        for done in range(rounds + 1):
            single = theta.astype(np.float32)
            signal = np.exp(np.minimum(log_gain + single[:-3] @ self._scene, 30))
            noise = np.exp(np.clip(self._difference + single[-3:] @ self._noise, -40, 30))
            total = signal + noise
            error = self._observed - np.log(total)
            loss = float(error @ error + self._ridge @ theta**2) / len(error)
            if loss < best[0]:
                best = loss, theta
            if done < rounds:
                share = signal / total
                np.multiply(self._scene, share, slopes[:-3])
                np.multiply(self._noise, 1 - share, slopes[-3:])
                curvature = slopes @ slopes.T + stiffness
                step = np.linalg.solve(curvature, slopes @ error - self._ridge * theta)
                theta = theta + step / max(1, np.abs(step).max() / 4)
        return best

    def _first_guess(self, log_gain: Floats) -> np.ndarray:
        """Guesses flat noise, and the S that fits where the image stands clear of it."""
        return np.append(self._fit_where_clear @ (self._observed - log_gain), [self._floor, 0, 0])


def _bases(down: np.ndarray, across: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The terms of log S and of log N, and the log of what taking gradients does to white noise."""
    radius, angle = np.hypot(down, across), np.arctan2(down, across)
    sector = angle / np.pi * _DIRECTIONS - np.arange(_DIRECTIONS)[:, None]
    hats = np.maximum(1 - abs((sector + _DIRECTIONS / 2) % _DIRECTIONS - _DIRECTIONS / 2), 0)
    slope = np.log(radius / 0.1)
    turns = np.cos(2 * angle), np.sin(2 * angle), np.cos(4 * angle)
    scene = [*hats, slope, *(slope * turn for turn in turns), (radius / 0.25) ** 2]
    noise = [np.ones_like(radius), np.log(radius / 0.3), (radius / 0.3) ** 2 - 1]
    difference = np.log(gradient_power(down, across))
    return np.array(scene, np.float32), np.array(noise, np.float32), difference.astype(np.float32)
