"""The constants of the edge-preserving prior. A pair runs from the first round to the last.

They were fitted together, by an evolution strategy, for the mean PSNR of random crops of
scikit-image's and Kodak's photographs under random blurs and noise. Levels are fractions of the
image's contrast.
"""

from dataclasses import dataclass

Ends = tuple[float, float]


@dataclass(frozen=True)
class Schedule:
    rounds: int
    iterations: int
    """The most conjugate-gradient steps in one projection."""
    tolerance: float
    """Of a projection, relative to the level."""

    first_level: float
    last_level: float
    """At a noise of 0.004."""
    last_level_power: float
    """How it grows with the noise."""
    fitted_noise: Ends
    """Outside this range it grows in proportion."""
    pace: float
    trust: Ends
    """The c of ``λ = c σ² / s²``."""

    threshold: Ends
    """Of a DCT coefficient, relative to the level."""
    amplified_power: float
    untouched_power: float
    told: Ends
    both: Ends
    """With ``told``, how much the previous estimate counts as evidence: see ``shrink_patches``."""
    strides: tuple[int, int]
    """Between rows of patches: in the earlier rounds, and in the last."""
    flattening: Ends
    coarse_flattening: Ends

    relaxation: float
    momentum: float
    last_momentum: float
    chroma_rounds: tuple[int, ...]
    """Counted from 0. Leaving chroma out of the others costs a photograph about 0.01 dB."""


FULL = Schedule(
    rounds=9,
    iterations=40,
    tolerance=0.2,
    first_level=0.32,
    last_level=0.0075,
    last_level_power=0.46,
    fitted_noise=(0.001, 0.04),
    pace=1.2,
    trust=(0.185, 0.237),
    threshold=(3.49, 3.55),
    amplified_power=0.74,
    untouched_power=-0.1,
    told=(-0.14, -0.11),
    both=(-0.745, 0.745),
    strides=(2, 1),
    flattening=(0.19, 0.25),
    coarse_flattening=(0.115, 0.02),
    relaxation=1.28,
    momentum=0.78,
    last_momentum=-0.18,
    chroma_rounds=(3, 5, 7, 8),
)

DRAFT = Schedule(
    rounds=1,
    iterations=10,
    tolerance=0.3,
    first_level=0.32,
    last_level=0.079,
    last_level_power=0.2,
    fitted_noise=(0.001, 1.0),
    pace=1.0,
    trust=(0.3, 0.3),
    threshold=(2.7, 2.7),
    amplified_power=0.89,
    untouched_power=0.15,
    told=(0, 0),
    both=(0, 0),
    strides=(4, 4),
    flattening=(0, 0),
    coarse_flattening=(0, 0),
    relaxation=1.07,
    momentum=0,
    last_momentum=0,
    chroma_rounds=(0,),
)
