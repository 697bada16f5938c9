#!/usr/bin/env python3
"""Times `ndprop solve` beside clasp: the example programs, and random programs."""

from __future__ import annotations

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

import clingo
from processes import BIN, ROOT, timed

NDPROP = BIN / "ndprop"


def examples(folder: Path) -> None:
    for source in sorted((ROOT / "docs/examples").glob("*.lp")):
        aspif = folder / f"{source.stem}.aspif"
        aspif.write_bytes(subprocess.check_output(["gringo", source]))
        ours, theirs = timed([NDPROP, "solve", "-q", aspif], 5), timed(["clasp", "-q", aspif], 5)
        print(f"{source.stem}: ndprop {ours[0] * 1e3:.1f} ms, clasp {theirs[0] * 1e3:.1f} ms")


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
    with tempfile.TemporaryDirectory() as scratch:
        examples(Path(scratch))
        for name in ("n2l", "3lp"):
            random_programs(Path(scratch), name)
