"""Shows the finishing controls' effect at once, with no new solve.

The part in view is finished first, at the size that it has on screen. When the controls have come
to rest, all of the result is finished exactly as the export will be.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from deblur_app.files.picture import Picture
from deblur_app.gui.model.jobs import once
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.previewer import View
from deblur_app.pipeline.finishing import finished, finisher_for
from deblur_app.pipeline.reduction import reduced
from solvers.options import FinishSettings

if TYPE_CHECKING:
    from solvers.finishing.finisher import Finisher, FinishLayers

_REST_MILLISECONDS = 400


@dataclass(frozen=True)
class _Request:
    original: Picture
    restored: Layer
    view: View
    finishing: FinishSettings


@dataclass(frozen=True)
class _Prepared:
    """All that finishing one view needs, apart from the settings."""

    request: _Request
    finisher: "Finisher"
    layers: "FinishLayers"
    part: Picture
    corner: tuple[int, int]
    scale: int


class FinishedView(QObject):
    def __init__(self, state: ModeState) -> None:
        super().__init__(state)
        self.layer: Layer | None = None
        """It may be of the settings before the present ones."""
        self._wanted: _Request | None = None
        self._made: _Request | None = None
        self._is_whole = False
        self._prepared: _Prepared | None = None
        self._whole, self._quick = state.new_lane(), state.new_lane()
        self._quick.finished.connect(self._take_view)
        self._whole.finished.connect(self._take_whole)
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._finish_whole)

    @property
    def busy(self) -> bool:
        return self._rest.isActive()

    @property
    def is_exact(self) -> bool:
        return self._is_whole or (self.layer is not None and self.layer.scale == 1)

    def forget(self) -> None:
        self.layer = self._wanted = self._made = self._prepared = None
        self._is_whole = False
        self._rest.stop()
        self._quick.cancel()
        self._whole.cancel()

    def follow(
        self, original: Picture, restored: Layer, view: View, finishing: FinishSettings
    ) -> None:
        wanted, before = _Request(original, restored, view, finishing), self._wanted
        if wanted == before:
            return
        self._wanted = wanted
        if before and (before.restored, before.finishing) == (restored, finishing):
            if self._is_whole:
                return
        else:
            self._is_whole = False
            self._rest.stop()
            self._whole.cancel()
        self._finish_view()

    def _finish_view(self) -> None:
        # Work under way is left to end, so that a slider being dragged still shows its effect.
        if self._wanted and not self._quick.busy:
            self._made = self._wanted
            self._quick.start(once(_finish_view, self._wanted, self._prepared), "Finishing…")

    def _take_view(self, outcome: tuple[_Prepared, Layer]) -> None:
        self._prepared = outcome[0]
        if self._is_whole:
            return
        self.layer = outcome[1]
        if self._made != self._wanted:
            self._finish_view()
        elif self._wanted and self._wanted.finishing.changed() and not self._whole.busy:
            self._rest.start()

    def _finish_whole(self) -> None:
        if self._wanted:
            self._whole.start(once(_finish_whole, self._wanted), "Finishing…")

    def _take_whole(self, layer: Layer) -> None:
        self.layer, self._is_whole = layer, True


def _finish_view(request: _Request, prepared: _Prepared | None) -> tuple[_Prepared, Layer]:
    last = prepared.request if prepared else None
    if not (prepared and last and (last.restored, last.view) == (request.restored, request.view)):
        is_same = prepared and last and last.original is request.original
        finisher = prepared.finisher if prepared and is_same else finisher_for(request.original)
        prepared = _prepare(request, finisher, request.view)
    pixels = prepared.layers.mixed(request.finishing)
    return prepared, render(prepared.part.with_pixels(pixels), prepared.corner, prepared.scale)


def _finish_whole(request: _Request) -> Layer:
    original, layer = request.original, request.restored
    assert layer.source is not None
    if layer.source.shape == original.shape:
        return render(finished(original, layer.source, request.finishing))
    everything = View((slice(0, original.shape[0]), slice(0, original.shape[1])))
    prepared = _prepare(request, finisher_for(original), everything)
    return _finish_view(request, prepared)[1]


def _prepare(request: _Request, finisher: "Finisher", view: View) -> _Prepared:
    layer = request.restored
    assert layer.source is not None
    further = max(1, view.scale // layer.scale)
    scale, own, full = further * layer.scale, [], []
    for span, start, length in zip(
        view.region, (layer.top, layer.left), layer.source.shape, strict=True
    ):
        first = min(max((span.start - finisher.margin - start) // layer.scale, 0), length - 1)
        last = math.ceil((span.stop + finisher.margin - start) / layer.scale)
        last = min(max(last, first + 1), length)
        own.append(slice(first, last))
        full.append(slice(start + first * layer.scale, start + last * layer.scale))
    part = reduced(layer.source.cropped((own[0], own[1])), further)
    original = reduced(request.original.cropped((full[0], full[1])), scale)
    corner = full[0].start, full[1].start
    layers = finisher.layers(original.pixels, part.pixels, corner, scale)
    layers.prepare()
    return _Prepared(request, finisher, layers, part, corner, scale)
