"""Where both programs of the app start. It adds the commands that only the app has."""

import sys
from pathlib import Path

from bundle import WINDOW


def main() -> int:
    if Path(sys.executable).stem == WINDOW:
        from deblur_app.cli import window

        return window.main()
    if sys.argv[1:] == ["self-check"]:
        from bundle import self_check

        return self_check.main()
    if sys.argv[1:] in (["register"], ["unregister"]):
        from bundle import registration

        return registration.main(adding=sys.argv[1] == "register")
    from deblur_app import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
