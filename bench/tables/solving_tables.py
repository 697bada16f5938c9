"""Tables of solving: by search, by policies, and by both."""

from __future__ import annotations

import math
from statistics import median

from large_programs import SECONDS, Times, race
from processes import script
from runner import Runner, Table, brief, found, mean_of, replace_file
from solved_plot import solved_against_time

FAMILIES = ["n2l", "3lp"]
PAPERS_RECIPE = "--preset paper"
MESSAGES = "--preset messages"
GRU = "--preset tuned --epochs 100 --train-size 6000"
BUILT_IN = "--policy datasets/builtin/policies/default.safetensors"
# Each row's flags, the method in their report, and the paper's figures for each family.
POLICY_ROWS = {
    "RDProp-100": (MESSAGES, "rdprop-100", ["100 / 68 / 15", "99 / 14 / 0"]),
    "GRU, `paper`": (PAPERS_RECIPE, "ndprop", ["100 / 96 / 42", "100 / 86 / 37"]),
    "GRU, `tuned`, untrained": (GRU, "untrained", ["", ""]),
    "GRU, `tuned`": (GRU, "ndprop", ["", ""]),
    "`messages`, untrained": (MESSAGES, "untrained", ["", ""]),
    "`messages`": (MESSAGES, "ndprop", ["", ""]),
    "The built-in policy": (BUILT_IN, "ndprop", ["", ""]),
}
LARGE = {
    "400": "100 of 3-LP, 400 atoms",
    "1000": "100 of 3-LP, 1,000 atoms",
    "n2l": "20 of N2L with models, 200 atoms",
    "sat": "10 of 3-SAT, 3,000 variables",
}
SOLVERS = ["ndprop", "clasp", "YalSAT"]
OWN_POLICIES = ["trained", "untrained"]


def policies(runner: Runner) -> Table:
    """The paper's random programs. A run of its own recipe takes over a quarter of an hour."""

    def command(flags: str, family: str) -> str:
        return f"ndprop-random-programs --family {family} --test-size 1000 {flags}"

    recipes = [PAPERS_RECIPE, MESSAGES, BUILT_IN, GRU]
    runs = runner.reports([command(flags, family) for flags in recipes for family in FAMILIES])
    rows = [["Easy / medium / hard", "N2L", "Paper", "3-LP", "Paper"]]
    for name, (flags, method, theirs) in POLICY_ROWS.items():
        rows.append([name])
        for family, figures in zip(FAMILIES, theirs, strict=True):
            own = runs[command(flags, family)]
            ours = (mean_of(own, "solved", method, size, digits=1) for size in ["easy", "medium", "hard"])
            rows[-1] += [" / ".join(ours), figures]
    return Table(rows, runner.seeds_text("means of "))


def solved_and_median(times: list[float]) -> str:
    solved = [seconds for seconds in times if math.isfinite(seconds)]
    return f"{len(solved)} ({brief(median(solved))} s)" if solved else "0"


def large(runner: Runner) -> Table:
    """Programs beyond search, beside clasp and YalSAT, which must be built; and their plot."""
    yalsat = str(runner.copy_of("arminbiere/yalsat") / "yalsat")
    times: dict[str, Times] = {
        family: race(family, SOLVERS + OWN_POLICIES * (family == "sat"), yalsat, runner.journal)
        for family in LARGE
    }
    rows = [["Programs", *SOLVERS, "With a policy trained on smaller ones; untrained"]]
    for family, name in LARGE.items():
        own = "; ".join(solved_and_median(times[family][key]) for key in OWN_POLICIES if key in times[family])
        rows.append([name, *(solved_and_median(times[family][solver]) for solver in SOLVERS), own])
    panels = {name: {solver: times[family][solver] for solver in SOLVERS} for family, name in LARGE.items()}
    replace_file(runner.docs / "solved.svg", solved_against_time(panels, SECONDS))
    return Table(rows, "processor seconds of one thread")


def search(runner: Runner) -> Table:
    """`ndprop solve` beside clasp on structured programs."""
    shares = found(r"^(.+): ([\d.]+) of clasp's time", runner.output(*script("solvers.py", "--hard-only")))
    names, figures = zip(*shares, strict=True)
    return Table([[name[0].upper() + name[1:] for name in names], list(figures)], "one thread")


TABLES = {make.__name__: make for make in [policies, large, search]}
