"""A picture's undo history as compressed JSON, for the store.

Each recipe is an object of the recipe file's fields, and so carries its own version. A field holds
an index into the list ``values``, because most steps repeat the same large kernel or mask.
"""

import json
import zlib
from typing import Any

from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe, recipe_from_entries, recipe_text
from deblur_app.gui.model.edits import Edit, Finding
from deblur_app.gui.model.history import History

KEPT_STEPS = 30
"""So many steps are kept on each side of the present one."""


def encode(history: History[Edit]) -> bytes:
    indices: dict[str, int] = {}

    def fields(recipe: Recipe) -> dict[str, int]:
        entries = json.loads(recipe_text(recipe))
        return {k: indices.setdefault(json.dumps(v), len(indices)) for k, v in entries.items()}

    def finding(found: Finding) -> dict[str, Any]:
        return {
            "part": found.part,
            "search": fields(Recipe(found.search)),
            "verdict": found.verdict,
            "blurs": [fields(Recipe(blur)) for blur in (found.blur, *found.alternatives)],
            "asked": found.asked,
            "given": found.given,
            "blurred_part": found.blurred_part and found.blurred_part.as_entry(),
        }

    past, future = history.past[-KEPT_STEPS:], history.future[-KEPT_STEPS:]
    edits = [*past, history.current, *future[::-1]]
    findings: list[Finding] = []
    for found in (found for edit in edits for found in edit.findings):
        if found not in findings:
            findings.append(found)
    document = {
        "current": len(past),
        "steps": [
            {"recipe": fields(edit.recipe), "findings": [*map(findings.index, edit.findings)]}
            for edit in edits
        ],
        "findings": [*map(finding, findings)],
        "values": [*map(json.loads, indices)],
    }
    return zlib.compress(json.dumps(document, default=float).encode())


def decode(data: bytes) -> History[Edit]:
    """Raises ``ValueError`` if the data is damaged, or holds a recipe of a later release."""
    try:
        return _history(json.loads(zlib.decompress(data)))
    except (zlib.error, LookupError, TypeError, AttributeError):
        raise ValueError("they are damaged") from None


def _history(document: dict[str, Any]) -> History[Edit]:
    def recipe(fields: dict[str, int]) -> Recipe:
        return recipe_from_entries({k: document["values"][at] for k, at in fields.items()})

    def finding(entry: dict[str, Any]) -> Finding:
        blurs: list[Any] = [recipe(each).blur for each in (entry["search"], *entry["blurs"])]
        mask = entry["blurred_part"] and Mask.from_entry("blurred_part", entry["blurred_part"])
        return Finding(
            entry["part"],
            blurs[0],
            entry["verdict"],
            blurs[1],
            tuple(blurs[2:]),
            tuple(entry["asked"]),
            tuple(entry["given"]),
            mask,
        )

    findings, now = [*map(finding, document["findings"])], document["current"]
    edits = [
        Edit(recipe(step["recipe"]), tuple(findings[at] for at in step["findings"]))
        for step in document["steps"]
    ]
    history = History(edits[now])
    history.past, history.future = edits[:now], edits[:now:-1]
    return history
