"""Glare: what the blur makes of things that are brighter than white.

A camera's curve flattens the glare of a glint or a lamp, clipped or not, and what it took away is
unknown. So every equation that sees one is left out, the scene is restored without it, and it is
put back as a spot. A bright surface, such as lettering, is much larger than the kernel and is
hardly clipped. Its equations nearly hold, so they only weigh less the nearer they come to white.
Lights that crowd together keep a little weight too, and the prior makes of them what it can.
"""

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.blur.kernels import Kernel, bright
from solvers.imaging.filling import fill_from_nearest
from solvers.imaging.windows import Mask, Window, as_scene, dilated, grow, split, whole, within
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.observation import Defects, Observation

FRINGE = 2
"""The pixels round glare that sharpening and compression spoil."""
_CELL_SIDE = 480
SHOULDER = 0.7
"""Of white: where a camera's curve may begin to flatten."""
# Of white, in a rough restoration, which overshoots a white thing by up to 0.3. Up to the second
# only the clipped pixels fail to hold, unless there are signs of a camera's curve.
_BEYOND_WHITE = 1.4, 1.6
_ROUGH = 0.002, 0.02  # the λ of that restoration, on values and on gradients
_SCREEN = 0.85
_PROMINENT = 0.15  # of white, above the surroundings
_SKIRT = 0.2  # of a glint's prominence: where its glare is taken to end
_UNFITTED = 0.35, 0.5  # of the kernel's light
_SURFACE = 2.0, 5.0  # times the kernel's area: where glare begins to be a surface, and where it is
_CLIPPED_SHARE = 0.15, 0.3  # of a surface: where it begins to be a group of lamps, and where it is
# Where this share of a neighbourhood is glare, leaving it all out would leave only a haze. Lamps
# that lie apart reach 0.19, and a string of lights or a sign 0.33 and more.
_CROWDED, CROWDED_WEIGHT = (0.22, 0.35), 0.1
_NEIGHBOURHOOD = 4  # times the glare of a point, each way
_CLIPPED = 0.98  # of white
_SPOT = 0.85, 0.98  # of the best fit near by: where a spot begins, and where it is whole
_SAMPLED_TAPS = 12


def find_glare(inspection: Inspection) -> Defects | None:
    kernel = inspection.kernel
    glare = locate_glare(inspection) if inspection.glare is None else inspection.glare
    glare &= ~inspection.marks
    if kernel is None or not glare.any():
        return None
    weights, is_light = _weights(inspection, glare, kernel)
    spots, kept = shares = np.zeros((2, *inspection.shape), np.uint8)

    def add_spots(cell: Window) -> None:
        frame = grow(cell, tuple(side + FRINGE for side in kernel.shape), inspection.shape)
        if (lights := glare[0][frame] & is_light[frame]).any():
            shares[:, *cell] = 255 * _spots(lights, kernel)[:, *within(cell, frame)]

    list(inspection.map(add_spots, _cells(inspection.shape, kernel)))
    return Defects(weights, kept, spots=spots)


