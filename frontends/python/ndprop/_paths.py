"""Where the package's native parts and its grounder are."""

import shlex
import sys
from pathlib import Path

PACKAGE = Path(__file__).parent


def grounder() -> str:
    """A process of its own, so that it can be held to limits of time and memory."""
    return shlex.join([sys.executable, "-m", "clingo"])
