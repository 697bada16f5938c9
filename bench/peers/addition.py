#!/usr/bin/env python3
"""Times an epoch of MNIST Addition, with one LeNet, in ndprop and in each of its peers.

The peers are timed on a part of the 30,000 examples, and scaled.
"""

from __future__ import annotations

import argparse
import functools
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import torch
from addition_torch import mnist
from layer_klay import circuit_of, sums_of
from ndprop_torch import lenet
from processes import BIN, ROOT, script
from pytorch import THREADS, best_epoch, pytorch_epochs
from torch import Tensor

sys.path.insert(0, str(ROOT / "build/python"))
from ndprop.torch import Reasoner  # noqa: E402

EXAMPLES, BATCH = 30000, 64
FOR_PYTORCH, FOR_NEURASP = 3200, 1000  # examples
LogLikelihood = Callable[[Tensor, Tensor], Tensor]  # of digits [example][2][10] and sums


def figure(command: list[str], pattern: str) -> float:
    return float(re.findall(pattern, subprocess.check_output(command, text=True))[-1])


def layer_epoch(images: Tensor, labels: Tensor, log_likelihood: LogLikelihood) -> float:
    """With the network in PyTorch, at its better thread count."""
    net = lenet()
    adam = torch.optim.Adam(net.parameters())
    times = []
    for threads in 2 * THREADS:
        torch.set_num_threads(threads)
        start = time.perf_counter()
        for pairs in torch.arange(2 * FOR_PYTORCH).view(-1, BATCH, 2):
            digits = net(images[pairs.flatten()]).softmax(1).view(BATCH, 2, 10)
            adam.zero_grad()
            (-log_likelihood(digits, labels[pairs].sum(1)).mean()).backward()
            adam.step()
        times.append(time.perf_counter() - start)
    return min(times) * EXAMPLES / FOR_PYTORCH


def with_ndprop() -> LogLikelihood:
    layer = Reasoner("#external d(0..1,0..9). sum(A+B) :- d(0,A), d(1,B).", ["d(0,_)", "d(1,_)"], "sum(_)")
    return lambda digits, sums: layer.log_likelihood(*digits.unbind(1), observed=sums)


def with_klay() -> LogLikelihood:
    module = circuit_of(2, 10, functools.partial(sums_of, places=[1, 1])).to_torch_module(
        "real", compile=False
    )
    return lambda digits, sums: module(digits.flatten(1), torch.ones(BATCH, 20))[range(BATCH), sums].log()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--neurasp", type=Path, help="a copy of NeurASP's repository")
    flags = parser.parse_args()
    folder = flags.data / "mnist"
    ours = [str(BIN / "ndprop-mnist"), "--data", str(flags.data), "--device", "cpu", "--preset"]
    fuzzy = script("addition_torch.py", folder, "--train-size", FOR_PYTORCH)
    images, labels = mnist(folder, "train")
    sides: dict[str, Callable[[], float]] = {
        "ndprop, exact": lambda: best_epoch([*ours, "tuned"], THREADS[-1]),
        "ndprop, NDProp": lambda: best_epoch([*ours, "paper"], THREADS[-1]),
        "PyTorch, NDProp": lambda: min(pytorch_epochs(fuzzy)) * EXAMPLES / FOR_PYTORCH,
        "PyTorch with ndprop.torch": lambda: layer_epoch(images, labels, with_ndprop()),
        "PyTorch with KLay": lambda: layer_epoch(images, labels, with_klay()),
        "DeepProbLog": lambda: figure(script("addition_deepproblog.py", folder), r"(\d+) s an epoch"),
    }
    if flags.neurasp:
        run = script(
            "neurasp_scripts.py", flags.neurasp, "mnistAdd", "--sides=NeurASP", "--examples", FOR_NEURASP
        )
        sides["NeurASP"] = lambda: figure(run, r": ([\d.]+) s") * EXAMPLES / FOR_NEURASP
    for name, seconds in sides.items():
        print(f"{name}: {seconds():.2f} s an epoch", flush=True)


if __name__ == "__main__":
    main()
