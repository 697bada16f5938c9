"""The ndprop command, with the clingo package as its grounder."""

import os
import sys

from ._paths import PACKAGE, grounder


def main() -> None:
    command = PACKAGE / "bin/ndprop"
    # Its name is passed on, so that as ndprop-solve it solves.
    os.execve(command, sys.argv, {"NDPROP_GRINGO": grounder(), **os.environ})


if __name__ == "__main__":
    main()
