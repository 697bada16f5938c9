#!/usr/bin/env python3
"""Runs the example scripts in a copy of NeurASP's repository, with its class and with ours, from one seed."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import re
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from processes import ROOT

SCRIPTS = ["mnistAdd", "add2x2", "member3", "member5", "top_k", "shortest_path", "most_reliable_path"]
MODULES = {"ndprop": "ndprop.neurasp", "NeurASP": "neurasp"}


def run_script(flags: argparse.Namespace, scratch: str) -> None:
    """In this process, with `import neurasp` giving the chosen side. The last line printed is its times."""
    folder = flags.folder.resolve() / "examples" / flags.scripts[0]
    sys.path[:0] = [str(folder), str(flags.folder.resolve()), str(ROOT / "build/python")]
    os.chdir(folder)
    torch = importlib.import_module("torch")
    torch.manual_seed(flags.seed)
    module = sys.modules["neurasp"] = importlib.import_module(MODULES[flags.inside])
    learn, times = module.NeurASP.learn, {"seconds": 0.0, "reasoning": 0.0, "rounds": 0}

    def timed_learn(model: Any, dataList: Any, obsList: Any, **options: Any) -> None:
        if times["rounds"] == flags.rounds:
            raise SystemExit
        if options.get("smPickle"):  # never one that an earlier run left
            options["smPickle"] = f"{scratch}/models.pickle"
        start = time.perf_counter()
        learn(model, dataList[: flags.examples], obsList[: flags.examples], **options)
        times["seconds"] += time.perf_counter() - start
        times["reasoning"] = getattr(model, "reasoning_seconds", 0.0)
        times["rounds"] += 1

    module.NeurASP.learn = timed_learn
    try:
        runpy.run_path("mnistAdd.py" if folder.name == "mnistAdd" else "train.py", run_name="__main__")
    finally:
        print("\n" + json.dumps(times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scripts", nargs="*", default=SCRIPTS)
    parser.add_argument("--examples", type=int, help="train on only the first so many")
    parser.add_argument("--rounds", type=int, help="stop after so many calls of learn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sides", nargs="+", choices=MODULES, default=list(MODULES))
    parser.add_argument("--inside", choices=MODULES, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.inside:
        with tempfile.TemporaryDirectory() as scratch:
            return run_script(flags, scratch)
    passed = [f"--{key}={value}" for key in ("examples", "rounds", "seed") if (value := getattr(flags, key))]
    for script in flags.scripts:
        for side in flags.sides:
            command = [sys.executable, __file__, flags.folder, script, f"--inside={side}", *passed]
            run = subprocess.run(command, capture_output=True, text=True)
            if run.returncode != 0:
                raise RuntimeError(f"{script} failed with {side}:\n{run.stderr[-2000:]}")
            times = json.loads(run.stdout.splitlines()[-1])
            scores = re.findall(r"^(?:Test Acc|The accuracy for|[\d.]+\t).*", run.stdout, re.MULTILINE)
            share = f", {times['reasoning'] / times['seconds']:.0%} reasoning" if side == "ndprop" else ""
            print(f"{script}, {side}: {times['seconds']:.1f} s{share}; {scores[-1]}", flush=True)


if __name__ == "__main__":
    main()
