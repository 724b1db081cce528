"""``deblur-window [IMAGE ...]``: the window with no console, for shortcuts and "Open with"."""

import io
import sys
from pathlib import Path


def main() -> int:
    """With nowhere to print, it leaves a bad file for the window to report."""
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    try:
        from deblur_app.gui.launch import launch

        return launch([Path(word) for word in sys.argv[1:]])
    except KeyboardInterrupt:
        return 130
