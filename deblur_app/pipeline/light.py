"""Undoing the blur in linear light, where the file settles that it was light that was blurred."""

from dataclasses import replace

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from solvers.options import RestoreSettings


def for_picture(recipe: Recipe, picture: Picture) -> Recipe:
    """The recipe with ``linear`` on for a developed RAW file, unless the user has chosen."""
    if picture.is_light and recipe.settings.linear is RestoreSettings.linear:
        return replace(recipe, settings=replace(recipe.settings, linear=True))
    return recipe
