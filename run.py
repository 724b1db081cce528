"""Set up what is missing, then start the app or run the tests. Needs only Python.

python run.py [IMAGE ...]    the window, on these images or folders
python run.py restore ...    any other `deblur` command
python run.py test [...]     the tests; further arguments go to pytest
python run.py lint           ruff, mypy and import-linter
python run.py bundle         the stand-alone app, in dist/
"""

from __future__ import annotations

import hashlib
import os
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("DEBLUR_VENV") or ROOT / ".venv").absolute()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / "python"
OLDEST, NEWEST = (3, 11), (3, 14)
CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def main(words: list[str]) -> int:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        return hand_over([supported_python(), __file__, *words])
    if words[:1] == ["lint"]:
        install_packages("lint")
        return max(subprocess.call([PROGRAMS / name, *rest], cwd=ROOT) for name, *rest in CHECKS)
    if words[:1] == ["test"]:
        install_packages("test")
        install_system_libraries(display=False)
        arguments = words[1:] or ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([PYTHON, "-m", "pytest", *arguments], cwd=ROOT)
    is_bundle = words[:1] == ["bundle"]
    install_packages("bundle" if is_bundle else "")
    install_optional("heic", "HEIC files cannot be opened")
    if is_bundle or not words or Path(words[0]).exists():
        install_system_libraries(display=True)
    if is_bundle:
        return hand_over([PYTHON, "-m", "bundle.build", *words[1:]])
    return hand_over([PYTHON, "-m", "deblur_app", *words])


def supported_python() -> str:
    """Finds another Python on this computer, or else says which versions would do."""
    for minor in range(NEWEST[1], OLDEST[1] - 1, -1):
        python = shutil.which(f"python3.{minor}")
        check = f"import sys; sys.exit(sys.version_info[:2] != (3, {minor}))"
        if python and subprocess.call([python, "-c", check], stderr=subprocess.DEVNULL) == 0:
            return python
    sys.exit(
        "Kaczmarz Deblur needs Python {}.{} to {}.{}, ".format(*OLDEST, *NEWEST)
        + f"and this is {sys.version.split()[0]}. Install one of those, and run this with it."
    )


def hand_over(command: list[str | Path]) -> int:
    """Runs a program that handles Ctrl-C itself, and so must be given the time to clean up."""
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def install_packages(extra: str) -> None:
    """Installs into an environment of our own, and only when the project or its place changes."""
    stamp = ENVIRONMENT / f"installed-{extra or 'app'}"
    if is_current(stamp):
        return
    say(f"Installing packages into {ENVIRONMENT}. This takes a minute or two, once.")
    if not shutil.which("pip", path=PROGRAMS):
        create_environment()
    if not pip_install("--editable", f".[{extra}]" if extra else "."):
        sys.exit("The packages could not be installed; pip's message above says why.")
    stamp.write_text(fingerprint())


def install_optional(extra: str, loss: str) -> None:
    """Tries once to add an extra that the rest can do without."""
    import tomllib  # An unsupported Python may lack it.

    stamp = ENVIRONMENT / f"tried-{extra}"
    if is_current(stamp):
        return
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    if not pip_install("--only-binary=:all:", *project["optional-dependencies"][extra]):
        say(f"The optional '{extra}' could not be installed, so {loss}. All else works.")
        say(f"To try again, delete {stamp}.")
    stamp.write_text(fingerprint())


def pip_install(*arguments: str) -> bool:
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # Where the newest release has no wheel, as on Intel Macs, take an older one, not a compiler.
    return subprocess.call([*pip, "--prefer-binary", *arguments], cwd=ROOT, stdout=sys.stderr) == 0


def fingerprint() -> str:
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()


def is_current(stamp: Path) -> bool:
    return stamp.is_file() and stamp.read_text() == fingerprint()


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
