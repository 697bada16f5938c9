"""The ndprop command, with the clingo package as its grounder."""

import os
import sys

from ._paths import PACKAGE, grounder


def main() -> None:
    command = PACKAGE / "bin/ndprop"
    os.execve(command, ["ndprop", *sys.argv[1:]], {"NDPROP_GRINGO": grounder(), **os.environ})


if __name__ == "__main__":
    main()
