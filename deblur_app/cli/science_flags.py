"""The options of ``deblur restore`` for microscopes and telescopes."""

import argparse

_CAMERA = {
    "--gain": "what one photon adds to a value",
    "--offset": "the value of no light",
    "--read-noise": "the standard deviation with no light",
    "--background": "the level under all the sources, offset included",
}


def register(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("microscopes and telescopes").add_argument
    for flag, meaning in _CAMERA.items():
        add(flag, type=float, metavar="V", help=f"{meaning} (default: measured)")
