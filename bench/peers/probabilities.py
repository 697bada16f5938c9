"""Exact reasoning: the time to compile ordinary programs, and `ndprop query` beside ProbLog and aspmc."""

import argparse
import json
import math
import random
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import tree_like
from processes import BIN, ROOT, Run, run_once

NDPROP = str(BIN / "ndprop")
PATIENCE, OWN_PATIENCE = 5, 60  # the least seconds that a peer gets, and those of a sampled answer of ours
PEERS = {"ProbLog": ["problog", "-k", "sdd", "p.pl"], "aspmc": ["aspmc", "-m", "problog", "-c", "p.pl"]}


def slots(predicate: str, *extents: int) -> str:
    places = [""]
    for extent in extents:
        places = [f"{place}{i}," for place in places for i in range(extent)]
    return " ".join(f"image:{predicate}({place}_)" for place in places)


def ordinary_programs() -> dict[str, tuple[str, str]]:
    """Each one's text and columns."""
    tasks = {
        name: (ROOT / f"datasets/builtin/tasks/{name}.lp").read_text()
        for name in ["sum", "is-sudoku", "path"]
    }
    edges = [(i, i + 1) for i in range(16) if i % 4 < 3] + [(i, i + 4) for i in range(12)]
    simple_path = "".join(f"e({a},{b}) :- on({k},1). " for k, (a, b) in enumerate(edges)) + (
        "#external on(0..23,0..1). e(X,Y) :- e(Y,X). r(X,Y) :- e(X,Y). r(X,Y) :- r(X,Z), e(Z,Y). "
        "bad :- e(X,_), e(Y,_), not r(X,Y). bad :- X = 0..15, #count{Y : e(X,Y)} >= 3. "
        "end(X) :- X = 0..15, #count{Y : e(X,Y)} = 1. y :- not bad, #count{X : end(X)} = 2."
    )
    running = "#external digit(0..63,0..9). t(0,0). t(I+1,S+D) :- t(I,S), digit(I,D). sum(S) :- t(64,S)."
    differ = "#external digit(0..9,0..9). same :- digit(I,D), digit(J,D), I < J. y :- not same."
    return {
        **{
            f"#sum of {n}": (tasks["sum"].replace("n = 4", f"n = {n}"), slots("digit", n) + " sum(_)")
            for n in [16, 64]
        },
        "running sum of 64": (running, slots("digit", 64) + " sum(_)"),
        "4x4 sudoku": (tasks["is-sudoku"], slots("digit", 4, 4) + " sudoku"),
        "ten digits differ": (differ, slots("digit", 10) + " y"),
        "simple path on 4x4": (simple_path, slots("on", 24) + " y"),
        **{
            f"path on {n}x{n}": (tasks["path"].replace("n = 6", f"n = {n}"), slots("cell", n, n) + " path")
            for n in [6, 8, 10]
        },
    }


def within(patience: int, words: list[str], folder: str) -> Run:
    """It has no output if the time runs out or the program fails."""
    run = run_once(["timeout", "-k", "1", str(patience), *words], folder)
    return run if run.status == 0 else run._replace(output="")


def ask_ndprop(files: list[str], folder: str) -> tuple[Run, bool, dict[str, float]]:
    run = within(OWN_PATIENCE, [NDPROP, "query", *files, "--json"], folder)
    result = json.JSONDecoder().raw_decode(run.output)[0]
    return run, result["exact"], {atom: bounds["upper"] for atom, bounds in result["atoms"].items()}


def compare(shown: list[str], ours: dict[str, float], output: str, tolerance: float) -> None:
    printed = dict(re.findall(r"(\S+):\s+([\d.e-]+)\s*$", output, re.MULTILINE))
    theirs = {atom: float(printed[atom]) for atom in shown if atom in printed}
    if not theirs or any(abs(ours.get(atom, 0) - degree) > tolerance for atom, degree in theirs.items()):
        sys.exit(f"the answers differ: {ours} against {output}")


