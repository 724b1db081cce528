"""The fitted constants. ``python -m benchmarks.photon_penalty`` scores their neighbours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Weights are shares of the strongest that the kernel allows."""

    clear: float = 5.0
    """A band counts half when its signal has so many times the power of its noise."""
    weight: float = 0.12
    """The penalty's weight where no band is clear."""
    fall: float = 4.7
    """Each clear band divides the weight by this."""
    least_weight: float = 1.5e-4
    """However clean the data are, this much keeps a small source in one piece."""
    contrast: float = 2.0
    """The weight falls with this power of the brightness, relative to the surroundings."""
    ground: float = 0.0
    """A further weight wherever no source stands out."""
    source: float = 2.6
    """That weight falls by e for so many standard deviations of a source's height."""
    patience: float = 1.6
    """The step count is this over the kernel's response in the finest clear band."""
    least_steps: int = 33
    most_steps: int = 50


SPECIMENS = Tuning()
STARS = Tuning(weight=0.25, fall=9.0, contrast=1.2, ground=0.1, least_steps=50)
"""Stars are known to be sharp and the sky to be smooth, and faint stars sharpen slowly."""
