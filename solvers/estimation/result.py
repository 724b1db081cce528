"""The answer of ``estimate``."""

from dataclasses import dataclass
from dataclasses import field as _field
from typing import Literal

from solvers.blur.convolution import Floats
from solvers.blur.field import Grid
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur, NamedBlur, is_missed_focus
from solvers.blur.trust import Trust
from solvers.imaging.windows import Mask

NO_BLUR = NamedBlur.of("none")
Verdict = Literal["sharp", "partly sharp", "unknown", "unsure", "sure"]


@dataclass(frozen=True)
class Estimate:
    blur: Blur
    """A named blur (``none`` if the image is to be left alone), or a free-form kernel."""
    kernel: Kernel = _field(repr=False, compare=False)
    confident: bool
    """Whether the image is plainly sharp, or restoring it will almost surely gain."""
    strength: float
    """The strength to restore with: 1, or lower to be gentle when unsure."""
    alternatives: tuple[Blur, ...]
    """The next-best candidates, best first."""
    ringing: float | None = None
    """How uncertain the kernel is, for restoring. With None, restoring measures that."""
    trust: Trust | None = _field(default=None, repr=False)
    """Where to fall back towards the image; None if nowhere."""
    has_sharp_part: bool = False
    field: Grid | None = _field(default=None, repr=False, compare=False)
    """If the blur varies, the grid to restore with. ``kernel`` is then its middle one."""
    blurred_part: Mask | None = _field(default=None, repr=False, compare=False)
    """An H×W mask to offer as the subject, if the picture is partly sharp."""
    scale: int | None = None
    """The reduction at which the blur was found, if it says nothing of any finer detail."""
    focus_map: Floats | None = _field(default=None, repr=False, compare=False)
    """The blur's radius in pixels, in equal cells that cover the part that was looked at."""

    @property
    def route(self) -> Literal["block steps", "focus network", "none"]:
        """Says what does the work of restoring."""
        if is_missed_focus(self.blur):
            return "focus network"
        return "block steps" if self.kernel.size > 1 or self.field is not None else "none"

    @property
    def verdict(self) -> Verdict:
        """Sums up the answer. ``unknown`` means that the image is blurred in no known way."""
        if self.kernel.size > 1 or self.field is not None:
            return "sure" if self.confident else "unsure"
        if self.confident:
            return "sharp"
        return "partly sharp" if self.has_sharp_part else "unknown"


def left_alone(confident: bool, alternatives: tuple[Blur, ...] = ()) -> Estimate:
    """Returns the answer that the image is not to be changed."""
    return Estimate(NO_BLUR, NO_BLUR.kernel(), confident, 1.0, alternatives)
