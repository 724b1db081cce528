"""Builds the app with PyInstaller, checks it with no Python in sight, and packs it."""

import argparse
import filecmp
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from bundle import COMMAND, NAME, SLUG, WINDOW
from bundle.contents import PROJECT, ROOT

WORK, DIST = ROOT / "build", ROOT / "dist"
_README = f"""\
{NAME} sharpens blurry pictures.

Start deblur-window to open the window. Its Help menu has the manual.
deblur is the command line; try: deblur restore photo.jpg
"deblur register" adds the app to "Open with", and "deblur unregister" takes it out again.
"deblur self-check" tests whether the app works on this computer.
"""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python run.py bundle", description=__doc__)
    parser.add_argument("--no-archive", action="store_true", help="stop after the check")
    args = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    draw_icons()
    fields = f"Metadata-Version: 2.1\nName: {PROJECT['name']}\nVersion: {PROJECT['version']}\n"
    (WORK / "METADATA").write_text(fields)
    print("Building the app. This takes a few minutes.", flush=True)
    pyinstaller = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level=WARN"]
    places = [f"--workpath={WORK}", f"--distpath={DIST}", str(ROOT / "bundle" / "app.spec")]
    if subprocess.call([*pyinstaller, *places], cwd=ROOT):
        sys.exit("PyInstaller could not build the app; its message above says why.")
    folder, command = arrange()
    if not passes_check(command):
        sys.exit(f"The app in {folder} failed its check.")
    print(f"The app is in {folder}.", flush=True)
    if not args.no_archive:
        print("Packing it. This takes several minutes more.", flush=True)
        archive = pack(folder)
        print(f"Its download is {archive}, of {archive.stat().st_size / 1e6:.0f} MB.")
    return 0


def draw_icons() -> None:
    """Renders the window's icon in the formats that the three systems want."""
    from PIL import Image
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "deblur_app/gui/look/resources/icon.svg")).render(painter)
    image.save(str(WORK / "icon.png"))
    with Image.open(WORK / "icon.png") as icon:
        for ending in ("ico", "icns"):
            icon.save(WORK / f"icon.{ending}")


def arrange() -> tuple[Path, Path]:
    """Puts what people read beside the programs. Returns the folder, and its command line."""
    folder = programs = DIST / SLUG
    if sys.platform == "darwin":
        shutil.rmtree(folder)
        folder.mkdir()
        programs = (DIST / f"{NAME}.app").rename(folder / f"{NAME}.app") / "Contents" / "MacOS"
    else:
        shutil.copy(WORK / "icon.png", folder)
    if sys.platform == "linux":
        link_twins(folder / COMMAND, folder / WINDOW)
    (folder / "README.txt").write_text(_README, "utf-8")
    shutil.copytree(WORK / "licences", folder / "licences")
    return folder, programs / COMMAND


def link_twins(first: Path, second: Path) -> None:
    """On Linux the two programs differ only in name, so the download need hold only one."""
    if filecmp.cmp(first, second, shallow=False):
        second.unlink()
        try:
            second.hardlink_to(first)
        except OSError:  # Not every file system has hard links.
            shutil.copy(first, second)


def passes_check(command: Path) -> bool:
    """Runs the app's own check with an empty search path, in an empty home folder."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {name: os.environ[name] for name in ("SYSTEMROOT",) if name in os.environ}
        places = ("PATH", "HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "TEMP")
        environment |= dict.fromkeys(places, empty) | {"LANG": "C.UTF-8"}
        return subprocess.call([command, "self-check"], env=environment, cwd=empty) == 0


def pack(folder: Path) -> Path:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    name = f"{SLUG}-{PROJECT['version']}-{system}-{platform.machine().lower()}"
    if sys.platform == "win32":
        return Path(shutil.make_archive(str(DIST / name), "zip", DIST, folder.name))
    # Unlike Python's zip files, tar keeps links and the right to execute.
    path = DIST / f"{name}.tar.xz"
    with tarfile.open(path, "w:xz", preset=6) as archive:
        archive.add(folder, folder.name, filter=_without_owner)
    return path


def _without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


if __name__ == "__main__":
    sys.exit(main())
