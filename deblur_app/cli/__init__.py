"""The ``deblur`` command. Commands import their heavy modules only when they run."""

import sys


def main(argv: list[str] | None = None) -> int:
    """Runs a command. Returns 0, 1 if an input failed, or 2 for wrong usage."""
    try:
        # The import is in here, so that Ctrl-C is as quiet during start-up as it is later.
        from deblur_app.cli.entry import run_command

        return run_command(sys.argv[1:] if argv is None else list(argv))
    except KeyboardInterrupt:
        if sys.stderr:
            print("deblur: stopped", file=sys.stderr)
        return 130
