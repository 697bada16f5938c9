"""Compares model sets and optima with PyPI's clingo, on programs too large for brute force.

python3 tests/clingo_oracle.py [COUNT]
"""

import json
import os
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


def theirs(path, optimise):
    control = clingo.Control(["0"], logger=lambda *_: None)
    control.load_aspif([str(with_named_sums(path))])
    found = []
    control.solve(
        on_model=lambda m: found.append(m.cost if optimise else sorted(map(str, m.symbols(shown=True))))
    )
    return found[-1:] if optimise else sorted(found)


def main():
    count, wrong, models = sys.argv[1] if len(sys.argv) > 1 else "10000", 0, 0
    with tempfile.TemporaryDirectory() as folder:
        settings = {**os.environ, "NDPROP_FUZZ_FOLDER": folder, "NDPROP_FUZZ_PROGRAMS": count}
        subprocess.run(
            [BUILD / "bin/ndprop-tests", "-tc=write larger*", "--no-skip", "-m"], env=settings, check=True
        )
        for path in list(Path(folder).iterdir()):
            if "\n2 " in (text := path.read_text()):
                path.with_suffix(".plain").write_text(
                    "".join(x for x in text.splitlines(True) if not x.startswith("2 "))
                )
        names = sorted(os.listdir(folder))
        run = subprocess.run(
            [BUILD / "bin/ndprop", "solve", "--each", "--json", "0", *names],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        for name, report in zip(names, json.loads(run.stdout), strict=True):
            path, witnesses = Path(folder, name), report["Call"][0].get("Witnesses", [])
            optimise = "\n2 " in path.read_text()
            ours = (
                [w["Costs"] for w in witnesses[-1:]]
                if optimise
                else sorted(sorted(w["Value"]) for w in witnesses)
            )
            models += len(ours)
            if ours != (expected := theirs(path, optimise)):
                wrong += 1
                print(f"{name} differs: ours {ours}, clingo's {expected}\n{path.read_text()}")
    print(f"{count} programs, {len(names)} comparisons, {models} models and optima, {wrong} differ")
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main())
