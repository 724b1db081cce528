"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import convolve
from skimage import data

import solvers
from deblur_app.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "solvers").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("deblur ")]


def pages(wanted=bool):
    return pytest.mark.parametrize("page", list(filter(wanted, PAGES)), ids=lambda page: page.name)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sharp = data.camera()[60:260, 150:350]
    blurry = convolve(sharp.astype(float), solvers.blur_kernel("disc:radius=4")).round()
    Path("scans").mkdir()
    for name, pixels in {
        "sharp.png": sharp,
        "blurry.png": blurry,
        "scans/one.png": blurry,
        "scans/two.tif": blurry.T,
    }.items():
        Image.fromarray(pixels.astype(np.uint8)).save(name)
    rng = np.random.default_rng(0)
    A, X, B = rng.normal(size=(60, 12)), rng.normal(size=(12, 12)), rng.normal(size=(12, 60))
    for name, matrix in {"A": A, "B": B, "C": A @ X @ B}.items():
        np.save(name, matrix)


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run(page, readers_folder):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})


@pages(commands)
def test_commands_succeed(page, readers_folder):
    for line in commands(page):
        assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_give_what_they_show(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


@pages()
def test_links_lead_to_files_and_headings(page):
    for path, _, anchor in re.findall(
        r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text("utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_library_page_lists_every_public_name():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    assert [name for name in solvers.__all__ if f"`{name}" not in text] == []


def test_the_api_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))
    is_current = script["PAGE"].read_text(encoding="utf-8") == script["reference"]()
    assert is_current, "run python scripts/api_reference.py"
