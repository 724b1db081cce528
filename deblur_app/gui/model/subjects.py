"""Editing a recipe whose blur and strength may be those of one of its subjects."""

from dataclasses import replace

import numpy as np

from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.subjects import Subject
from deblur_app.gui.model.masks import Stroke, painted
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
    return replace(part, blur=recipe.blur, settings=settings, subjects=tuple(subjects))


def with_stroke(recipe: Recipe, index: int, shape: tuple[int, int], stroke: Stroke) -> Recipe:
    """An index past the last starts a subject. Paint takes pixels from the others."""
    subjects, kept = list(recipe.subjects), []
    if index >= len(subjects):
        subjects.append(Subject(Mask.of(np.zeros(shape, bool)), AutoBlur()))
    for at, subject in enumerate(subjects):
        pixels = subject.mask.pixels() if subject.mask.shape == shape else None
        if at == index or not stroke.erases:
            pixels = painted(pixels, shape, replace(stroke, erases=stroke.erases or at != index))
        if pixels is not None and pixels.any():
            kept.append(replace(subject, mask=Mask.of(pixels)))
    return replace(recipe, subjects=tuple(kept))


def without(recipe: Recipe, index: int) -> Recipe:
    return replace(recipe, subjects=recipe.subjects[:index] + recipe.subjects[index + 1 :])
