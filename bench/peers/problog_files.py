#!/usr/bin/env python3
"""Runs the programs of a copy of ProbLog's test folder, against the outcomes that their comments give."""

import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from processes import ROOT


def expected_in(text: str) -> dict[str, float] | None:
    """None if it is an error."""
    if inline := re.findall(r"query\((.*)\)\.\s*%\s*outcome:\s*([\d.e-]+)", text):
        return {normal(atom): float(value) for atom, value in inline}
    outcome = re.search(r"(?m)^%\s*Expected outcome:.*\n((?:\s*%.*\S.*\n)*)", text)
    if not outcome:
        return {}
    if "ERROR" in outcome[0]:
        return None
    rows = re.findall(r"(?m)^\s*%\s*(\S.*?)\s+([\d.e-]+)\s*$", outcome[1])
    return {normal(atom): float(value) for atom, value in rows}


def normal(atom: str) -> str:
    return re.sub(r"^\\\+\((.*)\)$", r"\\+\1", atom.replace(" ", ""))


def verdict(path: Path) -> tuple[str, str]:
    words = [str(ROOT / "build/bin/ndprop"), "query", str(path), "--json", "--max-ground-seconds", "20"]
    run, expected = subprocess.run(words, capture_output=True, text=True), expected_in(path.read_text())
    if run.returncode != 0:
        return "refused, as expected" if expected is None else "refused", run.stderr.strip().splitlines()[-1]
    got = {normal(atom): bounds["upper"] for atom, bounds in json.loads(run.stdout)["atoms"].items()}
    if expected is not None and all(
        abs(got.get(a, 0) - expected.get(a, 0)) < 1e-6 for a in {*got, *expected}
    ):
        return "agrees", ""
    return "DIFFERS", f"{got}, but {expected}"


def main(folder: str) -> None:
    counts = Counter[str]()
    for path in sorted(Path(folder).glob("*.pl")):
        kind, detail = verdict(path)
        counts[kind] += 1
        print(f"{path.name}: {kind} {detail}")
    print(dict(counts))


if __name__ == "__main__":
    main(sys.argv[1])
