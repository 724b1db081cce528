"""A classroom as one versioned JSON file: the picture, the controls, the runs and their curves.

The runs' own pictures are not in it. Each run has its seed, so ``replay`` makes them again.
"""

import base64
import json
import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.errors import naming, one_line
from deblur_app.files.atomic import atomic_write
from deblur_app.files.opening import read_text
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import without_repeats
from deblur_app.pipeline.classroom.curves import AXES, MEASURES, MOST_RUNS
from deblur_app.pipeline.classroom.problem import (
    MOST_PIXELS_A_SIDE,
    Damage,
    Score,
    as_image,
    as_planes,
)
from deblur_app.pipeline.classroom.race import Point, TrialRun
from deblur_app.pipeline.classroom.trials import (
    ANSWER,
    FORMS,
    METHODS,
    MOST_STEPS,
    WEIGHTS,
    StudentAnswer,
    Trial,
)
from solvers.blur.kinds import NamedBlur
from solvers.kaczmarz.settings import SolveSettings

FORMAT = "kaczmarz-deblur classroom"
VERSION = 2
"""Version 2 added methods and students' answers. A file of version 1 needs no change."""
ENDING = ".classroom"
_MAX_BYTES = 256 << 20
_TYPES = {"uint8": "u1", "float32": "<f4"}
LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Classroom:
    name: str
    original: Picture
    """As ``original_of`` gives it."""
    damage: Damage
    trial: Trial
    runs: tuple[TrialRun, ...] = ()
    measure: str = "psnr"
    axis: str = "steps"
    text: str = ""
    """What stands above the pictures."""


def save_classroom(path: Path, room: Classroom) -> None:
    """Replaces what is there."""
    entries = {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(room, name) for name in ("name", "text", "measure", "axis")},
        **_settings_entries(room.damage, room.trial),
        "runs": [_run_entries(run) for run in room.runs if run.points],
        "picture": _picture_entries(room.original),
    }
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    with atomic_write(path, overwrite=True) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load_classroom(path: Path) -> Classroom:
    """Raises ``UserError``, naming the file and the field, on anything it cannot follow exactly."""
    with naming(path):
        try:
            entries = json.loads(read_text(path, _MAX_BYTES), object_pairs_hook=without_repeats)
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"not a classroom file, or a damaged one: {error}") from None
        if not isinstance(entries, dict) or entries.get("format") != FORMAT:
            raise ValueError(f"not a classroom file: the field 'format' is not {FORMAT!r}")
        if (version := _whole(entries.get("version"), "version", 1)) > VERSION:
            raise ValueError(
                f"this classroom is of version {version}, newer than the version {VERSION} that "
                "this program reads; update Kaczmarz Deblur"
            )
        optional = ("format", "version", "name", "text", "measure", "axis", "runs")
        _check_fields(entries, "the file", ("picture", "damage", "trial"), optional)
        runs = entries.get("runs", [])
        if not isinstance(runs, list) or len(runs) > MOST_RUNS:
            raise ValueError(f"runs must be a list of at most {MOST_RUNS}")
        original = _picture(entries["picture"])
        return Classroom(
            one_line(_text(entries.get("name", path.stem), "name")),
            original,
            _damage(entries["damage"]),
            _trial(entries["trial"]),
            tuple(_run(run, original) for run in runs),
            _choice(entries.get("measure", "psnr"), "measure", MEASURES),
            _choice(entries.get("axis", "steps"), "axis", AXES),
            _text(entries.get("text", ""), "text"),
        )


def _settings_entries(damage: Damage, trial: Trial) -> dict[str, Any]:
    entries = {name: value for name, value in vars(trial).items() if name != "answer"}
    if answer := trial.answer:
        picture = _picture_entries(Picture(as_image(answer.planes)))
        entries = {"method": ANSWER, "name": answer.name, "picture": picture}
    return {"damage": vars(damage) | {"blur": damage.blur.spec}, "trial": entries}


def _run_entries(run: TrialRun) -> dict[str, Any]:
    assert run.blurred is not None
    return _settings_entries(run.damage, run.trial) | {
        "variant": run.variant,
        "finished": run.fraction == 1,
        "rho": run.rho,
        "blurred": [run.blurred.psnr, run.blurred.relative_error],
        "points": [
            [p.iteration, p.seconds, p.score.psnr, p.score.relative_error, p.residual]
            for p in run.points[:]
            if math.isfinite(p.score.psnr + p.residual)
        ],
    }


def _picture_entries(picture: Picture) -> dict[str, Any]:
    samples = np.rint(255 * picture.pixels.clip(0, 1)).astype(np.uint8)
    if not np.array_equal(samples / np.float32(255), picture.pixels):
        samples = picture.pixels.astype("<f4")
    return {
        "shape": samples.shape,
        "type": samples.dtype.name,
        "icc": picture.icc and base64.b64encode(picture.icc).decode(),
        "data": base64.b64encode(zlib.compress(samples.tobytes())).decode(),
    }


def _picture(entries: Any) -> Picture:
    _check_fields(entries, "picture", ("shape", "type", "data"), ("icc",))
    shape = entries["shape"]
    if not isinstance(shape, list) or len(shape) < 2 or shape[2:] not in ([], [3]):
        raise ValueError("the picture's shape must be [height, width] or [height, width, 3]")
    shape = [_whole(side, "a side of the picture", 1, MOST_PIXELS_A_SIDE) for side in shape]
    dtype = np.dtype(_TYPES[_choice(entries["type"], "the picture's type", _TYPES)])
    try:
        icc = base64.b64decode(entries["icc"]) if entries.get("icc") else None
        stream, size = zlib.decompressobj(), math.prod(shape) * dtype.itemsize
        data = stream.decompress(base64.b64decode(entries["data"]), size + 1)
        samples = np.frombuffer(data, dtype).reshape(shape)
        if not (stream.eof and np.isfinite(samples).all()):
            raise ValueError
    except (ValueError, TypeError, zlib.error):
        raise ValueError("the picture in it is cut short or damaged") from None
    return Picture(np.divide(samples, 255 if dtype.itemsize == 1 else 1, dtype=np.float32), icc=icc)


