#!/usr/bin/env python3
"""Times an epoch of MNIST Addition, with one LeNet, in ndprop and in each of its peers.

The peers are timed on a part of the 30,000 examples, and scaled.
"""

from __future__ import annotations

import argparse
import re
import subprocess
from collections.abc import Callable
from pathlib import Path

from processes import BIN, script
from pytorch import THREADS, best_epoch, pytorch_epochs

EXAMPLES = 30000
FOR_PYTORCH, FOR_NEURASP = 3200, 1000  # examples


def figure(command: list[str], pattern: str) -> float:
    return float(re.findall(pattern, subprocess.check_output(command, text=True))[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--neurasp", type=Path, help="a copy of NeurASP's repository")
    flags = parser.parse_args()
    folder = flags.data / "mnist"
    ours = [str(BIN / "ndprop-mnist"), "--data", str(flags.data), "--device", "cpu", "--preset"]
    fuzzy = script("addition_torch.py", folder, "--train-size", FOR_PYTORCH)

    def with_layer(name: str) -> float:
        return (
            min(best_epoch([*fuzzy, "--layer", name], threads) for threads in THREADS)
            * EXAMPLES
            / FOR_PYTORCH
        )

    sides: dict[str, Callable[[], float]] = {
        "ndprop, exact": lambda: best_epoch([*ours, "tuned"], THREADS[-1]),
        "ndprop, NDProp": lambda: best_epoch([*ours, "paper"], THREADS[-1]),
        "PyTorch, NDProp": lambda: min(pytorch_epochs(fuzzy)) * EXAMPLES / FOR_PYTORCH,
        "PyTorch with ndprop.torch": lambda: with_layer("ndprop"),
        "PyTorch with KLay": lambda: with_layer("klay"),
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
