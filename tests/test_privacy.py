"""Pictures stay on the computer, and no library reports on their behalf."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).parent.parent


def test_onnx_runtime_is_imported_in_one_place_after_the_opt_out():
    importing = re.compile(r"(?m)^\s*(import|from) onnxruntime\b")
    folders = ("solvers", "deblur_app", "training", "benchmarks", "scripts", "examples")
    sources = (path.read_text("utf-8") for name in folders for path in (ROOT / name).rglob("*.py"))
    (source,) = filter(importing.search, sources)
    before = source[: importing.search(source).start()]
    assert 'os.environ["ORT_DISABLE_TELEMETRY"] = "1"' in before
    assert "onnxruntime.disable_telemetry_events()" in source


def test_a_restore_leaves_nothing_in_an_empty_home_folder(tmp_path):
    test_onnx_runtime_is_imported_in_one_place_after_the_opt_out()  # or this run would report
    (home := tmp_path / "home").mkdir()
    pixels = np.random.default_rng(0).integers(0, 256, (48, 48), np.uint8)
    Image.fromarray(pixels).save(tmp_path / "in.png")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("ORT_", "XDG_"))}
    environment |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA"), str(home))
    script = (
        "import sys; from deblur_app.cli import main; "
        "sys.exit(main(sys.argv[1:]) or 'onnxruntime' not in sys.modules)"
    )
    words = ["restore", tmp_path / "in.png", "--blur", "disc:radius=2", "--prior", "learned"]
    subprocess.run([sys.executable, "-c", script, *words], env=environment, cwd=ROOT, check=True)
    assert list(home.iterdir()) == []
