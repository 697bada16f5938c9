#!/usr/bin/env python3
"""Times an epoch of ndprop beside PyTorch at its better thread count, and with torch.compile.

pytorch.py DATA_DIR [addition2|cnn|policy|propagation]...

With no names it makes all four comparisons. Plain Addition is in addition.py.
"""

from __future__ import annotations

import json
import os
import random
import re
import subprocess
import sys
import timeit

import torch
from ndprop_torch import Graph
from processes import BIN, script
from programs import Program

THREADS = sorted({1, os.cpu_count() or 1})


def best_epoch(command: list[str], threads: int) -> float:
    """The better of the second and third epochs, which are warm."""
    environment = {**os.environ, "OMP_NUM_THREADS": str(threads)}
    run = subprocess.run(
        [*command, "--epochs", "3"], env=environment, capture_output=True, text=True, check=True
    )
    return min(map(float, re.findall(r"^epoch [23]\b.*?([\d.]+) s", run.stdout + run.stderr, re.MULTILINE)))


def pytorch_epochs(command: list[str]) -> tuple[float, float]:
    """At the better thread count: as it is, and with torch.compile."""
    seconds, threads = min((best_epoch(command, t), t) for t in THREADS)
    return seconds, best_epoch([*command, "--compile"], threads)


def compare(name: str, ours: list[str], theirs: list[str]) -> None:
    mine = min(best_epoch([str(BIN / ours[0]), *ours[1:], "--device", "cpu"], t) for t in THREADS)
    plain, compiled = pytorch_epochs(script(*theirs))
    ratio = min(plain, compiled) / mine
    print(f"{name}: ndprop {mine} s, PyTorch {plain} s, compiled {compiled} s, {ratio:.1f}×", flush=True)


def propagation(lanes: int) -> None:
    """Gödel, forward and backward, on an N2L program like ndprop-bench's."""
    rng = random.Random(0)
    graph = Graph(
        [
            Program(
                100, [(a, (), (b,)) for a in range(100) for b in range(100) if a != b and rng.random() < 0.27]
            )
        ],
        sweeps=1,
    )
    facts, phi = (torch.rand(100, lanes, requires_grad=True) for _ in range(2))
    times = []
    for threads in THREADS:
        torch.set_num_threads(threads)
        times += timeit.repeat(
            lambda: graph.propagate("godel", torch.zeros(100, lanes), phi, facts).sum().backward(),
            number=1,
            repeat=20,
        )
    name = f"propagate n2l godel {lanes}"
    report = json.loads(
        subprocess.check_output([str(BIN / "ndprop-bench"), "--device", "cpu", "--json", "--filter", name])
    )
    ours = sum(kernel["seconds"] for kernel in report["kernels"] if kernel["name"] == name)
    print(f"{name}: ndprop {ours * 1e6:.0f} µs, PyTorch {min(times) * 1e6:.0f} µs, {min(times) / ours:.1f}×")


def main(data: str, names: list[str]) -> None:
    few = ["--train-size", "1500"]
    epochs = {  # our command and PyTorch's
        "addition2": (
            ["ndprop-mnist", "--data", data, "--task", "addition2"],
            ["addition_torch.py", f"{data}/mnist", "--digits", "2"],
        ),
        "cnn": (
            ["ndprop-mnist", "--data", data, "--preset", "tuned", "--network", "cnn", *few],
            ["addition_torch.py", f"{data}/mnist", "--cnn", "--tuned", "--logic", "sum-product", *few],
        ),
        "policy": (
            ["ndprop-random-programs", "--test-size", "1"],
            ["policy_torch.py", "n2l", "medium", "--no-test"],
        ),
    }
    print(f"PyTorch {torch.__version__}")
    for name in names or [*epochs, "propagation"]:
        if name == "propagation":
            for lanes in (64, 640, 4096):
                propagation(lanes)
        elif name in epochs:
            compare(name, *epochs[name])
        else:
            sys.exit(__doc__)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
