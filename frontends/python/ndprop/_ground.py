"""Acts as gringo. It is run as a script."""

import sys
from types import SimpleNamespace

from clingo.application import clingo_main

if __name__ == "__main__":
    # An application without a `main` leaves the work to clingo, whose errors then come with no traceback.
    sys.exit(
        clingo_main(SimpleNamespace(program_name="gringo"), ["--mode=gringo", "--single-shot", *sys.argv[1:]])
    )