def lights_at(observation: Observation, places: tuple[np.ndarray, ...], kernel: Kernel) -> Floats:
    """Gives the colour of the lights at some rows and columns of the image, from their glare.

    The place itself may be dark, since the middle of a curved streak does not lie on it.
    """
    image = np.atleast_3d(observation.image)
    shares = (np.arange(_SAMPLED_TAPS) + 0.5) / _SAMPLED_TAPS
    taps = np.unravel_index(np.searchsorted(np.cumsum(kernel.clip(0)), shares), kernel.shape)
    rows, columns = (
        (at[:, None] + tap - side // 2).clip(0, length - 1)
        for at, tap, side, length in zip(places, taps, kernel.shape, image.shape, strict=False)
    )
    glare = image[rows, columns].astype(np.float32)
    if observation.masked is not None:
        glare[observation.masked[rows, columns]] = observation.range.black
    usual = glare.mean(axis=1)
    return usual + (glare.max(axis=(1, 2)) - usual.max(axis=1))[:, None]


def locate_glare(inspection: Inspection) -> Mask:
    """Updates ``inspection.glare``. A second call looks again only where the first found some."""
    observation, kernel, marks = inspection.observation, inspection.kernel, inspection.marks
    before, glare = inspection.glare, np.zeros((2, *inspection.shape), bool)
    if kernel is None:
        return glare
    edges = inspection.edges[1]

    def search(cell: Window) -> None:
        frame = grow(cell, (2 * max(kernel.shape) + 8,) * 2, inspection.shape)
        channels = observation.filled(inspection.in_image(frame))
        channels /= np.float32(observation.range.white)
        fill_from_nearest(channels, marks[frame], 0)
        # A JPEG has surely been through a camera's curve.
        suspect = edges[frame] & ~marks[frame] | inspection.texture.is_compressed
        glare[:, *cell] = _glare_in(channels, suspect, kernel)[:, *within(cell, frame)]

    cells = _cells(inspection.shape, kernel)
    list(inspection.map(search, [c for c in cells if before is None or before[:, *c].any()]))
    inspection.glare = glare
    return glare


def _weights(inspection: Inspection, glare: Mask, kernel: Kernel) -> tuple[np.ndarray, Mask]:
    """Gives the weights, and the parts of the glare that are lights and not surfaces."""
    area = dilated(glare[1], FRINGE)
    labels, core = ndimage.label(area)[0][area], glare[0][area]
    brightness = inspection.pixels[area].max(axis=1) / inspection.observation.range.white
    sizes = np.bincount(labels, core)
    clipped = np.bincount(labels, core & (brightness > _CLIPPED)) / np.maximum(sizes, 1)
    relative = sizes / np.count_nonzero(dilated(np.pad(kernel > 0.1 * kernel.max(), 1), 1))
    surface = np.interp(relative, _SURFACE, (0, 1)) * np.interp(clipped, _CLIPPED_SHARE, (1, 0))
    near = ndimage.uniform_filter(area.astype(np.float32), _NEIGHBOURHOOD * _extent(kernel))[area]
    shares = np.bincount(labels, near) / np.maximum(np.bincount(labels), 1)
    crowded = np.interp(shares, _CROWDED, (0, CROWDED_WEIGHT))
    if not (surface + crowded).any():
        return ~area, area
    weights, is_light = np.ones(area.shape, np.float32), np.zeros_like(area)
    unflattened = np.interp(brightness, (SHOULDER, _CLIPPED), (1, 0))
    weights[area] = np.maximum(surface[labels] * unflattened, crowded[labels])
    is_light[area] = (surface + crowded == 0)[labels]
    return weights, is_light


def _extent(kernel: Kernel) -> int:
    """Gives how wide the glare of a point is."""
    return int(np.ptp(bright(kernel), axis=0).max()) + 2 * FRINGE + 1


def _cells(shape: tuple[int, int], kernel: Kernel) -> list[Window]:
    return split(whole(shape), max(_CELL_SIDE, 6 * max(kernel.shape)))


def _glare_in(channels: Floats, suspect: Mask, kernel: Kernel) -> Mask:
    """Gives two masks: the glare down to half its height, and with its skirt.

    White is 1. Near ``suspect`` pixels a dimmer source is enough.
    """
    glare = np.zeros((2, *channels.shape[1:]), bool)
    reach = [side // 2 + 1 for side in kernel.shape]
    for plane, sources in zip(channels, _beyond_white(channels, suspect, kernel), strict=True):
        if sources is None:
            continue
        size = 2 * max(kernel.shape) + 9
        prominence = plane - ndimage.grey_opening(plane, size, mode="nearest")
        near = dilated(sources, *reach)
        core = near & (plane >= SHOULDER) & (prominence > _PROMINENT)
        if not core.any():
            continue
        peak = ndimage.maximum_filter(prominence * core, size // 2)
        upper = dilated(near, 2) & (peak > 0) & (prominence > 0.5 * peak)
        found = ndimage.binary_propagation(core & upper, mask=upper)
        glare |= found
        glare[1] |= (
            dilated(found, max(min(reach) // 3, 1)) & (peak > 0) & (prominence > _SKIRT * peak)
        )
    return glare


def _spots(glare: Mask, kernel: Kernel) -> Floats:
    """Gives two grades from 0 to 1: how well a point's light fits inside the glare, and how far
    the glare stays as it is, because none fits and so it is not understood.
    """
    lost = share_lost(glare, kernel)
    best = ndimage.maximum_filter(lost, kernel.shape)
    fit = np.clip((lost / np.maximum(best, 1e-3) - _SPOT[0]) / (_SPOT[1] - _SPOT[0]), 0, 1)
    unfitted = np.clip((_UNFITTED[1] - best) / (_UNFITTED[1] - _UNFITTED[0]), 0, 1)
    return np.stack([fit * (1 - unfitted), unfitted * glare])


def share_lost(lost: Mask, kernel: Kernel) -> Floats:
    """Gives the share of each point's light that fell on these pixels."""
    scene = as_scene(lost, kernel.shape).astype(np.float32)
    return ValidConvolution(kernel[::-1, ::-1], (lost.shape[0], lost.shape[1])).forward(scene)


def _beyond_white(channels: Floats, suspect: Mask, kernel: Kernel) -> list[Mask | None]:
    """Marks, for each channel, where a Wiener filter says that the scene was beyond white."""
    found: list[Mask | None] = [None] * len(channels)
    lit = [at for at, plane in enumerate(channels) if plane.max() >= SHOULDER]
    if not lit:
        return found
    rim, size = min(max(kernel.shape), 64), channels.shape[1:]
    shape = [fft.next_fast_len(max(n + 2 * rim, max(kernel.shape)), real=True) for n in size]
    H = fft.rfft2(kernel.astype(np.float32), shape)
    gradient = (
        np.sin(np.pi * fft.fftfreq(shape[0]))[:, None] ** 2
        + np.sin(np.pi * fft.rfftfreq(shape[1])) ** 2
    )
    gain = H.conj() / (np.abs(H) ** 2 + (_ROUGH[0] + _ROUGH[1] * 4 * gradient).astype(np.float32))
    margins = [(rim, side - n - rim) for side, n in zip(shape, size, strict=True)]
    top, left = (rim - side // 2 for side in kernel.shape)
    least: Floats | float = _BEYOND_WHITE[1]
    if suspect.all():
        least = _BEYOND_WHITE[0]
    elif suspect.any():
        least = np.where(ndimage.maximum_filter(suspect, np.add(kernel.shape, 4)), *_BEYOND_WHITE)

    def rough(plane: Floats) -> Floats:
        # Fading to the mean keeps the border from ringing.
        padded = np.pad(plane - (mean := plane.mean()), margins, "linear_ramp")
        scene = np.roll(fft.irfft2(fft.rfft2(padded) * gain, shape), (-top, -left), (0, 1))
        return scene[: size[0], : size[1]] + mean * gain[0, 0].real

    # What is beyond white in one channel is nearly so in the brightest, which spares most filters.
    if len(lit) > 1 and not (rough(channels.max(axis=0)) > _SCREEN * least).any():
        return found
    for at in lit:
        beyond = rough(channels[at]) > least
        found[at] = beyond if beyond.any() else None
    return found
