"""Running an experiment and writing its CSV file and figure."""

import csv
import io
from pathlib import Path

from deblur_app.errors import UserError, naming
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.pipeline.paper.catalogue import ExperimentPlan, Progress
from deblur_app.pipeline.paper.imaging import run_imaging
from deblur_app.pipeline.paper.report import Report
from deblur_app.pipeline.paper.sweeps import run_sweep
from deblur_app.pipeline.paper.tables import run_table

_RUNNERS = {"table": run_table, "sweep": run_sweep, "imaging": run_imaging}


def run_experiment(
    plan: ExperimentPlan, folder: Path, overwrite: bool, progress: Progress
) -> tuple[Report, list[Path]]:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder}: is a file, not a folder")
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    paths = table, picture = [folder / f"{plan.name}.csv", folder / f"{plan.name}.png"]
    for path in paths:
        check_writable(path, overwrite)

    report = _RUNNERS[plan.experiment.kind](plan, progress)

    text = io.StringIO()
    writer = csv.DictWriter(text, list(report.records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(report.records)
    with atomic_write(table, overwrite) as file:
        file.write(text.getvalue().encode())
    with atomic_write(picture, overwrite) as file:
        report.figure.savefig(file, format="png", dpi=130)
    return report, paths
