#!/usr/bin/env python3
"""Trains the built-in policy into the file OUT. Other words go to `ndprop train-policy`.

Its seeds are not those of any benchmark's programs.
"""

from __future__ import annotations

import random
import subprocess
import sys
import tempfile
from pathlib import Path

from hard_programs import colouring, three_sat
from processes import BIN

NDPROP = str(BIN / "ndprop")
EACH = 100  # programs of a kind
GENERATED = [
    *(f"--family {family} --size {size}" for family in ("n2l", "3lp") for size in ("medium", "hard")),
    *(f"--family 3lp --planted --atoms {atoms}" for atoms in (100, 200, 400, 600, 800, 1000)),
    *(f"--family n2l --planted --c1 25 --atoms {atoms}" for atoms in (100, 200, 400)),
]


def write_programs(folder: Path) -> None:
    for number, flags in enumerate(GENERATED):
        own = ["--count", str(EACH), "--seed", str(1000 + number), "--out", str(folder / str(number))]
        subprocess.run([NDPROP, "generate", *flags.split(), *own], check=True)
    rng = random.Random("built-in")
    for number in range(2 * EACH):
        size = round(50 * 20 ** rng.random())
        (folder / f"sat-{number}.lp").write_text(three_sat(rng, size, rng.uniform(3.9, 4.15)))
        colours, degree = rng.choice([(3, 4.3), (3, 4.5), (4, 8.0)])
        (folder / f"colouring-{number}.lp").write_text(colouring(rng, 30 + size // 3, degree, colours))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_programs(Path(scratch))
        words = sys.argv[2:] or ["--epochs", "10", "--validate-every", "10", "--iterations", "500"]
        command = [NDPROP, "train-policy", scratch, "--preset", "messages", "--out", sys.argv[1], *words]
        subprocess.run(command, check=True)
