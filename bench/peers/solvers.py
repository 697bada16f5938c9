#!/usr/bin/env python3
"""Times `ndprop solve` beside clasp: hard programs, best costs at a time limit, and many small programs."""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import clingo
from hard_programs import Instance, beyond_proof, instances
from processes import BIN, Command, timed

NDPROP = BIN / "ndprop"


def ground(instance: Instance, folder: Path) -> Path:
    file = folder / "instance.aspif"
    file.write_bytes(subprocess.check_output(["gringo"], input=instance.text.encode()))
    return file


def both(flags: Command) -> list[tuple[float, Any]]:
    """The seconds and the report of ndprop, and then of clasp."""
    results = []
    for command in ([NDPROP, "solve", "--threads", "1"], ["clasp"]):
        start = time.perf_counter()
        run = subprocess.run([*map(str, command), "-q", "--outf=2", *flags], capture_output=True, check=False)
        results.append((time.perf_counter() - start, json.loads(run.stdout)))
    return results


def hard_programs(folder: Path, seed: int) -> None:
    ratios = defaultdict(list)
    for instance in instances(seed):
        (ours, our_report), (theirs, their_report) = both(
            [ground(instance, folder), *(["0"] * instance.all_models)]
        )
        answers = [
            (report["Result"], report["Models"].get("Costs", report["Models"]["Number"]))
            for report in (our_report, their_report)
        ]
        if answers[0] != answers[1]:
            raise RuntimeError(f"{instance.family} {instance.size}: the results differ: {answers}")
        ratios[instance.family].append(ours / theirs)
        print(f"{instance.family} {instance.size}: ndprop {ours:.2f} s, clasp {theirs:.2f} s", flush=True)
    for family, own in [*ratios.items(), ("all", sum(ratios.values(), []))]:
        print(f"{family}: {geometric_mean(own):.2f} of clasp's time")


def best_costs(folder: Path, seed: int) -> None:
    costs = defaultdict(list)
    for instance in beyond_proof(seed):
        results = both([ground(instance, folder), "--time-limit=2"])
        costs[instance.family, instance.size].append([report["Models"]["Costs"][0] for _, report in results])
    for (family, size), pairs in costs.items():
        ratio = geometric_mean(ours / theirs for ours, theirs in pairs)
        print(
            f"{family} {size} after 2 s: {ratio:.2f} of clasp's cost; ndprop's and clasp's: {pairs}",
            flush=True,
        )


def as_aspif(file: Path) -> str:
    """So that clasp's time holds no grounding."""
    lines = ["asp 1 0 0"]
    for rule in file.read_text().splitlines():
        head, *body = (
            -int(n) - 1 if negated else int(n) + 1 for negated, n in re.findall(r"(not )?a(\d+)", rule)
        )
        lines.append(" ".join(map(str, [1, 0, 1, head, 0, len(body), *body])))
    file.with_suffix(".aspif").write_text("\n".join([*lines, "0\n"]))
    return str(file.with_suffix(".aspif"))


def random_programs(folder: Path, family: str) -> None:
    settings = ["--family", family, "--size", "hard", "--count", "1000", "--unfiltered"]
    subprocess.run([str(NDPROP), "generate", *settings, "--out", str(folder / family)], check=True)
    files = [as_aspif(file) for file in sorted((folder / family).iterdir())]
    each: list[str | Path] = [NDPROP, "solve", "--each", "--threads", "1", "-q", *files]
    reports = json.loads(subprocess.check_output([*each, "--json"]))
    whole = solving = 0.0
    for file, report in zip(files, reports, strict=True):
        start = time.perf_counter()
        control = clingo.Control(["--warn=none"])
        control.load_aspif([file])
        loaded = time.perf_counter()
        satisfiable = control.solve().satisfiable
        whole, solving = whole + time.perf_counter() - start, solving + time.perf_counter() - loaded
        if satisfiable != (report["Result"] == "SATISFIABLE"):
            raise RuntimeError(f"{file}: the results differ")
    print(
        f"1000 hard {family}: ndprop {timed(each)[0]:.2f} s, "
        f"clingo {whole:.2f} s, of which solving {solving:.2f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int, nargs="?", default=0, help="the search was tuned on seed 1")
    parser.add_argument("--hard-only", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        hard_programs(Path(scratch), options.seed)
        if not options.hard_only:
            best_costs(Path(scratch), options.seed)
            for name in ("n2l", "3lp"):
                random_programs(Path(scratch), name)