def _damage(entries: Any) -> Damage:
    _check_fields(entries, "damage", ("blur",), [field.name for field in fields(Damage)])
    given = vars(Damage()) | entries
    blur = NamedBlur.parse(_text(given.pop("blur"), "blur"))
    if blur.kind != "toeplitz":
        raise ValueError(f"blur must be the paper's, toeplitz, not {blur.kind}")
    noise = _number(given.pop("noise"), "noise", 0, 1)
    return Damage(blur, noise, **{name: _flag(value, name) for name, value in given.items()})


def _trial(entries: Any) -> Trial:
    _check_fields(entries, "trial", ("method",), vars(Trial()).keys() - {"answer"})
    given = vars(Trial()) | entries
    size, sigma = given["block_size"], given["assumed_sigma"]
    if size is not None:
        if not isinstance(size, list) or len(size) != 2:
            raise ValueError(f"block_size must be [rows, columns] or null, not {size!r}")
        size = tuple(_whole(side, "block_size", 1, 99_999) for side in size)
    unit = _choice(given["unit"], "unit", AXES)
    trial = Trial(
        _choice(given["method"], "method", METHODS),
        _choice(given["form"], "form", FORMS),
        size,
        SolveSettings(eta=given["eta"]).eta,
        _whole(given["seed"], "seed", 0, 2**31 - 1),
        _number(given["limit"], "limit", 1 if unit == "steps" else 1e-3, MOST_STEPS),
        unit,
        None if sigma is None else _number(sigma, "assumed_sigma", 0.01, 1e6),
        _choice(given["weights"], "weights", WEIGHTS),
    )
    if trial != trial.possible():
        raise ValueError(f"{trial.method} does not go with this form and these weights")
    return trial


def _answer(entries: dict[str, Any], shape: tuple[int, ...]) -> Trial:
    _check_fields(entries, "an answer", ("method", "name", "picture"), ())
    pixels = _picture(entries["picture"]).pixels
    if pixels.shape != shape:
        raise ValueError(f"an answer's shape must be that of X, {list(shape)}")
    return Trial(
        ANSWER, answer=StudentAnswer(one_line(_text(entries["name"], "name")), as_planes(pixels))
    )


def _run(entries: Any, original: Picture) -> TrialRun:
    needed = ("damage", "trial", "blurred", "points")
    _check_fields(entries, "a run", needed, ("variant", "finished", "rho"))
    if not isinstance(entries["points"], list) or not entries["points"]:
        raise ValueError("a run's points must be a list, with one at least")
    points = [_point(row) for row in entries["points"]]
    if (np.diff([(point.iteration, point.seconds) for point in points], axis=0) < 0).any():
        raise ValueError("a run's points must be in order of steps and of seconds")
    rho, trial, damage = entries.get("rho"), entries["trial"], _damage(entries["damage"])
    is_answer = isinstance(trial, dict) and trial.get("method") == ANSWER
    shape = (1, 2) if damage.two_pixels else original.pixels.shape
    return TrialRun(
        _answer(trial, shape) if is_answer else _trial(trial),
        damage,
        _whole(entries.get("variant", 0), "variant", 0, MOST_RUNS - 1),
        points,
        _score(*_row(entries["blurred"], "blurred", "psnr, re")),
        None if rho is None else _number(rho, "rho", 0, 1),
        float(_flag(entries.get("finished", True), "finished")),
    )


def _point(row: Any) -> Point:
    step, seconds, psnr, error, residual = _row(row, "a point", "step, seconds, psnr, re, residual")
    return Point(
        _whole(step, "a point's step", 0, MOST_STEPS),
        _number(seconds, "a point's seconds", 0),
        _score(psnr, error),
        _number(residual, "a point's residual", 0),
    )


def _score(psnr: Any, error: Any) -> Score:
    return Score(_number(psnr, "psnr", -1e4, 1e4), _number(error, "re", 1e-300))


def _row(row: Any, name: str, columns: str) -> list[Any]:
    if not isinstance(row, list) or len(row) != len(columns.split()):
        raise ValueError(f"{name} must be [{columns}], not {row!r:.60}")
    return row


def _check_fields(
    entries: Any, what: str, needed: Collection[str], optional: Collection[str]
) -> None:
    if not isinstance(entries, dict):
        raise ValueError(f"{what} must be an object with the fields {', '.join(needed)}")
    if missing := [name for name in needed if name not in entries]:
        raise ValueError(f"{what} lacks the field {missing[0]!r}")
    if unknown := [name for name in entries if name not in needed and name not in optional]:
        raise ValueError(f"{what} has the unknown field {unknown[0]!r:.60}")


def _number(value: Any, name: str, low: float, high: float = 1e308) -> float:
    if type(value) not in (int, float) or not low <= value <= high:
        limits = f"from {low:.10g}" + (f" to {high:.10g}" if high < 1e308 else "")
        raise ValueError(f"{name} must be a number {limits}, not {value!r:.60}")
    return value


def _whole(value: Any, name: str, low: int, high: float = 1e308) -> int:
    if _number(value, name, low, high) % 1:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r:.60}")
    return value


def _text(value: Any, name: str) -> str:
    if not isinstance(value, str) or len(value) > LONGEST_TEXT:
        raise ValueError(f"{name} must be a text of at most {LONGEST_TEXT} characters")
    return value


def _choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r:.60}")
    return value
