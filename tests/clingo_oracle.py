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


def theirs(path, optimise):
    # Preprocessing is off, because it loses models when a choice head is in its own weight body.
    control = clingo.Control(["0", "--eq=0", "--trans-ext=all"], logger=lambda *_: None)
    control.load_aspif([str(path)])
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
            if ours != theirs(path, optimise):
                wrong += 1
                print(f"{name} differs:\n{path.read_text()}")
    print(f"{count} programs, {len(names)} comparisons, {models} models and optima, {wrong} differ")
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main())
