"""Choosing the command, and turning whatever goes wrong into one line and an exit status."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from deblur_app.cli import estimate, experiment, restore, simulate, solve
from deblur_app.cli.options import UsageError
from deblur_app.cli.progress import say
from deblur_app.cli.wildcards import expand_inputs, expanded
from deblur_app.errors import describe
from deblur_app.files.shells import shell_command

_COMMANDS = (restore, estimate, simulate, solve, experiment)


class _Terminated(BaseException):
    """Its argument is the signal's number."""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print("deblur", version("kaczmarz-deblur"))
        parser.exit()


def run_command(words: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the help has σ and η in it
    if sys.stderr is None:  # closed, as under pythonw
        sys.stderr = io.StringIO()
    parser, commands = _parser()
    try:
        if not words or (_is_for_window(words[0], commands) and not _has_options(words)):
            return _open_window([Path(word) for word in words])
        if words[0] in commands:
            # Intermixed, so that inputs may also follow the options.
            parser = commands[words[0]]
            args = parser.parse_intermixed_args(_without_double_dash(words[1:]))
        elif _is_for_window(words[0], commands):
            raise UsageError(
                "the window takes images and folders, but no options; "
                f"did you mean: deblur restore {shell_command(words)}"
            )
        else:
            args = parser.parse_args(words)
        expand_inputs(args)
        with _unwinding_on_signals():
            return args.run(args)
    except UsageError as error:
        say(f"{parser.prog}: error: {error}")
        return 2
    except SystemExit as stop:  # argparse's, after --help or wrong usage
        return int(stop.code or 0)
    except _Terminated as stop:
        say("deblur: stopped")
        return 128 + stop.args[0]
    except BrokenPipeError:
        # The reader has gone, as after `| head`; Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if stop_request := _interruption_behind(error):
            raise stop_request from None
        if os.environ.get("DEBLUR_TRACEBACK"):
            raise
        say(f"deblur: {describe(error)}")
        return 1


def _parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = argparse.ArgumentParser(
        prog="deblur",
        usage="deblur [IMAGE_OR_FOLDER ...]\n       deblur COMMAND ...",
        description="Sharpen blurred images with block Kaczmarz methods. "
        "With no command, it opens the window, on the images and folders that are given.",
        epilog="Start with: deblur restore photo.jpg. Each command has its own --help.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(
        title="commands", metavar="COMMAND", prog="deblur", required=True
    )
    for command in _COMMANDS:
        command.register(subparsers)
    for subparser in subparsers.choices.values():
        subparser.allow_abbrev = False  # or a new flag could change what an old script means
    return parser, dict(subparsers.choices)


def _is_for_window(word: str, commands: dict[str, argparse.ArgumentParser]) -> bool:
    """A bare word that names no file is more likely a mistyped command."""
    if word in commands or word.startswith("-"):
        return False
    return os.path.lexists(word) or bool(Path(word).suffix)


def _without_double_dash(words: list[str]) -> list[str]:
    """All after ``--`` are files. Intermixed parsing forgets that in older Pythons."""
    end = words.index("--") if "--" in words else len(words)
    return words[:end] + [f"./{w}" if w.startswith("-") else w for w in words[end + 1 :]]


def _has_options(words: list[str]) -> bool:
    return any(word.startswith("-") for word in words)


def _open_window(patterns: list[Path]) -> int:
    from deblur_app.files.opening import open_file
    from deblur_app.gui.launch import launch

    paths = expanded(patterns)
    for path in paths:
        if not path.is_dir():
            open_file(path).close()
    return launch(paths)


def _interruption_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    """A compiled library that is interrupted while it loads raises an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Clean up after ``kill``, a cluster's time limit or a closed terminal as after Ctrl-C."""

    def terminate(number: int, _: object) -> None:
        raise _Terminated(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main_thread = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    taken = [n for n in numbers if is_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
