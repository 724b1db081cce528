"""A few steps of total-variation smoothing, compiled with numba."""

import numpy as np

from solvers.restoration.gaussian.edges.compiled import Floats, at, compiled

_STEP = np.float32(0.24)  # the dual ascent is stable below 1/4
_ONE = np.float32(1)


@compiled
def flatten(image: Floats, weight: float, knee: float, steps: int) -> Floats:
    """Takes steps of projected ascent on the dual of ``min ½‖u − image‖² + Σ w |∇u|``.

    ``w = weight / (1 + |∇image| / knee)``: ripples are flattened, and strong edges keep their
    height. Rows are joined end to end, so the outer ``steps`` columns are not to be trusted.
    """
    width, size = image.shape[1], image.size
    given, u = image.ravel(), image.copy().ravel()
    bound, right, down = (
        np.empty(size, np.float32),
        np.zeros(size + width, np.float32),
        np.zeros(size + width, np.float32),
    )
    most, falloff = np.float32(weight), np.float32(1 / knee)
    for i in range(size - width):
        dx, dy = u[at(i + 1)] - u[at(i)], u[at(i + width)] - u[at(i)]
        bound[at(i)] = most / (_ONE + np.sqrt(dx * dx + dy * dy) * falloff)
    for _ in range(steps):
        for i in range(size - width):
            j = at(i + width)  # the dual has a row of zeros on top
            x = right[j] + _STEP * (u[at(i + 1)] - u[at(i)])
            y = down[j] + _STEP * (u[j] - u[at(i)])
            shrink = bound[at(i)] / max(bound[at(i)], np.sqrt(x * x + y * y))
            right[j], down[j] = x * shrink, y * shrink
        for i in range(size):
            j = at(i + width)
            u[at(i)] = given[at(i)] + right[j] - right[at(i + width - 1)] + down[j] - down[at(i)]
    return u.reshape(image.shape)


@compiled
def halve(image: Floats) -> Floats:
    """Gives the mean of every 2×2 square. An odd last row or column is left out."""
    half = np.empty((image.shape[0] // 2, image.shape[1] // 2), np.float32)
    for y in range(half.shape[0]):
        upper, lower = image[2 * y], image[2 * y + 1]
        for x in range(half.shape[1]):
            left, right = at(2 * x), at(2 * x + 1)
            half[y, x] = np.float32(0.25) * (
                upper[left] + upper[right] + lower[left] + lower[right]
            )
    return half


@compiled
def add_doubled(image: Floats, half: Floats) -> None:
    """Add the bilinear enlargement of a half-size picture, except on the outermost pixels."""
    near, far = np.float32(0.75), np.float32(0.25)
    line = np.empty(half.shape[1], np.float32)
    for y in range(1, 2 * half.shape[0] - 1):
        own, other, row = half[y // 2], half[y // 2 + 2 * (y % 2) - 1], image[y]
        for x in range(len(line)):
            line[x] = near * own[x] + far * other[x]
        for x in range(len(line) - 1):
            row[at(2 * x + 1)] += near * line[at(x)] + far * line[at(x + 1)]
            row[at(2 * x + 2)] += far * line[at(x)] + near * line[at(x + 1)]
