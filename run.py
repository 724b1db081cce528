"""Set up what is missing, then start the app or run the tests. Needs only Python.

python run.py [IMAGE]        the window
python run.py restore ...    any other `deblur` command
python run.py test [...]     the tests; further arguments go to pytest
python run.py lint           ruff, mypy and import-linter
"""

import hashlib
import os
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("DEBLUR_VENV") or ROOT / ".venv").absolute()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / "python"
CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can refuse)
        sys.exit(f"Kaczmarz Deblur needs Python 3.11 or later, not {sys.version.split()[0]}")
    if words[:1] == ["lint"]:
        install_packages("lint")
        return max(subprocess.call([PROGRAMS / name, *rest], cwd=ROOT) for name, *rest in CHECKS)
    if words[:1] == ["test"]:
        install_packages("test")
        install_system_libraries(display=False)
        arguments = words[1:] or ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([PYTHON, "-m", "pytest", *arguments], cwd=ROOT)
    install_packages("heic")
    if not words or (len(words) == 1 and Path(words[0]).is_file()):
        install_system_libraries(display=True)
    return subprocess.call([PYTHON, "-m", "deblur_app", *words])


def install_packages(extra: str) -> None:
    """Into an environment of our own, and only when the project or its place has changed."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    say(f"Installing packages into {ENVIRONMENT}. This takes a minute or two, once.")
    if not shutil.which("pip", path=PROGRAMS):
        create_environment()
    target = f".[{extra}]"
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # Where the newest release has no wheel, as on Intel Macs, take an older one, not a compiler.
    if subprocess.call(
        [*pip, "--prefer-binary", "--editable", target], cwd=ROOT, stdout=sys.stderr
    ):
        sys.exit("The packages could not be installed; pip's message above says why.")
    stamp.write_text(wanted)


def create_environment() -> None:
    command = [sys.executable, "-m", "venv", str(ENVIRONMENT)]
    if subprocess.call(command, stdout=sys.stderr) == 0:
        return
    # Debian and Ubuntu ship Python without this part.
    package = "python{}.{}-venv".format(*sys.version_info)
    installed = shutil.which("apt-get") and install_as_root(["apt-get", "install", "-y", package])
    if not installed or subprocess.call(command, stdout=sys.stderr):
        sys.exit(f"Python could not create an environment in {ENVIRONMENT}.")


def install_system_libraries(display: bool) -> None:
    libraries = runpy.run_path(str(ROOT / "deblur_app" / "gui" / "system_libraries.py"))
    missing = libraries["missing"](display)
    if not missing:
        return
    say(f"Qt needs what this system lacks: {', '.join(missing)}")
    command = libraries["install_command"](missing)
    if command is None:
        sys.exit("Install them with your package manager, and try again.")
    if not install_as_root(command):
        sys.exit(f"Run this as root, and try again: {shlex.join(command)}")


def install_as_root(command: list[str]) -> bool:
    prefix = [] if os.geteuid() == 0 else ["sudo"]
    if prefix and not shutil.which("sudo"):
        return False
    say(f"Running: {shlex.join(prefix + command)}")
    if command[0] == "apt-get":
        subprocess.call([*prefix, "apt-get", "update", "-qq"], stdout=sys.stderr)
    return subprocess.call(prefix + command, stdout=sys.stderr) == 0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
