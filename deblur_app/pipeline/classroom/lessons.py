"""Ready experiments, each with three sentences on what to see in it."""

from dataclasses import dataclass, replace

from deblur_app.pipeline.classroom.problem import Damage
from deblur_app.pipeline.classroom.trials import Trial
from solvers.blur.kinds import NamedBlur


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    runs: tuple[tuple[Damage, Trial], ...]
    """The first is the one that is chosen."""
    measure: str = "psnr"
    view: str = "race"
    """Which of the window's views shows it best."""


def _on(damage: Damage, *trials: Trial) -> tuple[tuple[Damage, Trial], ...]:
    return tuple((damage, trial) for trial in trials)


def _blur(**values: float) -> NamedBlur:
    return NamedBlur.of("toeplitz", **values)


_SEED = 3
"""With it, a run's last block is not the one before, on which a projection would not move."""
_REGULARISED = Trial(form="damped", limit=40)

LESSONS = (
    Lesson(
        "Two unknowns",
        "With a picture of just two pixels, each equation is a line, and the answer is where the "
        "lines cross. GRK draws one line at random and drops straight onto it, which is no move "
        "if it is there already, while GRABK-c heads for the mean of both drops. Drag the slider "
        "under the curves to follow them, then raise σ and run again: the lines close up.",
        _on(
            Damage(_blur(sigma=0.8), two_pixels=True),
            Trial("grk", limit=30, seed=_SEED),
            Trial("grabk-c", block_size=(1, 2), eta=1.0, limit=30, seed=_SEED),
        ),
        "re",
        "step",
    ),
    Lesson(
        "The paper's experiment",
        "The picture X is blurred to C = AXB with no noise, and each method starts from black. "
        "A block is half of the rows by half of the columns, and GRBK solves its equations "
        "exactly, so its curve leaps once each block has been drawn. The GRABKs only step towards "
        "that solution, which is cheaper and leaves the finest detail for later.",
        _on(Damage(), *(Trial(method, seed=_SEED) for method in ("grbk", "grabk-c", "grabk-a"))),
    ),
    Lesson(
        "What block size does",
        "A step of GRBK uses only the pixels in one block, whose side is τ. Halve τ and there are "
        "four times as many blocks, and each stays black until it is drawn, so a curve leaps when "
        "the last ones are. Small steps are cheaper, though: plot by seconds to see how much that "
        "makes up.",
        _on(Damage(), *(Trial(block_size=(side, side), seed=_SEED) for side in (64, 32, 128, 256))),
    ),
    Lesson(
        "What η does",
        "GRABK-c moves η times a safe length in the direction that lowers the block's residual. A "
        "small η creeps, while one close to 2 overshoots the smooth parts of the picture, so its "
        "curve starts slowly. Fine detail gains from every bit of length, so η = 1.95, "
        "the paper's choice, ends on top.",
        _on(Damage(), *(Trial("grabk-c", eta=eta, limit=800) for eta in (1.95, 1.0, 0.5, 0.1))),
    ),
    Lesson(
        "Why RBCD gets stripes",
        "RBCD, the paper's rival, changes one column of X a step, and from black it puts the light "
        "of seven columns into that one. The blur all but hides such stripes, so the residual "
        "falls while the picture gets worse: plot PSNR to see it. A smaller η makes fainter "
        "stripes, and GRABK-a, which never moves away from the answer, makes none.",
        _on(Damage(), Trial("rbcd", eta=1.5), Trial("rbcd", eta=0.1), Trial("grabk-a")),
        "residual",
    ),
    Lesson(
        "What the theorems promise",
        "The paper proves that the mean of RE, the squared error, is at most ρᵏ after k steps, "
        "with ρ set by η and the smallest singular values of A and B. For this very mild blur "
        "each dashed bound falls steadily, and its run goes down below it in stairs, flat while "
        "solved blocks are drawn again. For a blur that you can see, ρ is so close to 1 that the "
        "bound promises nothing, and it is not drawn.",
        _on(
            Damage(_blur(sigma=0.5, rx=2, ry=0)),
            Trial("grbk", limit=20, seed=2),
            Trial("grabk-c", eta=0.3, limit=20, seed=2),
        ),
        "re",
    ),
    Lesson(
        "Why noise breaks GRBK",
        "With just 1 % of noise, plain GRBK divides the noise by the tiny singular values of A and "
        "B, and the picture drowns. Regularised GRBK adds a small λ to what it divides by, and "
        "gives up the detail that the noise has buried. Keeping edges does best, and its curve is "
        "a saw: it sinks as the blocks let noise in, and leaps when a denoiser takes it out.",
        _on(
            Damage(noise=0.01), Trial(limit=60), Trial(form="damped", limit=60), Trial(form="prior")
        ),
    ),
    Lesson(
        "What σ does",
        "Here only B blurs, across the picture, and σ is the width of its Gaussian. A wider "
        "one shrinks fine detail further, until it sinks below the noise, which is the same 0.5 % "
        "in all three runs. No method brings back what has sunk, so each curve levels off lower.",
        tuple((Damage(_blur(rx=12, ry=0, sigma=s), 0.005), _REGULARISED) for s in (1, 2, 4)),
    ),
    Lesson(
        "A wrong σ",
        "The blur has σ = 2, but two of these runs are told otherwise. Told too little, GRBK "
        "leaves the picture soft, and told too much, it draws halos round every edge. Plot the "
        "residual: the soft one fits the data best, so fitting alone cannot find the blur.",
        _on(
            Damage(_blur(rx=8, ry=0, sigma=2), 0.002),
            *(replace(_REGULARISED, assumed_sigma=sigma) for sigma in (None, 1.4, 2.6)),
        ),
    ),
    Lesson(
        "One bad row",
        "One row of C is black, as from a dead line of a sensor, and no blur could have made that. "
        "A solver that trusts it must invent ripples far up and down the picture to explain it. "
        "Give that row's equations the weight 0 and its neighbours fill the gap, and a solver "
        "that is not told the row does nearly as well by dropping the 2 % that fit worst.",
        _on(
            Damage(noise=0.002, bad_row=True),
            *(replace(_REGULARISED, weights=weights) for weights in ("equal", "told", "found")),
        ),
    ),
    Lesson(
        "Against the textbook",
        "With exact data the pseudoinverse solves AXB = C in one step, from an SVD of A and one "
        "of B. Truncated SVD approaches it as its cut-off falls, while CGLS needs no SVD, but uses "
        "the whole picture at every step. GRBK factors only blocks, and uses a quarter of the "
        "picture at a step: plot by seconds to see what each one pays.",
        _on(Damage(), *(Trial(m, limit=200, seed=_SEED) for m in ("grbk", "pinv", "tsvd", "cgls"))),
    ),
    Lesson(
        "Semi-convergence",
        "With 1 % of noise, each method first recovers the broad shapes, and then goes on to fit "
        "the noise. So the PSNR rises, peaks and falls, which is called semi-convergence: drag the "
        "slider back to a peak to see the best picture. Plot the residual, which gives no such "
        "warning, and so must be compared with the noise level to know when to stop.",
        _on(Damage(noise=0.01), *(Trial(m, limit=160) for m in ("cgls", "tsvd", "grabk-m"))),
    ),
    Lesson(
        "Momentum",
        "GRABK-a zigzags, because each step forgets the one before it. In GRABK-m, our extension, "
        "each block remembers its last step, and takes the best mixture of that and the new "
        "direction. It needs a fraction of the steps to pass the PSNR that GRABK-a ends on, and "
        "it still factors nothing.",
        _on(Damage(), Trial("grabk-m"), Trial("grabk-a")),
    ),
)
