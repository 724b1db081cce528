"""Gathers the licences of all that is in the app."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from bundle import NAME, contents

_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]e|copying|notice|patents|thirdpartynotices)", re.I)
_INTRODUCTION = f"""\
{NAME} is under the MIT licence, in LICENSE.txt. It is shipped with the software below,
whose licences are in the folders of the same names.

Qt, Qt for Python, LibRaw, libheif and libde265 are used under the GNU Lesser General Public
License (https://www.gnu.org/licenses/lgpl.html). They are unchanged, and are separate shared
libraries that you may replace. The source of Qt is at https://download.qt.io/official_releases/.
PyInstaller's licence has an exception that lets its loader be shipped with any program.

"""


def write(folder: Path, sources: list[str]) -> None:
    """``sources`` are the paths of the files that went into the app."""
    shutil.rmtree(folder, ignore_errors=True)
    _copy(contents.ROOT / "LICENSE", folder / "LICENSE.txt")
    lines = [f"Python {sys.version.split()[0]}: PSF-2.0"]
    for place in (sysconfig.get_path("stdlib"), sys.base_prefix):
        _copy(Path(place, "LICENSE.txt"), folder / "Python" / "LICENSE.txt")
    # PyInstaller's loader is a part of both programs.
    for each in (*contents.distributions(), metadata.distribution("pyinstaller")):
        lines.append(f"{each.name} {each.version}: {_licence_name(each)}")
        for file in each.files or ():
            if _LICENCE_FILE.search(file.as_posix()) and file.suffix not in (".py", ".pyc"):
                _copy(Path(file.locate()), folder / each.name / "_".join(file.parts[1:]))
    for package in _debian_packages([path for path in sources if contents.is_from_linux(path)]):
        lines.append(f"{package}: see its file 'copyright'")
        _copy(Path("/usr/share/doc", package, "copyright"), folder / package / "copyright")
    # Qt's wheels name their licence, but do not hold its text.
    texts = Path(os.environ.get("DEBLUR_GNU_LICENCES") or "/usr/share/common-licenses")
    for name in ("LGPL-3", "GPL-3"):
        if not _copy(texts / name, folder / "PySide6_Essentials" / f"{name}.txt"):
            print(f"{texts / name} is missing; add it before you publish the app.", file=sys.stderr)
    (folder / "README.txt").write_text(_INTRODUCTION + "\n".join(lines) + "\n", "utf-8")


def _licence_name(distribution: metadata.Distribution) -> str:
    fields = distribution.metadata
    classifiers = (each for each in fields.get_all("Classifier") or () if "License ::" in each)
    names = [
        *(fields.get_all("License-Expression") or ()),
        *(each.rpartition(" :: ")[2] for each in classifiers),
        *(each.strip().partition("\n")[0] for each in fields.get_all("License") or ()),
    ]
    return names[0] if names else "see its folder"


def _debian_packages(libraries: list[str]) -> list[str]:
    if not libraries or not shutil.which("dpkg-query"):
        return []
    patterns = [f"*/{Path(path).name}" for path in libraries]
    found = subprocess.run(["dpkg-query", "-S", *patterns], capture_output=True, text=True)
    return sorted({line.partition(":")[0] for line in found.stdout.splitlines()})


def _copy(source: Path, target: Path) -> bool:
    if source.is_file():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    return source.is_file()
