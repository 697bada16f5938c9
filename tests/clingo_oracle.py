"""Compares every mode of `ndprop solve` with PyPI's clingo, on programs too large for brute force.

python3 tests/clingo_oracle.py [COUNT]
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import clingo
from support import BUILD


def with_named_sums(path):
    """clasp loses models when a head atom is in its own weight body, so each such body gets an atom."""
    lines = []
    for number, line in enumerate(path.read_text().splitlines(), 100):
        words = line.split()
        if words[0] == "1" and words[body := 3 + int(words[2])] == "1":
            lines.append(" ".join([f"1 0 1 {number}", *words[body:]]))
            line = " ".join([*words[:body], f"0 1 {number}"])
        lines.append(line)
    path.with_name("named").write_text("\n".join([*lines, ""]))
    return path.with_name("named")


TWO_BOUNDS = "--opt-mode=enum,2,1"
MODES = [
    "--opt-mode=opt",
    "--opt-mode=optN",
    "--opt-mode=enum",
    "--opt-mode=enum,2",
    TWO_BOUNDS,
    "--opt-mode=ignore",
    "--opt-mode=ignore --project",
    "--opt-mode=optN --project=show",
    "--opt-mode=ignore --enum-mode=brave",
    "--opt-mode=ignore --enum-mode=cautious",
    "--opt-mode=optN --enum-mode=brave",
    "--opt-mode=optN --enum-mode=cautious",
]


def vary(path):
    """Hides some atoms, and in half of the programs projects on the ones that are still shown."""
    rng = random.Random(path.name)
    lines = [x for x in path.read_text().splitlines()[:-1] if not x.startswith("4 ") or rng.random() < 0.7]
    shown = [x.split()[-1] for x in lines if x.startswith("4 ")]
    if shown and rng.random() < 0.5:
        lines.append(" ".join(["3", str(len(shown)), *shown]))
    path.write_text("\n".join([*lines, "0\n"]))


def gist(mode, witnesses, optimal):
    """What does not depend on the order of the search, from pairs of atoms and costs."""
    if "--enum-mode" in mode:
        return witnesses[-1:]
    if witnesses and witnesses[0][1]:
        if mode == "--opt-mode=opt":
            return witnesses[-1][1]
        if "optN" in mode:
            return sorted(witnesses[-optimal:])
    return sorted(witnesses)


def theirs(path, mode):
    if mode == TWO_BOUNDS:  # clasp loses models if a later bound is below the least cost of its priority
        return [witness for witness in theirs(path, "--opt-mode=enum") if witness[1][:2] <= [2, 1]]
    control = clingo.Control(["0", *mode.split()], logger=lambda *_: None)
    control.load_aspif([str(with_named_sums(path))])
    found = []
    control.solve(on_model=lambda m: found.append((sorted(map(str, m.symbols(shown=True))), m.cost)))
    return gist(mode, found, int(control.statistics["summary"]["models"]["optimal"]))


def main():
    count, wrong = sys.argv[1] if len(sys.argv) > 1 else "5000", 0
    with tempfile.TemporaryDirectory() as folder:
        settings = {**os.environ, "NDPROP_FUZZ_FOLDER": folder, "NDPROP_FUZZ_PROGRAMS": count}
        subprocess.run(
            [BUILD / "bin/ndprop-tests", "-tc=write larger*", "--no-skip", "-m"], env=settings, check=True
        )
        names = sorted(os.listdir(folder))
        for name in names:
            vary(Path(folder, name))
        for mode in MODES:
            command = [BUILD / "bin/ndprop", "solve", "--each", "--json", "-n0", *mode.split(), *names]
            run = subprocess.run(command, cwd=folder, capture_output=True, check=True)
            answers = differing = 0
            for name, report in zip(names, json.loads(run.stdout), strict=True):
                found = [
                    (sorted(w["Value"]), w.get("Costs", [])) for w in report["Call"][0].get("Witnesses", [])
                ]
                answers += len(found)
                ours, expected = (
                    gist(mode, found, report["Models"].get("Optimal")),
                    theirs(Path(folder, name), mode),
                )
                if ours != expected:
                    differing += 1
                    print(f"{name} differs: ours {ours!s:.300}, clingo's {expected!s:.300}")
            print(f"{mode}: {count} programs, {answers} answers, {differing} differ", flush=True)
            wrong += differing
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main())
