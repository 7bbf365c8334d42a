"""The `polarcut` command, which `pip install` puts on the PATH."""

import sys

from . import _native


def main() -> int:
    return _native.run_command(["polarcut", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
