#!/usr/bin/env python3
"""Time and memory for ten times the rules, lanes or examples.

scaling.py DATA_DIR
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from processes import BIN, Command, timed


def chain(folder: Path, rules: int) -> Command:
    with (folder / "chain.aspif").open("w") as file:
        file.write("asp 1 0 0\n1 1 1 1 0 0\n")
        file.writelines(f"1 0 1 {i + 1} 0 1 {i if i % 2 else -i}\n" for i in range(1, rules))
        file.write("0\n")
    return [BIN / "ndprop", "solve", "-q", "0", folder / "chain.aspif"]


def odd_loop(folder: Path, rules: int, lanes: int) -> Command:
    """It has no model, so NDProp spends its whole budget."""
    (folder / "loop.lp").write_text(
        "".join(f"a{i} :- not a{(i + 1) % (rules + 1)}.\n" for i in range(rules + 1))
    )
    return [BIN / "ndprop", "solve", "-q", folder / "loop.lp", "--strategy", "neural", "--lanes", str(lanes)]


def compare(name: str, size: int, command: Callable[[int], Command]) -> None:
    small, large = timed(command(size), repeats=3), timed(command(10 * size), repeats=3)
    print(
        f"{name}, {size} to {10 * size}: {small[0]:.3f} to {large[0]:.3f} s ({large[0] / small[0]:.1f}×), "
        f"{small[1]:.0f} to {large[1]:.0f} MB ({large[1] / small[1]:.1f}×)"
    )


def main(folder: Path, data: str) -> None:
    compare("rules, search", 10**6, lambda n: chain(folder, n))
    compare("rules, NDProp", 1000, lambda n: odd_loop(folder, n, 32))
    compare("lanes, NDProp", 320, lambda n: odd_loop(folder, 100, n))
    compare(
        "examples, Addition", 3000, lambda n: [BIN / "ndprop-mnist", "--data", data, "--train-size", str(n)]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1])
