"""Tables of times. The scripts of bench/peers do the measuring, and `./dev bench` installs their peers."""

from __future__ import annotations

import json
import re
import time
from collections import defaultdict
from functools import partial
from statistics import median

from processes import BIN, script
from runner import Runner, Table, brief, found

KERNELS = ["decide 32 2016", "conv 1x6 32", "conv 6x16 32", "conv 64x64 size 3 32", "linear 256x120 32"]
SHORT_RUN = "--preset tuned --epochs 2 --shift 1 --rate 0.012"  # chosen with --validation
GPU_STEPS = {
    "addition": "`addition`, `paper`",
    "policy": "`policy`: a GRU on medium N2L, `paper`",
    "sudoku": "`sudoku`, `paper`",
    "exact": "`exact`: Addition, `tuned`",
    "sampled": "`sampled`: the same from 1,024 worlds",
    "large": "`large`: a sum of three numbers of 250 values",
    "cnn": "`cnn`: exact Addition with that network",
}


def epoch(runner: Runner) -> Table:
    """An epoch of MNIST Addition, in each system."""
    text = runner.output(
        *script("addition.py", runner.data(), "--neurasp", runner.copy_of("azreasoners/NeurASP"))
    )
    rows = [[name, brief(seconds)] for name, seconds in found(r"^(.+): ([\d.]+) s an epoch", text)]
    return Table([["System", "Seconds an epoch"], *rows], "two cores")


def soonest(runner: Runner) -> Table:
    """A short training, as a whole process."""
    command = [
        str(BIN / "ndprop-mnist"),
        *SHORT_RUN.split(),
        "--data",
        str(runner.data()),
        "--device",
        "cpu",
        "--json",
    ]

    def run(seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        text = runner.run([*command, "--seed", str(seed)])
        return json.loads(text)["recognition"], time.perf_counter() - start

    runs = [runner.journal.get(f"seed {seed}", partial(run, seed)) for seed in range(5)]
    digits, seconds = (median(column) for column in zip(*runs, strict=True))
    rows = [["Flags", "Digits", "Seconds, with loading"], [f"`{SHORT_RUN}`", f"{digits:.2f}", brief(seconds)]]
    return Table(rows, "two cores, medians of seeds 0–4")


def circuits(runner: Runner) -> Table:
    """The time to compile ordinary programs."""
    text = runner.output(*script("probabilities.py", "compile"))
    rows = [
        [name, size, brief(seconds)] for name, size, seconds in found(r"^(.+): (.+), ([\d.e-]+) s$", text)
    ]
    return Table([["Program", "Result", "Seconds"], *rows], "after grounding")


def queries(runner: Runner) -> Table:
    """All marginals, beside ProbLog and aspmc."""
    published = [
        runner.copy_of("raki123/aspmc_benchmarks") / "problog/blood/bl10_0.pl",
        runner.copy_of("EGiunchiglia/C-HMCNN") / "HMC_data/datasets_GO/eisen_GO/eisen_GO.train.arff",
    ]
    text = runner.output(*script("probabilities.py", "smokers", "tree-like", "--published", *published))
    solvers = ["ndprop", "ProbLog", "aspmc"]
    cells: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, rest in found(r"^(.+?)(?:, graph \d)?: (ndprop .*)", text):
        for solver, seconds, remark in re.findall(
            r"(\w+) ([\d.]+) s( \(sampled\)| without an answer)?", rest
        ):
            cells[name][solver].append("none" if "without" in remark else brief(seconds) + remark)
    rows = [[name, *(", ".join(own[solver]) for solver in solvers)] for name, own in cells.items()]
    return Table([["Program", "`ndprop query`", "ProbLog 2.3", "aspmc 1.1"], *rows], "whole processes")


def layer(runner: Runner) -> Table:
    """The PyTorch layer beside other ways to the same gradient."""
    rows = [["Likelihood", "`ndprop.torch`, µs", "Peer", "Its µs"]]
    for name, ours, theirs in found(
        r"^(.+): ndprop (\d+) µs, KLay (\d+)", runner.output(*script("layer_klay.py"))
    ):
        rows.append([name, brief(ours), "KLay 0.1.2", brief(theirs)])
    ours, theirs = found(
        r"layer (\d+) us, by hand (\d+)", runner.output(*script("layer_growth.py", "addition"))
    )[0]
    rows.append(["addition, with new labels each step", brief(ours), "by hand", brief(theirs)])
    ours, theirs = found(
        r"^1 threads: ([\d.]+) ms, conv1d ([\d.]+)", runner.output(*script("layer_conv.py"))
    )[0]
    rows.append(
        ["a sum of 64 digits", brief(1000 * float(ours)), "a tree of `conv1d`", brief(1000 * float(theirs))]
    )
    return Table(rows, "one thread of ours")


def kernels(runner: Runner) -> Table:
    """CPU kernels against the machine's limits."""
    rows = [["Kernel and columns", "Forward, µs", "Backward, µs"]]
    for name in KERNELS:
        words = ["--device", "cpu", "--threads", 1, "--json", "--seconds", 0.3, "--filter", name]
        own = [
            k for k in json.loads(runner.output(BIN / "ndprop-bench", *words))["kernels"] if k["name"] == name
        ]
        rows.append(
            [f"`{name}`", *(f"{brief(1e6 * k['seconds'])} ({k['share']:.0f}% of {k['limit']})" for k in own)]
        )
    return Table(rows, "one thread")


def gpu(runner: Runner) -> Table:
    """Training steps as the PTX interpreter models them for an A100."""
    rows = [["Step", "Launches", "Modelled µs", "Largest kernel"]]
    for step, name in GPU_STEPS.items():
        pattern = r"(\d+) launches, (\d+) us.*\n.*\n +(\w+).*? +\d+ +([\d.]+) +\d+ +\d+ +\d+$"
        launches, total, kernel, own = found(pattern, runner.output(BIN / "ndprop-ptx", step))[0]
        rows.append([name, launches, total, f"`{kernel}`, {brief(own)}"])
    return Table(rows, "a model, run on that processor")


TABLES = {make.__name__: make for make in [epoch, soonest, circuits, queries, layer, kernels, gpu]}
