"""OME-TIFF datasets of several files, whose results must name each other before all exist."""

from pathlib import Path

from deblur_app.errors import UserError
from deblur_app.files.places import place
from deblur_app.files.reading import ImageFile, read_pictures
from deblur_app.pipeline.file_run import Job
from deblur_app.pipeline.outputs import Outputs, base_and_stamp


class Sets:
    def __init__(self, inputs: list[Path], outputs: Outputs, job: Job) -> None:
        self._inputs, self._outputs, self._job = set(map(place, inputs)), outputs, job
        self._names: dict[Path, str] = {}

    def results(self, source: ImageFile, folder: Path) -> dict[str, str]:
        """The result's name for each other file of the set; none, unless all are to be restored."""
        others = source.other_files
        if not all(place(other) in self._inputs for other in others):
            return {}
        try:
            return {other.name: self._name(other, folder) for other in others}
        except UserError:  # reported when its own turn comes
            return {}

    def _name(self, path: Path, folder: Path) -> str:
        if path not in self._names:
            base, stamp = base_and_stamp(read_pictures(path), folder, self._job)
            self._names[path] = self._outputs.promise(base, stamp).name
        return self._names[path]
