"""A denoiser that shrinks the DCT coefficients of every 8×8 patch, compiled with numba.

The image is walked in narrow columns, a row of patches at a time, so that all scratch fits in the
first-level cache. Scratch arrays are flat with a constant row pitch, and indices unsigned: that is
what lets the compiler prove the loops independent and vectorise them across patches.
"""

import math
from typing import Any

import numpy as np

from solvers.restoration.gaussian.edges.compiled import Floats, at, compiled, inlined

Eight = tuple[Any, Any, Any, Any, Any, Any, Any, Any]

PATCH = 8
_PATCHES = 96  # across a column
_PITCH = _PATCHES + 16
_COLUMN = _PATCHES - (PATCH - 1)  # pixels that all of their patches cover

_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (
    np.float32(math.cos(k * math.pi / 16) / 2) for k in range(1, 8)
)
_ZERO, _ONE, _LEAST_KEPT = np.float32(0), np.float32(1), np.float32(12)


@inlined
def _dct(p: Eight) -> Eight:
    s0, s1, s2, s3 = p[0] + p[7], p[1] + p[6], p[2] + p[5], p[3] + p[4]
    d0, d1, d2, d3 = p[0] - p[7], p[1] - p[6], p[2] - p[5], p[3] - p[4]
    outer, inner = s0 + s3, s1 + s2
    return (
        _C4 * (outer + inner),
        _C1 * d0 + _C3 * d1 + _C5 * d2 + _C7 * d3,
        _C2 * (s0 - s3) + _C6 * (s1 - s2),
        _C3 * d0 - _C7 * d1 - _C1 * d2 - _C5 * d3,
        _C4 * (outer - inner),
        _C5 * d0 - _C1 * d1 + _C7 * d2 + _C3 * d3,
        _C6 * (s0 - s3) - _C2 * (s1 - s2),
        _C7 * d0 - _C5 * d1 + _C3 * d2 - _C1 * d3,
    )


@inlined
def _inverse_dct(c: Eight) -> Eight:
    outer, inner = _C4 * (c[0] + c[4]), _C4 * (c[0] - c[4])
    wide, narrow = _C2 * c[2] + _C6 * c[6], _C6 * c[2] - _C2 * c[6]
    s0, s1, s2, s3 = outer + wide, inner + narrow, inner - narrow, outer - wide
    d0 = _C1 * c[1] + _C3 * c[3] + _C5 * c[5] + _C7 * c[7]
    d1 = _C3 * c[1] - _C7 * c[3] - _C1 * c[5] - _C5 * c[7]
    d2 = _C5 * c[1] - _C1 * c[3] + _C7 * c[5] + _C3 * c[7]
    d3 = _C7 * c[1] - _C5 * c[3] + _C3 * c[5] - _C1 * c[7]
    return s0 + d0, s1 + d1, s2 + d2, s3 + d3, s3 - d3, s2 - d2, s1 - d1, s0 - d0


@inlined
def _load(a: Floats, i: int, step: int) -> Eight:
    return (
        a[at(i)], a[at(i + step)], a[at(i + 2 * step)], a[at(i + 3 * step)],
        a[at(i + 4 * step)], a[at(i + 5 * step)], a[at(i + 6 * step)], a[at(i + 7 * step)],
    )  # fmt: skip


@inlined
def _store(a: Floats, i: int, v: Eight) -> None:
    a[at(i)], a[at(i + _PITCH)], a[at(i + 2 * _PITCH)], a[at(i + 3 * _PITCH)] = v[:4]
    i += 4 * _PITCH
    a[at(i)], a[at(i + _PITCH)], a[at(i + 2 * _PITCH)], a[at(i + 3 * _PITCH)] = v[4:]


@compiled
def _transform_down(column: Floats, top: int, down: Floats) -> None:
    for x in range(_PITCH):
        _store(down, x, _dct(_load(column, top * _PITCH + x, _PITCH)))


@compiled
def _transform_across(down: Floats, coefficients: Floats) -> None:
    for u in range(PATCH):
        for x in range(_PATCHES):
            _store(coefficients, u * PATCH * _PITCH + x, _dct(_load(down, u * _PITCH + x, 1)))


@compiled
def _shrink(
    coefficients: Floats,
    pilot: Floats,
    scales: Floats,
    local: Floats,
    told: float,
    both: float,
    kept: Floats,
) -> None:
    of_pilot, of_both = np.float32(told), np.float32(both)
    kept[:_PATCHES] = _LEAST_KEPT
    for k in range(1, PATCH * PATCH):
        scale = scales[k]
        for x in range(_PATCHES):
            i = at(k * _PITCH + x)
            c, p = coefficients[i], pilot[i]
            e = max((c * c + of_pilot * p * p + of_both * c * p) * scale * local[at(x)], _ZERO)
            e = e * e
            gain = e / (e + _ONE)
            coefficients[i] = c * gain
            kept[at(x)] += gain * gain
    for x in range(_PATCHES):
        kept[at(x)] = _ONE / kept[at(x)]


