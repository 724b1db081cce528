"""Takes only what reading and writing FITS needs. The usual hook takes all of Astropy."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

hiddenimports = [
    module
    for package in ("astropy.io.fits", "astropy.constants", "astropy.units")
    for module in collect_submodules(package, lambda name: ".tests" not in name)
]
datas = collect_data_files(
    "astropy", include_py_files=True, includes=["CITATION", "units/format/*tab.py"]
)
datas += copy_metadata("astropy") + copy_metadata("numpy")
