"""Every threshold by which Auto decides, each with where it came from.

A score is in nats a pixel above what no blur scores. A misfit is the error of a fit to the power
spectrum, relative to a fit with no zeros. A share is the part of a restoration's change that the
check against harm would keep. "By hand" means with the pictures of ``benchmarks/auto.py`` and
``benchmarks/estimation.py`` in view. Sizes of patches and numbers of steps stay with their code.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    # These read the focus map. ``python -m training.focus.fit_routes`` prints what they separate.
    sharp_radius: float = 1.5  # This is in pixels of the picture as fitted to a screen.
    crisp_radius: float = 0.9  # This is in the image's own pixels.
    subject_share: float = 0.15  # So much of the picture's weight, if sharp, is its subject.
    mostly_sharp: float = 0.6
    not_shaken: float = 0.2
    shaken: float = 0.5
    even_variation: float = 1.25
    exact_variation: float = 1.17
    widest_share: float = 0.05  # This is a radius over the shorter side.
    soft_focus: float = 0.08
    slight_radius: float = 3.5  # This is in the image's own pixels.
    # A blur whose map has this radius shows its zeros, and is at most so many radii across.
    resolved_radius: float = 5.5
    widest_over_radius: float = 3.2

    # These spreads set the working scale. A disc is 4 times as wide, and a streak 3.5 times.
    least_working_spread: float = 1.25
    second_start_spread: float = 10.0
    second_start_margin: float = 1.2

    # How plainly the spectrum shows a kernel's zeros, as misfits. They were set by hand.
    plain_zeros: float = 0.5
    telling_zeros: float = 0.8
    faint_zeros: float = 0.9
    no_zeros: float = 0.97
    same_zeros: float = 1.15  # Two misfits within this ratio account for the same zeros.

    # The price of a candidate's freedom is what it gains by fitting the scene and not the blur.
    freedom_price: float = 0.045
    tap_price: float = 8e-5
    lens_price: float = 0.03  # Its soft edge takes up the scene's own softness.
    letters_price: float = 0.04  # A kernel that knows of no paper fits the likeness of letters.

    # These say which candidates go on to the next round, and when to stop. They were set by hand.
    clear_score: float = 0.25
    contending: float = 0.15
    ahead_of_soft_focus: float = 0.1
    coarser_weight: float = 0.4
    resolved_spread: float = 2.7  # Finer rounds add nothing to a named blur of so many pixels.
    resolved_extent: int = 30  # A kernel newly grown from edges has fewer pixels than this.
    like_the_light: float = 1.35  # This is a ratio of spreads.

    # These say what the leader's score means in a clean picture. They were set by hand.
    least_score: float = 0.2
    fair_score: float = 0.33
    evident_score: float = 0.55
    slight_blur_score: float = 0.65
    contradicted: float = -0.15
    clear_lead: float = 0.03
    most_noise_allowance: float = 5  # Noise leaves less to gain, so scores are multiplied.
    alike: float = 0.9

    # Spreads are in pixels. Sharp photographs measure up to about 0.75.
    sharp_spread: float = 0.6
    blurred_spread: float = 0.85
    wide_spread: float = 2.5

    # ``python -m training.estimation.fit_harm`` prints how often each share gains.
    sure_share: float = 0.75
    fair_share: float = 0.55
    least_doubted_share: float = 0.5  # It holds for a blur that the scores do not back.
    least_share: float = 0.25
    share_on_a_pattern: float = 0.33
    gentle_strength: float = 0.6
    gentle_ringing: float = 0.6

    # ``python -m training.estimation.fit_ringing`` prints the best ringing for each edge misfit.
    # The least ringing is above 0 because a kernel that was found blindly is never exact.
    edge_misfits: tuple[float, float] = 1.45, 1.8
    ringings: tuple[float, float] = 0.1, 0.4

    # These say when a blur that varies replaces a uniform one. They were set by hand.
    field_lead: float = 0.05  # A path that is fitted to a uniform shake gains up to 0.015.
    field_score: float = 0.35
    field_contradicted: float = -0.1
    most_dissent: float = 0.3  # This is a share of the patches.
    certain_vote: float = 7.0
    overwhelming_vote: float = 25.0  # Street video, which no field fits, reaches 19.
    strong_variation: float = 0.35  # This is relative to the typical kernel's spread.
    in_focus_radius: float = 1.0


THRESHOLDS = Thresholds()
