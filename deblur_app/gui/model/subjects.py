"""Editing a recipe whose blur and strength may be those of one of its subjects."""

from dataclasses import replace

import numpy as np

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.subjects import Subject
from deblur_app.gui.model.masks import Stroke, painted
from deblur_app.gui.model.snapping import snapped
from deblur_app.pipeline.subjects import alone


def parts(recipe: Recipe) -> list[Recipe]:
    """The recipe of each subject; with none, that of the whole picture."""
    return [alone(recipe, subject) for subject in recipe.subjects] or [recipe]


def unfound(recipe: Recipe) -> list[int]:
    """The parts whose blur Auto has still to find."""
    return [at for at, part in enumerate(parts(recipe)) if isinstance(part.blur, AutoBlur)]


def search_of(recipe: Recipe) -> AutoBlur:
    """Where and for what the recipe asks Auto to look."""
    return recipe.blur if isinstance(recipe.blur, AutoBlur) else AutoBlur()


def with_part(recipe: Recipe, index: int, part: Recipe) -> Recipe:
    """The blur and the strength go to that subject. All else is shared."""
    if not recipe.subjects:
        return part
    subjects = list(recipe.subjects)
    subjects[index] = Subject(subjects[index].mask, part.blur, part.settings.strength)
    settings = replace(part.settings, strength=recipe.settings.strength)
    shared = replace(part, blur=recipe.blur, settings=settings, finishing=recipe.finishing)
    return replace(shared, subjects=tuple(subjects))


def painted_of(recipe: Recipe) -> list[Subject]:
    """The subjects, less the rest of the picture, which has no mask and comes last."""
    return [subject for subject in recipe.subjects if subject.mask]


def mask_of(recipe: Recipe, index: int, shape: tuple[int, int]) -> Mask:
    if mask := recipe.subjects[index].mask:
        return mask
    rest = np.ones(shape, bool)
    for subject in recipe.subjects:
        if subject.mask and subject.mask.shape == shape:
            rest &= ~subject.mask.pixels()
    return Mask.of(rest)


def with_rest(recipe: Recipe, on: bool) -> Recipe:
    """The rest starts with the blur that the whole picture had, if it had any."""
    blur = AutoBlur() if recipe.blur.spec == "none" else recipe.blur
    return _with_subjects(recipe, [*painted_of(recipe), *[Subject(None, blur)] * on])


def with_stroke(
    recipe: Recipe, index: int, picture: Picture, stroke: Stroke, snaps: bool
) -> Recipe:
    """An index past the last starts a subject. Paint takes pixels from the others."""
    subjects, kept, erases = list(recipe.subjects), [], stroke.erases
    covered = painted(None, picture.shape, replace(stroke, erases=False))
    if snaps and not erases:
        own = subjects[index].mask if index < len(subjects) else None
        earlier = own.pixels() if own and own.shape == covered.shape else None
        covered = snapped(picture, covered, stroke.radius, earlier)
    if index >= len(subjects):
        index = len(painted_of(recipe))
        subjects.insert(index, Subject(Mask.of(np.zeros_like(covered)), AutoBlur()))
    for at, subject in enumerate(subjects):
        if subject.mask is None or (erases and at != index):
            kept.append(subject)
            continue
        fits = subject.mask.shape == covered.shape
        pixels = subject.mask.pixels() if fits else np.zeros_like(covered)
        pixels = pixels | covered if at == index and not erases else pixels & ~covered
        if pixels.any():
            kept.append(replace(subject, mask=Mask.of(pixels)))
    return _with_subjects(recipe, kept)


def without(recipe: Recipe, index: int) -> Recipe:
    return _with_subjects(recipe, [s for at, s in enumerate(recipe.subjects) if at != index])


def _with_subjects(recipe: Recipe, subjects: list[Subject]) -> Recipe:
    """A rest that is left by itself is the whole picture."""
    if len(subjects) == 1 and subjects[0].mask is None:
        return replace(alone(recipe, subjects[0]), finishing=recipe.finishing)
    return replace(recipe, subjects=tuple(subjects))