@compiled
def _back_across(coefficients: Floats, weights: Floats, pixels: Floats, down: Floats) -> None:
    for u in range(PATCH):
        for x in range(_PATCHES):
            p = _inverse_dct(_load(coefficients, u * PATCH * _PITCH + x, _PITCH))
            w = weights[at(x)]
            weighted = (
                p[0] * w,
                p[1] * w,
                p[2] * w,
                p[3] * w,
                p[4] * w,
                p[5] * w,
                p[6] * w,
                p[7] * w,
            )
            _store(pixels, x, weighted)
        for x in range(_PATCHES):
            p = _load(pixels, x + PATCH - 1, _PITCH - 1)
            down[at(u * _PITCH + x)] = p[0] + p[1] + p[2] + p[3] + p[4] + p[5] + p[6] + p[7]


@compiled
def _back_down(down: Floats, weights: Floats, top: int, total: Floats, weight: Floats) -> None:
    for x in range(_PATCHES):
        i = top * _PITCH + x
        p, t = _inverse_dct(_load(down, x, _PITCH)), _load(total, i, _PITCH)
        added = (
            t[0] + p[0], t[1] + p[1], t[2] + p[2], t[3] + p[3],
            t[4] + p[4], t[5] + p[5], t[6] + p[6], t[7] + p[7],
        )  # fmt: skip
        _store(total, i, added)
    for x in range(_PATCHES):
        w = _load(weights, x, 1)
        weight[at(top * _PITCH + x)] = w[0] + w[1] + w[2] + w[3] + w[4] + w[5] + w[6] + w[7]


@compiled
def _copy_column(image: Floats, left: int, column: Floats) -> None:
    for y in range(image.shape[0]):
        for x in range(min(_PITCH, image.shape[1] - left)):
            column[at(y * _PITCH + x)] = image[at(y), at(left + x)]


@compiled
def shrink_patches(
    image: Floats,
    guide: Floats,
    variance: Floats,
    scales: Floats,
    told: float,
    both: float,
    stride: int,
) -> Floats:
    """Denoise all but the outer 7 pixels, with patches in every column and ``stride``-th row.

    A coefficient c, whose twin in the guide is p, has the evidence
    ``e = scales[k] (c² + told p² + both c p) / v``, v being the variance at the patch's centre, and
    the gain ``e² / (e² + 1)``. Patches are averaged with weights ``1 / (12 + Σ gain²)``, which
    trusts the simple ones most.
    """
    rim, rows, guided = PATCH - 1, image.shape[0], told != 0 or both != 0
    out = np.empty((rows - 2 * rim, image.shape[1] - 2 * rim), np.float32)
    column, guides = np.zeros(rows * _PITCH, np.float32), np.zeros(rows * _PITCH, np.float32)
    down, pixels = np.zeros(PATCH * _PITCH, np.float32), np.zeros(PATCH * _PITCH, np.float32)
    coefficients, pilot = np.zeros(64 * _PITCH, np.float32), np.zeros(64 * _PITCH, np.float32)
    weights, local = np.zeros(_PITCH, np.float32), np.ones(_PITCH, np.float32)
    for left in range(0, out.shape[1], _COLUMN):
        _copy_column(image, left, column)
        if guided:
            _copy_column(guide, left, guides)
        total, weight = np.zeros(rows * _PITCH, np.float32), np.zeros(rows * _PITCH, np.float32)
        for top in range(0, rows - rim, stride):
            _transform_down(column, top, down)
            _transform_across(down, coefficients)
            if guided:
                _transform_down(guides, top, down)
                _transform_across(down, pilot)
            for x in range(min(_PATCHES, image.shape[1] - rim - left)):
                local[at(x)] = _ONE / variance[at(top + PATCH // 2), at(left + x + PATCH // 2)]
            _shrink(coefficients, pilot, scales, local, told, both, weights)
            _back_across(coefficients, weights, pixels, down)
            _back_down(down, weights, top, total, weight)
        for y in range(out.shape[0]):
            for x in range(min(_COLUMN, out.shape[1] - left)):
                w = _load(weight, y * _PITCH + x, _PITCH)
                covering = w[0] + w[1] + w[2] + w[3] + w[4] + w[5] + w[6] + w[7]
                out[at(y), at(left + x)] = total[at((y + rim) * _PITCH + x)] / covering
    return out
