"""Comparing a picture with the true one."""

import math
from collections.abc import Sequence

import numpy as np

from deblur_app.files.picture import Picture, Pixels
from solvers.metrics import psnr


def check_comparable(reference: Picture, picture: Picture) -> None:
    if reference.pixels.shape != picture.pixels.shape:
        raise ValueError(
            f"the reference is {_size(reference)}, but the image is {_size(picture)}; "
            "they must match"
        )


def pages_psnr(references: Sequence[Picture], pictures: Sequence[Picture]) -> float:
    """PSNR in dB over all known pixels, with each reference's full scale as the peak."""
    squared_error, count = 0.0, 0
    for index, picture in enumerate(pictures):
        reference = references[index]
        check_comparable(reference, picture)
        truth, pixels = reference.pixels, _on_scale_of(reference, picture)
        if reference.has_missing or picture.has_missing:
            known = np.isfinite(truth) & np.isfinite(pixels)
            truth, pixels = truth[known], pixels[known]
        if pixels.size:
            squared_error += pixels.size * 10 ** (-psnr(truth, pixels, reference.full_scale) / 10)
            count += pixels.size
    return 10 * math.log10(count / squared_error) if squared_error else math.inf


def _on_scale_of(reference: Picture, picture: Picture) -> Pixels:
    """Files of one depth share a scale. Between depths, black meets black and white white."""
    if reference.depth == picture.depth:
        return picture.pixels
    ratio = reference.full_scale / picture.full_scale
    pixels = picture.pixels * np.float32(ratio)
    pixels += reference.black - picture.black * ratio
    return pixels


def _size(picture: Picture) -> str:
    height, width = picture.shape
    return f"{width}×{height} {'colour' if picture.pixels.ndim == 3 else 'grey'}"
