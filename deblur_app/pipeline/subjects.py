"""Restoring a recipe's subjects one after another, and nothing else of the picture."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import Region
from deblur_app.files.subjects import Subject
from deblur_app.pipeline.records import Progress, Restored


def restore_subjects(
    picture: Picture,
    recipe: Recipe,
    region: Region | None,
    restore: Callable[..., Generator[Progress, None, None]],
) -> Generator[Progress, None, None]:
    """Calls ``restore`` for each subject. Where masks overlap, the earlier one has the pixel."""
    masks, ends = _masks(picture, recipe), list[Restored]()
    for index, (subject, mask) in enumerate(zip(recipe.subjects, masks, strict=True)):
        with closing(restore(picture, alone(recipe, subject), subject=mask)) as records:
            for record in records:
                fraction = (index + record.fraction) / len(masks)
                if record.result is None:
                    yield replace(record, fraction=fraction)
        assert record.result is not None
        picture = record.result.picture
        ends.append(record.result)
    yield Progress("Restoring", 1.0, record.step, _together(recipe, ends, region))


def alone(recipe: Recipe, subject: Subject) -> Recipe:
    """The recipe that one subject is restored with."""
    settings = replace(recipe.settings, strength=subject.strength or recipe.settings.strength)
    blur = subject.blur or recipe.blur
    return replace(recipe.unfinished, blur=blur, settings=settings, subjects=())


def _masks(picture: Picture, recipe: Recipe) -> list[np.ndarray]:
    masks, taken = [], np.zeros(picture.shape, bool)
    for subject in recipe.subjects:
        if subject.mask is None:
            masks.append(~taken)
            complaint = "the subjects cover the whole picture, so there is no rest"
        else:
            masks.append(subject.mask.pixels_for(picture.shape, "subject") & ~taken)
            complaint = f"{subject.mask.title('subject')} selects no pixel of its own"
        if not masks[-1].any():
            raise ValueError(complaint)
        taken |= masks[-1]
    return masks


def _together(recipe: Recipe, ends: list[Restored], region: Region | None) -> Restored:
    subjects = tuple(
        Subject(subject.mask, end.recipe.blur, end.recipe.settings.strength)
        for subject, end in zip(recipe.subjects, ends, strict=True)
    )
    notes = [
        f"subject {number}: {note}" if len(ends) > 1 else note
        for number, end in enumerate(ends, 1)
        for note in (*end.notes, *["no blur was found"] * _found_none(end))
    ]
    first = next((end for end in ends if end.recipe.blur.spec != "none"), ends[0])
    masks = [end.left_out for end in ends if end.left_out is not None]
    return replace(
        first,
        picture=ends[-1].picture.cropped(region) if region else ends[-1].picture,
        recipe=replace(recipe, blur=first.recipe.blur, subjects=subjects),
        iterations=sum(end.iterations for end in ends),
        notes=tuple(notes),
        plan=None,
        left_out=np.any(masks, axis=0)[region or ...] if masks else None,
    )


def _found_none(end: Restored) -> bool:
    return end.estimate is not None and end.recipe.blur.spec == "none"
