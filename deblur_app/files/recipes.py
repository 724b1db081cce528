"""Recipes: all the settings of a run, as a small versioned JSON file or as a command line."""

import difflib
import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from deblur_app.errors import UserError, naming
from deblur_app.files import grids
from deblur_app.files.atomic import atomic_write
from deblur_app.files.masks import Mask
from deblur_app.files.opening import read_text
from deblur_app.files.shells import shell_command
from deblur_app.files.specs import (
    AutoBlur,
    BadSpec,
    box_from_region,
    checked_scale,
    parse_blur,
    point_from_xy,
    region_from_box,
)
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.files.subjects import Subject, subjects_from
from solvers.blur.field_kinds import varies
from solvers.blur.kinds import Blur, MeasuredBlur
from solvers.blur.trust import Trust
from solvers.option_types import OneOf, OptionTable
from solvers.options import FinishSettings, RestoreSettings

FORMAT = "kaczmarz-deblur recipe"
VERSION = 3
_OPTIONS = RestoreSettings.options() | FinishSettings.options()
_FIELDS = (
    "format",
    "version",
    "blur",
    "region",
    "point",
    "kernel",
    "trust",
    "ignore",
    "subjects",
    *grids.FIELDS,
    *_OPTIONS,
)
_OF_VOLUMES = ("kernel_scale", "volume")
_MAX_BYTES = 64 << 20

Table = TypeVar("Table", bound=OptionTable)


@dataclass(frozen=True)
class Recipe:
    blur: Blur | AutoBlur = field(default_factory=AutoBlur)
    settings: RestoreSettings = field(default_factory=RestoreSettings)
    ignore: Mask | None = None
    """The pixels to leave out."""
    subjects: tuple[Subject, ...] = field(default=(), kw_only=True)
    """If there are any, only they are restored."""
    kernel_scale: tuple[float, ...] | None = field(default=None, kw_only=True)
    """The kernel's pixel size over the image's; None: as their files say."""
    volume: bool | None = field(default=None, kw_only=True)
    """Whether a stack's pages are restored together; None: if the kernel has planes."""
    finishing: FinishSettings = field(default_factory=FinishSettings, kw_only=True)
    checked: tuple[Blur, Trust] | None = None
    """A blur that Auto found not to hold everywhere, and where it does."""

    @property
    def trust(self) -> Trust | None:
        """Where to fall back towards the picture. It says nothing of any other blur."""
        return self.checked[1] if self.checked and self.checked[0] == self.blur else None

    @property
    def unfinished(self) -> "Recipe":
        """The part of the recipe that needs a solve."""
        return replace(self, finishing=FinishSettings())


def recipe_text(recipe: Recipe) -> str:
    """JSON with one field a line, and one line a row of the kernel."""
    blur = recipe.blur
    entries = {"format": FORMAT, "version": VERSION, "blur": blur.spec, **asdict(recipe.settings)}
    entries |= asdict(recipe.finishing)
    if isinstance(blur, AutoBlur) and blur.region:
        entries["region"] = box_from_region(blur.region)
    if isinstance(blur, AutoBlur) and blur.point:
        entries["point"] = blur.point[::-1]
    has_taps = isinstance(blur, MeasuredBlur) and not isinstance(blur, Microscope)
    if has_taps and blur.spec == "auto":
        entries["blur"] = "kernel"
    entries |= {n: getattr(recipe, n) for n in _OF_VOLUMES if getattr(recipe, n) is not None}
    if isinstance(blur, Spread):
        entries["kernel"] = blur.as_entry()
    if recipe.ignore is not None:
        entries["ignore"] = recipe.ignore.as_entry()
    if recipe.subjects:
        entries["subjects"] = [subject.as_entry() for subject in recipe.subjects]
    entries |= grids.field_entries(blur)
    # A setting may be a NumPy scalar, which json does not know.
    lines = [f'"{k}": {json.dumps(v, default=lambda n: n.item())}' for k, v in entries.items()]
    if isinstance(blur, MeasuredBlur) and has_taps and "kernel" not in entries:
        lines.append(_table("kernel", blur.rows))
    if recipe.trust:
        lines.append(_table("trust", recipe.trust.rows))
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def _table(name: str, rows: tuple[tuple[float, ...], ...]) -> str:
    lines = ",\n    ".join(json.dumps([value or 0 for value in row]) for row in rows)
    return f'"{name}": [\n    {lines}\n  ]'


