"""Quoting a command so that it can be pasted into this system's shell."""

import os
import re
import shlex
from collections.abc import Sequence

_IS_WINDOWS = os.name == "nt"
_PLAIN = re.compile(r"[\w./\\:=+-]+")
_POWERSHELL_EXPANDS = re.compile('[$`"“”„]')
_POWERSHELL_APOSTROPHES = re.compile("['‘’‚‛]")


def shell_command(words: Sequence[str]) -> str:
    return " ".join(map(_for_windows, words)) if _IS_WINDOWS else shlex.join(words)


def _for_windows(word: str) -> str:
    """Double quotes suit both cmd and PowerShell. Where nothing does, PowerShell has its way."""
    if _PLAIN.fullmatch(word):
        return word
    if _POWERSHELL_EXPANDS.search(word):
        return "'" + _POWERSHELL_APOSTROPHES.sub(r"\g<0>\g<0>", word) + "'"
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'
