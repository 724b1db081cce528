"""``deblur-window [IMAGE]``: the window with no console, for shortcuts and "Open with"."""

import io
import sys
from pathlib import Path


def main() -> int:
    """With nowhere to print, it leaves a bad file for the window to report."""
    from deblur_app.gui.launch import launch

    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    return launch(Path(sys.argv[1]) if sys.argv[1:] else None)