def save_recipe(path: Path | str, recipe: Recipe, overwrite: bool = False) -> None:
    with atomic_write(path, overwrite) as file:
        file.write(recipe_text(recipe).encode())


def load_recipe(path: Path | str) -> Recipe:
    """Raises ``UserError``, naming the file and the field, on anything it cannot follow exactly."""
    path = Path(path)
    with naming(path):
        try:
            text = read_text(path, _MAX_BYTES)
            entries = json.loads(text, object_pairs_hook=without_repeats, parse_float=_number)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"not a recipe: invalid JSON at line {error.lineno}, column {error.colno} "
                f"({error.msg})"
            ) from None
        return recipe_from_entries(entries, path.parent)


def recipe_from_entries(entries: Any, folder: Path = Path()) -> Recipe:
    """Reads a recipe's parsed JSON, or raises ``ValueError``. Paths start at ``folder``."""
    _check_fields(entries)
    ignore = entries.get("ignore")
    mask = None if ignore is None else Mask.from_entry("ignore", ignore)
    settings, finishing = _table_of(RestoreSettings, entries), _table_of(FinishSettings, entries)
    subjects = subjects_from(entries.get("subjects"), lambda each: _blur(each, folder))
    try:
        blur = _blur(entries, folder)
    except BadSpec as error:
        raise ValueError(f"blur: {error}") from None
    trust = entries.get("trust")
    checked = None
    if trust is not None:
        if isinstance(blur, AutoBlur):
            raise ValueError("the field 'trust' does not go with the blur 'auto'")
        checked = blur, Trust.of(trust)
    return Recipe(
        blur,
        settings,
        mask,
        checked,
        subjects=subjects,
        finishing=finishing,
        **_of_volumes(entries),
    )


def _of_volumes(entries: dict[str, Any]) -> dict[str, Any]:
    scale, volume = (entries.get(name) for name in _OF_VOLUMES)
    if not (volume is None or isinstance(volume, bool)):
        raise ValueError(f"volume must be true or false, not {volume!r}")
    return {"kernel_scale": None if scale is None else checked_scale(scale), "volume": volume}


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in pairs:
        if name in entries:
            raise ValueError(f"the field {name!r} is given twice")
        entries[name] = value
    return entries


