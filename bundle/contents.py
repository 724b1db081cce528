"""What goes into the app, and what is left out of it."""

import re
import sys
import tomllib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path, PurePath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
_PACKAGES = ("solvers", "deblur_app")
SHARED_PACKAGES = (
    *("scipy", "numpy", "numba", "llvmlite", "skimage", "PIL", "tifffile"),
    *("matplotlib", "fontTools", "pyqtgraph", "pygments", "rich"),
)
"""These stay loose files, or each program would hold a copy. Astropy cannot load in that form."""

# readline and gdbm are under the GPL. The rest is only weight.
_UNUSED_MODULES = (
    *("readline", "dbm", "_gdbm", "_dbm", "curses", "_curses", "tkinter", "_tkinter"),
    *("networkx", "imageio", "skimage.io", "matplotlib.pyplot"),
    *(f"PySide6.Qt{part}" for part in ("Network", "Qml", "Quick", "DBus", "Sql", "UiTools")),
)
_UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?translations/"
    r"|plugins/(egldev|generic|network|tls|xcbgl|wayland-graphics)"
    r"|plugins/.*(gtk3|eglfs|linuxfb|vnc|vkkhr|minimal|virtualkeyboard|qpdf)"
    r"|Qt6?(EglF|Network|Pdf|Qml|Quick|VirtualKeyboard)"
    r"|onnxruntime/capi/libonnxruntime\.[\d.]*(so|dylib)"  # The Python module has its own copy.
    r"|matplotlib/mpl-data/sample_data"
    r"|astropy_iers_data/data|numba/np/ufunc/(tbb|omp)pool"
)
# A Linux desktop has the libraries that Qt shares with it, and older copies would clash with its
# own. So we take only those that Python needs, and those that Qt needs and desktops often lack.
_WANTED_FROM_LINUX = re.compile(
    r"lib(python|ssl|crypto|ffi|bz2|lzma|uuid|sqlite3|mpdec|expat|zstd|xkbcommon"
    r"|xcb-(cursor|icccm|image|keysyms|render-util|util|xkb|shape))"
)


def distributions() -> list[metadata.Distribution]:
    """Returns all that the project depends on, however indirectly, and that is installed."""
    waiting = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["heic"]]
    found: dict[str, metadata.Distribution] = {}
    installed = {canonicalize_name(each.name): each for each in metadata.distributions()}
    while waiting:
        requirement = Requirement(waiting.pop())
        name, marker = canonicalize_name(requirement.name), requirement.marker
        if name in installed and name not in found and (not marker or marker.evaluate()):
            found[name] = installed[name]
            waiting += found[name].requires or []
    return [found[name] for name in sorted(found)]


def excluded_modules() -> list[str]:
    """Whatever else is installed must not get in through some library's optional import."""
    wanted = {each.name for each in distributions()} | {PROJECT["name"]}
    owners = metadata.packages_distributions().items()
    others = [module for module, names in owners if not wanted & set(names)]
    return [*(name for name in others if name not in sys.stdlib_module_names), *_UNUSED_MODULES]


def own_modules() -> list[str]:
    """Lists them all, since many are imported by name when they are first needed."""
    files = (path for package in _PACKAGES for path in (ROOT / package).rglob("*.py"))
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files)
    return sorted(name.removesuffix(".__init__") for name in names if "__main__" not in name)


def data_files() -> list[tuple[str, str]]:
    """Returns each file, with its folder in the app."""
    from deblur_app.pipeline.samples import BLURRY, SHARP

    files = [
        (path, str(path.parent.relative_to(ROOT)))
        for package in _PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and path.suffix not in (".py", ".pyc", ".nbi", ".nbc")
    ]
    files += [(ROOT / folder, f"deblur_app/manual/{folder}") for folder in ("docs", "assets")]
    skimage = find_spec("skimage")
    assert skimage and skimage.origin
    samples = {sample.file for sample in (*BLURRY, *SHARP)} | {"phantom.png"}
    files += [(Path(skimage.origin).parent / "data" / name, "skimage/data") for name in samples]
    return [(str(path), folder) for path, folder in files]


def is_wanted(name: str, source: str) -> bool:
    """Judges a file that PyInstaller found, by its place in the app and where it comes from."""
    if _UNUSED_FILES.search(PurePath(name).as_posix()):
        return False
    return not is_from_linux(source) or bool(_WANTED_FROM_LINUX.match(name))


def is_from_linux(source: str) -> bool:
    """Whether this is one of the system's shared libraries, and not a part of a Python package."""
    is_library = re.match(r"(/usr)?/lib(64)?/([\w-]+-linux-\w+/)?lib[^/]*$", source)
    return sys.platform == "linux" and bool(is_library)
