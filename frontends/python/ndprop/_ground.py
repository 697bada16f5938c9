"""Acts as gringo. It is run as a script."""

import sys

from clingo.application import Application, clingo_main


class Gringo(Application):
    program_name = "gringo"


if __name__ == "__main__":
    # Application.main is abstract, and without it clingo does its own work.
    del Application.main
    Gringo.__abstractmethods__ = frozenset()
    sys.exit(clingo_main(Gringo(), ["--mode=gringo", "--single-shot", *sys.argv[1:]]))
