"""Adds the app to the user's menu and to "Open with", or takes it out again."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from bundle import COMMAND, NAME, SLUG, WINDOW
from deblur_app.errors import describe
from deblur_app.files.formats import readable_endings

_IMAGE_TYPES = (
    *("jpeg", "png", "tiff", "webp", "bmp", "gif", "heic", "heif", "avif", "fits"),
    *("x-portable-anymap", "x-dcraw", "x-adobe-dng", "x-canon-cr2", "x-canon-cr3", "x-nikon-nef"),
    *("x-sony-arw", "x-fuji-raf", "x-olympus-orf", "x-panasonic-rw2", "x-pentax-pef"),
)


def main(adding: bool) -> int:
    folder = Path(sys.executable).resolve().parent
    try:
        if sys.platform == "darwin":
            print(f"macOS does this itself, when {NAME} is moved into or out of Applications.")
            return 0
        if sys.platform == "win32":
            _register_on_windows(folder / f"{WINDOW}.exe", adding)
        else:
            register_on_linux(folder, adding)
    except OSError as error:
        print(f"deblur: {describe(error)}", file=sys.stderr)
        return 1
    print(f'{NAME} is {"now" if adding else "no longer"} listed under "Open with".')
    return 0


def desktop_entry(folder: Path) -> str:
    """Follows the Desktop Entry Specification, which escapes a command twice."""
    command = re.sub(r'(["`$\\])', r"\\\1", str(folder / WINDOW)).replace("%", "%%")
    fields = {
        "Type": "Application",
        "Name": NAME,
        "Comment": "Sharpen blurry pictures",
        "Exec": f'"{command}" %F',
        "Icon": str(folder / "icon.png"),
        "Categories": "Graphics;Photography;",
        "MimeType": "".join(f"image/{kind};" for kind in _IMAGE_TYPES),
        "StartupWMClass": NAME,
    }
    escapes = str.maketrans({"\\": r"\\", "\n": r"\n"})
    return "[Desktop Entry]\n" + "".join(f"{k}={v.translate(escapes)}\n" for k, v in fields.items())


def register_on_linux(folder: Path, adding: bool) -> None:
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    entry = data / "applications" / f"{SLUG}.desktop"
    link = Path.home() / ".local" / "bin" / COMMAND
    # A link to an earlier copy of the app is ours to replace. Any other `deblur` is the user's.
    if link.is_symlink() and link.readlink().parent.name in (SLUG, folder.name):
        link.unlink()
    if adding:
        for path in (entry, link):
            path.parent.mkdir(parents=True, exist_ok=True)
        entry.write_text(desktop_entry(folder), "utf-8")
        try:
            link.symlink_to(folder / COMMAND)
        except FileExistsError:
            print(f"{link} exists and was left alone. The command is {folder / COMMAND}.")
    else:
        entry.unlink(missing_ok=True)
    if entry.parent.is_dir() and (update := shutil.which("update-desktop-database")):
        subprocess.run([update, entry.parent], check=False)


def _register_on_windows(program: Path, adding: bool) -> None:
    if sys.platform != "win32":  # This tells mypy, on other systems, to look no further.
        return
    import winreg

    user, classes, kind = winreg.HKEY_CURRENT_USER, r"Software\Classes", "KaczmarzDeblur.Image"
    command = rf"{classes}\{kind}\shell\open\command"
    for ending in (each for each in readable_endings() if each.count(".") == 1):
        with winreg.CreateKey(user, rf"{classes}\{ending}\OpenWithProgids") as key:
            if adding:
                winreg.SetValueEx(key, kind, 0, winreg.REG_SZ, "")
            else:
                with suppress(FileNotFoundError):
                    winreg.DeleteValue(key, kind)
    if adding:
        winreg.SetValue(user, command, winreg.REG_SZ, f'"{program}" "%1"')
        return
    while command != classes:  # A key can be deleted only once it is empty.
        with suppress(FileNotFoundError):
            winreg.DeleteKey(user, command)
        command = command.rpartition("\\")[0]
