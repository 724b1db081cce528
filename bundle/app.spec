# PyInstaller's description of the app. build.py runs it, and has put the icons in `work`.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

from bundle import COMMAND, NAME, SLUG, WINDOW, contents, licences
from deblur_app.files.formats import readable_endings

work = Path(workpath).parent
version = contents.PROJECT["version"]
analysis = Analysis(
    [str(contents.ROOT / "bundle" / "main.py")],
    pathex=[str(contents.ROOT)],
    hookspath=[str(contents.ROOT / "bundle" / "hooks")],
    hiddenimports=[*contents.own_modules(), *collect_submodules("imagecodecs"), "pi_heif"],
    datas=[*contents.data_files(), (str(work / "METADATA"), f"kaczmarz_deblur-{version}.dist-info")],
    excludes=contents.excluded_modules(),
    hooksconfig={"matplotlib": {"backends": ["Agg", "svg", "pdf"]}},
    module_collection_mode=dict.fromkeys(contents.SHARED_PACKAGES, "pyc"),
)
files = [entry for entry in analysis.binaries + analysis.datas if contents.is_wanted(*entry[:2])]
licences.write(work / "licences", [source for _, source, _ in files])

archive = PYZ(analysis.pure)
icon = {"win32": str(work / "icon.ico"), "darwin": str(work / "icon.icns")}.get(sys.platform)
# The window comes first, since macOS starts the first program of an app.
programs = [
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=name == COMMAND,
        icon=icon,
        argv_emulation=name == WINDOW and sys.platform == "darwin",
    )
    for name in (WINDOW, COMMAND)
]
folder = COLLECT(*programs, files, name=SLUG)

if sys.platform == "darwin":
    images = {
        "CFBundleTypeName": "Image",
        "CFBundleTypeRole": "Viewer",
        "CFBundleTypeExtensions": [ending[1:] for ending in readable_endings()],
        "LSHandlerRank": "Alternate",
    }
    BUNDLE(
        folder,
        name=f"{NAME}.app",
        icon=icon,
        version=version,
        bundle_identifier=SLUG,
        info_plist={"CFBundleDocumentTypes": [images], "LSBackgroundOnly": False},
    )
