#!/usr/bin/env python3
"""Compares `ndprop query` with ProbLog on seeded random programs; and `ndprop train` with its lfi.

problog_random.py query COUNT
problog_random.py learn SAMPLES [SAMPLES_FOR_PROBLOG]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from problog import get_evaluatable
from problog.errors import InconsistentEvidenceError
from problog.eval_nodes import NegativeCycle
from problog.learning.lfi import run_lfi
from problog.logic import Term
from problog.program import PrologString
from processes import ROOT

NODES, NEAR = 50, 6
BUDGET = 60_000_000  # each sample has a circuit of its own, and 10,000 of them pass the default


def ndprop(*words: object) -> Any:
    """None if there is no model."""
    run = subprocess.run(
        [ROOT / "build/bin/ndprop", *map(str, words), "--json"], capture_output=True, text=True
    )
    assert run.returncode in (0, 20), run.stderr
    return None if run.returncode else json.loads(run.stdout)


def random_program(rng: random.Random) -> str:
    """Predicates of one argument, in strata. Some need their argument bound."""

    def chance() -> str:
        return rng.choice(["0.1", "0.25", "0.4", "1/3", "0.45"])

    def goal(level: int) -> str:
        lower, any_ = f"p{rng.randrange(level)}", f"p{rng.randrange(level + 1)}"
        return rng.choice(
            [
                f"{any_}(X)",
                f"\\+{lower}(X)",
                f"e(X,Y), {any_}(Y)",
                "e(X,_)",
                "\\+e(_,X)",
                f"({lower}(X); e(X,X))",
            ]
            + ["X \\= 2", "X =< 2", f"Z is (X-3) mod 3 + 1, {lower}(Z)", f"\\+(e(X,W), {lower}(W))"]
        )

    lines = ["n(1). n(2). n(3).", f"{chance()}::p0(X){rng.choice(['', ' :- n(X)'])}."]
    lines += [f"{chance()}::e({rng.randint(1, 3)},{rng.randint(1, 3)})." for _ in range(3)]
    for level in [1, 2, 3, rng.randint(1, 3), rng.randint(1, 2)]:
        goals = {goal(level) for _ in range(2)}
        body = ", ".join(["n(X)"] * rng.randrange(2) + sorted(goals))
        both = f"{chance()}::p{level}(X); {chance()}::q{level}(X)"
        lines.append(f"{rng.choice([f'p{level}(X)', f'{chance()}::p{level}(X)', both])} :- {body}.")
    lines.append("query(p3(X)) :- n(X). query(p2(1)). query(p1(2)). query(e(_,_)).")
    lines += [
        f"evidence(p{rng.randrange(3)}({x}), {rng.choice(['true', 'false'])})."
        for x in range(1, rng.randint(1, 3))
    ]
    return "\n".join(lines)


def compare_queries(count: int, folder: Path) -> None:
    differing, failed, seed = 0, 0, -1
    while (seed := seed + 1) < count + failed:
        (folder / "p.pl").write_text(text := random_program(random.Random(seed)))
        try:
            theirs = {
                str(atom): p
                for atom, p in get_evaluatable().create_from(PrologString(text)).evaluate().items()
            }
        except InconsistentEvidenceError:
            theirs = {}
        except (NegativeCycle, AssertionError):  # its own faults, as these programs are stratified
            failed += 1
            continue
        result = ndprop("query", folder / "p.pl")
        ours = {atom: bounds["upper"] for atom, bounds in result["atoms"].items()} if result else {}
        if bool(ours) != bool(theirs) or any(
            abs(ours.get(a, 0) - theirs.get(a, 0)) > 1e-9 for a in {*ours, *theirs}
        ):
            differing += 1
            print(f"seed {seed}:\n{text}\n{ours}\n{theirs}")
    print(f"{differing} of {count} programs differ; ProbLog failed on {failed} more")


def compare_learning(samples: int, for_problog: int, folder: Path) -> None:
    """Each node has two parents among the few before it, and each cell is seen with probability 1/2."""
    rng, lines, rows = random.Random(0), [], [list[bool]() for _ in range(samples)]
    for node in range(NODES):
        parents = rng.sample(range(max(node - NEAR, 0), node), min(node, 2))
        table = [rng.uniform(0.05, 0.95) for _ in range(1 << len(parents))]
        for case in range(len(table)):
            body = ", ".join(
                ("" if case >> i & 1 else "\\+") + f"n{parent}" for i, parent in enumerate(parents)
            )
            lines.append(f"t(0.5)::n{node}{' :- ' if body else ''}{body}.")
        for row in rows:
            row.append(rng.random() < table[sum(row[parent] << i for i, parent in enumerate(parents))])
    seen = [[value if rng.random() < 0.5 else None for value in row] for row in rows]
    program, table_path = folder / "net.pl", folder / "rows.csv"
    program.write_text("\n".join(lines))

    def train(path: Path, count: int, *flags: object) -> float:
        cells = [",".join("?" if value is None else str(int(value)) for value in row) for row in seen[:count]]
        table_path.write_text("\n".join([",".join(f"n{node}" for node in range(NODES)), *cells]))
        return float(
            ndprop("train", path, "--examples", table_path, "--threads", 1, "--max-nodes", BUDGET, *flags)[
                "log_likelihood"
            ]
        )

    for count in [for_problog, samples]:
        start = time.perf_counter()
        mean = train(program, count)
        print(
            f"ndprop, {count} samples: {time.perf_counter() - start:.2f} s, mean log-likelihood {mean:.5f}",
            flush=True,
        )
    examples = [
        [(Term(f"n{i}"), value) for i, value in enumerate(row) if value is not None]
        for row in seen[:for_problog]
    ]
    start = time.perf_counter()
    _, weights, _, iterations, _ = run_lfi(PrologString(program.read_text()), examples)
    seconds = time.perf_counter() - start
    (folder / "theirs.pl").write_text(
        "\n".join(line.replace("0.5", f"{float(p):.12f}", 1) for line, p in zip(lines, weights, strict=True))
    )
    mean = train(folder / "theirs.pl", for_problog, "--epochs", 0)
    print(f"lfi, {for_problog} samples: {seconds:.1f} s in {iterations} rounds, log-likelihood {mean:.5f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        if sys.argv[1] == "query":
            compare_queries(int(sys.argv[2]), Path(name))
        else:
            compare_learning(int(sys.argv[2]), int(sys.argv[-1]), Path(name))
