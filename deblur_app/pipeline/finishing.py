"""Finishing a restored picture, as its recipe says."""

from __future__ import annotations

from typing import TYPE_CHECKING

from deblur_app.files.picture import Picture
from deblur_app.files.specs import Region
from solvers.options import FinishSettings

if TYPE_CHECKING:
    from solvers.finishing.finisher import Finisher


def finisher_for(original: Picture) -> Finisher:
    from solvers.finishing.finisher import Finisher

    return Finisher(original.pixels, original.black, original.white)


def finished(
    original: Picture, restored: Picture, finishing: FinishSettings, region: Region | None = None
) -> Picture:
    """``restored`` is the restoration of all of ``original``, or of its ``region``."""
    # An unchanged picture stays the same object, which lets a JPEG be copied without loss.
    if not finishing.changed() or (restored is original and not finishing.whiten):
        return restored
    rows, columns = region or (slice(None), slice(None))
    origin = rows.indices(original.shape[0])[0], columns.indices(original.shape[1])[0]
    return restored.with_pixels(finisher_for(original).finished(restored.pixels, finishing, origin))
