"""What estimating answers."""

from dataclasses import dataclass, field
from typing import Literal

from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur
from solvers.blur.trust import Trust

Verdict = Literal["sharp", "partly sharp", "unknown", "unsure", "sure"]


@dataclass(frozen=True)
class Estimate:
    blur: Blur
    """A named blur (``none`` if the image is to be left alone), or a free-form kernel."""
    kernel: Kernel = field(repr=False, compare=False)
    confident: bool
    """Whether the image is plainly sharp, or restoring it will almost surely gain."""
    strength: float
    """The strength to restore with: 1, or lower to be gentle when unsure."""
    alternatives: tuple[Blur, ...]
    """The next-best candidates, best first."""
    ringing: float | None = None
    """How far restoring is to distrust the kernel; None lets it measure that."""
    trust: Trust | None = field(default=None, repr=False)
    """Where to fall back towards the image; None if nowhere."""
    has_sharp_part: bool = False

    @property
    def verdict(self) -> Verdict:
        """``unknown`` is "blurred, but I cannot tell how"."""
        if self.kernel.size > 1:
            return "sure" if self.confident else "unsure"
        if self.confident:
            return "sharp"
        return "partly sharp" if self.has_sharp_part else "unknown"