def race(
    name: str, query: tree_like.Query | tree_like.BloodTypes, peers: list[str], folder: str
) -> list[str]:
    """Prints everyone's seconds, and returns the peers that answered. They get at least twice our time.

    `{megabytes}` in the name stands for our peak memory.
    """
    own, exact, ours = ask_ndprop(query.write(folder), folder)
    name = name.replace("{megabytes}", f"{own.megabytes:.0f}")
    line = f"{name}: ndprop {own.seconds:.2f} s{'' if exact else ' (sampled)'}"
    patience, answered = max(PATIENCE, math.ceil(2 * own.seconds)), []
    for peer in peers:
        seconds, _, _, output = within(patience, PEERS[peer], folder)
        line += f", {peer} {seconds:.2f} s{'' if output else ' without an answer'}"
        if output:
            answered.append(peer)
        if output and not (peer == "aspmc" and query.evidence):  # it ignores evidence
            compare(query.shown, ours, output, 1e-6 if exact else 0.003)
    print(line, flush=True)
    return answered


def agree_with_problog(folder: str, count: int = 50) -> None:
    """On stratified programs with positive loops: negation only looks at atoms of a lower level."""
    rng = random.Random(1)
    for _ in range(count):
        facts = {f"f{i}": round(rng.uniform(0.1, 0.9), 2) for i in range(8)}
        query = tree_like.Query(facts, shown=[f"a{i}" for i in range(12)])
        for head in [*range(12), *rng.choices(range(12), k=12)]:
            below = [*facts, *(f"a{i}" for i in range(head // 4 * 4))]
            choices = (
                below + [f"not {atom}" for atom in below] + 3 * [f"a{head // 4 * 4 + i}" for i in range(4)]
            )
            query.rules.append(f"a{head} :- {', '.join(rng.sample(choices, rng.randint(1, 3)))}.")
        ours = ask_ndprop(query.write(folder), folder)[2]
        compare(query.shown, ours, within(PATIENCE, ["problog", "p.pl"], folder).output, 1e-7)
    print(f"query agrees with ProbLog on {count} stratified programs")


def smokers_among(people: int, seed: int) -> tree_like.Query:
    """On a Barabási–Albert graph with m = 2."""
    rng = random.Random(seed)
    friends: list[tuple[int, int]] = []
    targets = {0, 1}
    for person in range(2, people):
        friends += [(person, other) for other in sorted(targets)]
        targets = set()
        while len(targets) < 2:
            targets.add(rng.choice(rng.choice(friends)))
    return tree_like.smokers(people, friends)


def time_smokers(folder: str) -> None:
    peers = list(PEERS)
    for people in [10, 15, 20, 25]:
        for seed in range(3):
            peers = race(
                f"smokers, {people} people, graph {seed}", smokers_among(people, seed), peers, folder
            )


def time_tree_like(folder: str) -> None:
    for name, query in tree_like.families().items():
        race(name, query, list(PEERS), folder)


def time_published(pedigree: Path, arff: Path, folder: str) -> None:
    race(arff.name.split(".")[0] + ", in {megabytes} MB", tree_like.ontology(arff), list(PEERS), folder)
    race(f"blood types, {pedigree.stem}", tree_like.BloodTypes(pedigree), list(PEERS), folder)


def time_compiling(folder: str) -> None:
    for name, (text, columns) in ordinary_programs().items():
        Path(folder, "p.lp").write_text(text)
        output = within(
            OWN_PATIENCE, [NDPROP, "inspect", "p.lp", "--columns", columns, "--json"], folder
        ).output
        result = json.JSONDecoder().raw_decode(output)[0]
        size = f"{result['circuit_edges']} edges" if result["reasoning"] == "exact" else result["reasoning"]
        print(f"{name}: {size}, {result['compile_seconds']} s", flush=True)


def main() -> None:
    parts: dict[str, Callable[[str], None]] = {
        "compile": time_compiling,
        "agree": agree_with_problog,
        "smokers": time_smokers,
        "tree-like": time_tree_like,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; or else all")
    parser.add_argument(
        "--published",
        nargs=2,
        type=Path,
        metavar=("PEDIGREE", "ARFF"),
        help="also a file of problog/blood in raki123/aspmc_benchmarks, and one of the Gene Ontology's",
    )
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in parts]:
        parser.error(f"there is no part {unknown[0]}")
    with tempfile.TemporaryDirectory() as scratch:
        if options.published:
            time_published(options.published[0], options.published[1], scratch)
        for part in options.parts or parts:
            parts[part](scratch)


if __name__ == "__main__":
    main()