def _number(text: str) -> float:
    """JSON has one kind of number, so 64.0 is as whole as 64."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _table_of(table: type[Table], entries: dict[str, Any]) -> Table:
    values = {}
    for name, row in table.options().items():
        value = entries.get(name, row.earlier.get(entries["version"], row.default))
        # The paper writes its methods in capitals.
        is_name = isinstance(row.values, OneOf) and isinstance(value, str)
        values[name] = value.strip().lower() if is_name else value
    return table(**values)


def _check_fields(entries: Any) -> None:
    if not isinstance(entries, dict) or entries.get("format", FORMAT) != FORMAT:
        raise ValueError(f"not a recipe: the field 'format' is not {FORMAT!r}")
    if "version" not in entries:
        raise ValueError("not a recipe: the field 'version' is missing")
    version = entries["version"]
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise ValueError(f"version must be a whole number from 1, not {version!r}")
    if version > VERSION:
        raise ValueError(
            f"this recipe is of version {version}, newer than the version {VERSION} that this "
            "program reads; update Kaczmarz Deblur"
        )
    for name in entries:
        if name not in _FIELDS + _OF_VOLUMES:
            close = difflib.get_close_matches(name.lower(), _FIELDS, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"there are {', '.join(_FIELDS)}"
            raise ValueError(f"unknown field {name!r}; {hint}")
    if not isinstance(entries.get("blur"), str):
        raise ValueError('the field \'blur\' must be a SPEC, such as "disc:radius=4" or "auto"')


def _blur(entries: dict[str, Any], folder: Path) -> Blur | AutoBlur:
    spec, rows = entries["blur"], entries.get("kernel")
    blur: Blur | AutoBlur
    if varying := grids.field_from(entries):
        blur = varying
    elif spec == "kernel" or (rows is not None and spec.startswith("file:")):
        blur = _measured(rows, spec.partition(":")[2])
    elif rows is not None:
        raise ValueError(f"the field 'kernel' does not go with the blur {spec!r}")
    else:
        blur = parse_blur(spec, folder)
    box, xy = entries.get("region"), entries.get("point")
    if box is None and xy is None:
        return blur
    if not isinstance(blur, AutoBlur):
        name = "point" if box is None else "region"
        raise ValueError(f"the field {name!r} goes only with the blur 'auto', not {spec!r}")
    region = None if box is None else region_from_box(box)
    return AutoBlur(blur.family, region, None if xy is None else point_from_xy(xy))


def _measured(rows: Any, source: str) -> MeasuredBlur:
    if isinstance(rows, dict):
        return Spread.from_entry(rows, source)
    if not (
        isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows)
        and all(type(value) in (int, float) for row in rows for value in row)
    ):
        raise ValueError("the field 'kernel' must be rows of numbers, all of one length")
    checked = MeasuredBlur.of(rows, source)
    # Scaling a kernel to sum 1 a second time would move its last digits.
    saved = MeasuredBlur(tuple(tuple(map(float, row)) for row in rows), source)
    return saved if _same_kernel(saved, checked) else checked


def _same_kernel(first: MeasuredBlur, second: MeasuredBlur) -> bool:
    if isinstance(first, Spread) or isinstance(second, Spread):
        return first == second
    a, b = first.kernel(), second.kernel()
    return a.shape == b.shape and abs(a - b).max() < 1e-12


def command_line(
    recipe: Recipe, input: Path | str | None, recipe_file: Path | str | None = None
) -> str:
    """The ``deblur restore`` command that follows the recipe, quoted for this system's shell.

    A kernel that is in no file cannot be spelled out: see ``needs_recipe_file``. The command then
    names ``recipe_file``, where the caller is to save the recipe.
    """
    name = str(input or "IMAGE")
    words = ["deblur", "restore", f"./{name}" if name.startswith("-") else name]
    if needs_recipe_file(recipe):
        words += ["--recipe", str(recipe_file or "recipe.json")]
    else:
        words += ["--blur", recipe.blur.spec]
        if isinstance(recipe.blur, AutoBlur) and recipe.blur.region:
            words += ["--region", ",".join(map(str, box_from_region(recipe.blur.region)))]
        if isinstance(recipe.blur, AutoBlur) and recipe.blur.point:
            words += ["--point", "{1},{0}".format(*recipe.blur.point)]
        if recipe.kernel_scale:
            words += ["--kernel-scale", ",".join(map(str, recipe.kernel_scale))]
        if recipe.volume is not None:
            words.append("--volume" if recipe.volume else "--no-volume")
        for name, value in (recipe.settings.changed() | recipe.finishing.changed()).items():
            words.append(("--no-" if value is False else "--") + name.replace("_", "-"))
            if not isinstance(value, bool):
                words.append(",".join(map(str, value if isinstance(value, tuple) else [value])))
    return shell_command(words)


def needs_recipe_file(recipe: Recipe) -> bool:
    """Whether it has a mask or a trust map, or a kernel that is not, or no longer, in a file."""
    if recipe.ignore is not None or recipe.subjects or recipe.trust:
        return True
    if not isinstance(recipe.blur, MeasuredBlur) or isinstance(recipe.blur, Microscope):
        return False
    try:
        on_disk = parse_blur(recipe.blur.spec)
    except UserError:
        return True
    if varies(recipe.blur) or varies(on_disk):
        return on_disk != recipe.blur
    return not (isinstance(on_disk, MeasuredBlur) and _same_kernel(on_disk, recipe.blur))
