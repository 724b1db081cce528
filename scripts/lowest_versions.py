"""Run the tests with every dependency at the lowest version that pyproject.toml allows.

python scripts/lowest_versions.py [...]      further arguments go to pytest

Use the oldest Python that the project allows, since old releases have no wheels for new ones.
The environment is kept in .venv/lowest, or in $DEBLUR_VENV/lowest.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = Path(os.environ.get("DEBLUR_VENV") or ROOT / ".venv").absolute() / "lowest"
PYTHON = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
# Before PySide6 6.12, QAction.menu() lets the menu be deleted. Only these tests call it.
NEED_NEWER = (
    "tests/deblur_app/gui/test_random_actions.py",
    "tests/deblur_app/gui/test_main_window.py::test_a_shortcut_has_one_meaning",
)


def pinned(requirement: str) -> str:
    """``numpy>=2.0`` as ``numpy==2.0``."""
    exact, count = re.subn(r"^([^;]*?)>=", r"\1==", requirement)
    if not count:
        sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
    return exact


def install() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = [pinned(requirement) for requirement in project["dependencies"]]
    stamp, wanted = ENVIRONMENT / "installed", repr((ROOT, pins, project["optional-dependencies"]))
    if stamp.is_file() and stamp.read_text("utf-8") == wanted:
        return
    if not ENVIRONMENT.is_dir():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary"]
    if subprocess.call([*pip, "--editable", ".[test]", *pins], cwd=ROOT):
        sys.exit("The lowest versions cannot be installed together; pip's message says why.")
    stamp.write_text(wanted, "utf-8")


if __name__ == "__main__":
    install()
    pytest = [PYTHON, "-X", "faulthandler", "-m", "pytest"]
    left_out = [f"--deselect={test}" for test in NEED_NEWER]
    sys.exit(subprocess.call([*pytest, *left_out, *sys.argv[1:]], cwd=ROOT))
