"""Figures 5 to 8: exact data, the paper's Toeplitz pair, and τ = n / 2.

Apart from the phantom, the pictures are stand-ins for the paper's, of the same sizes.
"""

from typing import Any

import numpy as np
import skimage.data
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from skimage.transform import resize

from deblur_app.pipeline.paper.catalogue import ExperimentPlan, Progress
from deblur_app.pipeline.paper.report import LABELS, Report, text_table
from solvers.blur.toeplitz import gaussian_toeplitz, uniform_toeplitz
from solvers.kaczmarz.matrices import Array
from solvers.kaczmarz.solve import solve
from solvers.metrics import psnr

_R, _SIGMA, _STEPS = 3, 7, 400
_METHODS = ("rbcd", "grbk", "grabk-c", "grabk-a")
_LARGEST_QUICK_SIDE = 256
_DIGIT = (".###.", "#...#", "....#", "..##.", "....#", "#...#", ".###.")


def _digit() -> Array:
    dots = np.array([[cell == "#" for cell in line] for line in _DIGIT], float)
    return np.pad(np.kron(dots, np.ones((2, 2))), ((3, 3), (5, 5)))


_PICTURES = {
    20: ("digit", _digit),
    128: ("text", lambda: skimage.data.text()[:128, 160:288] / 255),
    256: ("Shepp-Logan", lambda: resize(skimage.data.shepp_logan_phantom(), (256, 256), order=0)),
    512: ("camera", lambda: skimage.data.camera() / 255),
}


def run_imaging(plan: ExperimentPlan, progress: Progress) -> Report:
    sides = [n for n in _PICTURES if plan.full or n <= _LARGEST_QUICK_SIDE]
    figure = Figure(figsize=(15, 0.7 + 2.9 * len(sides)), layout="constrained")
    figure.suptitle(f"{plan.experiment.summary}. The paper finds GRBK's PSNR above both GRABKs'.")
    records: list[dict[str, Any]] = []
    lines: list[list[object]] = [["Image", "n", "Blurred", *(LABELS[m] for m in _METHODS)]]
    for n, panels in zip(sides, figure.subplots(len(sides), 2 + len(_METHODS)), strict=True):
        name, X = _PICTURES[n][0], _PICTURES[n][1]()
        A, B = uniform_toeplitz(n, _R), gaussian_toeplitz(n, _R, _SIGMA)
        C, peak = A @ X @ B, X.max()
        # The pair also darkens the picture, and undoing that is no credit to a solver.
        blurred = C / (A.sum(axis=1).max() * B.sum(axis=0).max())
        scores = [psnr(X, blurred, peak)]
        _show(panels[0], X, peak, f"Original\n{name}, n = {n}")
        _show(panels[1], blurred, peak, f"Blurred, brightness restored\n{scores[0]:.1f} dB")
        for method, axes in zip(_METHODS, panels[2:], strict=True):
            progress(len(records) / (len(sides) * len(_METHODS)), f"{name}, {LABELS[method]}")
            # A block step changes a quarter of X, and an RBCD step one column.
            steps = _STEPS * (n // 4 if method == "rbcd" else 1)
            result = solve(
                A, B, C, method=method, block_size=n // 2, tol=0, max_iter=steps, seed=plan.seed
            )
            scores.append(psnr(X, result.x, peak))
            title = f"{LABELS[method]}, {steps} steps\n{scores[-1]:.1f} dB, {result.seconds:.2f} s"
            _show(axes, result.x, peak, title)
            records.append(
                {"image": name, "n": n, "method": method, "iterations": steps}
                | {"psnr": round(scores[-1], 2), "blurred_psnr": round(scores[0], 2)}
                | {"seconds": round(result.seconds, 3)}
            )
        lines.append([name, n, *(f"{score:.1f}" for score in scores)])
    return Report(records, figure, text_table(lines), ["PSNR in dB, against the original."])


def _show(axes: Axes, picture: Array, peak: float, title: str) -> None:
    axes.imshow(picture, cmap="gray", vmin=0, vmax=peak)
    axes.set_title(title, fontsize=11)
    axes.set_axis_off()
