"""What ``deblur restore`` says about each input."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from deblur_app.cli.options import alternatives, blur_in_words, doubt
from deblur_app.cli.progress import print_json, say
from deblur_app.files.recipes import Recipe
from solvers.blur.kinds import is_missed_focus

if TYPE_CHECKING:
    from deblur_app.pipeline.file_run import Outcome, PageReport

_PSNR_OF_EQUAL_IMAGES = 999.0  # JSON has no infinity


def report(outcome: Outcome, asked: Recipe, as_json: bool) -> None:
    if outcome.status == "restored":
        _say_restored(outcome)
    else:
        say(f"deblur: {outcome.message}" if outcome.status == "failed" else outcome.message)
    if as_json:
        print_json(_entries(outcome, asked))


def _say_restored(outcome: Outcome) -> None:
    first = outcome.pages[0]
    blurs = {blur_in_words(page.recipe.blur) for page in outcome.pages}
    facts = [f"{len(outcome.pages)} pages"] if len(outcome.pages) > 1 else []
    if blurs == {"none"}:
        done = "only whitened" if first.recipe.finishing.whiten else "left unchanged"
        facts.append(f"no blur found, {done}" if first.estimate else done)
    else:
        facts.append(blurs.pop() if len(blurs) == 1 else "each with its own blur")
        is_network = _route(first) == "focus network"
        facts.append("by the focus network" if is_network else f"noise {first.noise:.2g}")
    if outcome.psnr is not None:
        facts.append(f"PSNR {outcome.psnr:.2f} dB")
    say(f"{outcome.input} -> {outcome.output} ({', '.join(facts)}, {outcome.seconds:.1f} s)")
    for number, page in enumerate(outcome.pages, 1):
        if page.estimate and not page.estimate.confident:
            where = f", page {number}" if len(outcome.pages) > 1 else ""
            is_gentle = page.estimate.strength < 1 and page.recipe.blur.spec != "none"
            gently = "restored gently, being " if is_gentle else ""
            say(f"{outcome.input}{where}: {gently}{doubt(page.estimate)}")
    for note in outcome.notes:
        say(f"{outcome.output}: {note}")


def _entries(outcome: Outcome, asked: Recipe) -> dict[str, Any]:
    entries: dict[str, Any] = {
        "input": str(outcome.input),
        "output": outcome.output and str(outcome.output),
        "status": outcome.status,
        "blur": asked.blur.spec,
        "noise": None,
        "seconds": round(outcome.seconds, 3),
    }
    if outcome.pages:
        entries |= _page_entries(outcome.pages[0]) | {"notes": outcome.notes}
    if len(outcome.pages) > 1:
        entries["pages"] = [_page_entries(page) for page in outcome.pages]
    if outcome.psnr is not None:
        entries["psnr"] = min(outcome.psnr, _PSNR_OF_EQUAL_IMAGES)
    if outcome.status == "failed":
        entries["error"] = outcome.message
    return entries


def _route(page: PageReport) -> str:
    if is_missed_focus(page.recipe.blur):
        return "focus network"
    if page.recipe.blur.spec == "none":
        return "none"
    return "Richardson-Lucy" if page.prior == "photons" else "block steps"


def _page_entries(page: PageReport) -> dict[str, Any]:
    recipe, estimate = page.recipe, page.estimate
    entries = {"blur": recipe.blur.spec, "noise": page.noise, "strength": recipe.settings.strength}
    entries |= {"linear": page.linear, "left_out": page.left_out, "prior": page.prior}
    entries |= {"route": _route(page), "scale": page.scale}
    if estimate is None:
        return entries
    return entries | {
        "confident": bool(estimate.confident),
        "verdict": estimate.verdict,
        "alternatives": alternatives(estimate),
    }
