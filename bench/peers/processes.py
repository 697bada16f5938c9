"""Times whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "build/bin"
Command = list[str | Path]


def script(name: str, *words: object) -> list[str]:
    """The command that runs another script of this folder."""
    return [sys.executable, "-B", str(ROOT / "bench/peers" / name), *map(str, words)]


class Run(NamedTuple):
    seconds: float
    megabytes: float  # at the peak
    status: int
    output: str  # standard output, and then standard error


def run_once(command: Command, folder: str | None = None) -> Run:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=out, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, child.returncode, out.read() + errors.read())


def timed(command: Command, repeats: int = 1) -> tuple[float, float]:
    """The best seconds, and the peak megabytes."""
    best, megabytes = float("inf"), 0.0
    for _ in range(repeats):
        run = run_once(command)
        if run.status not in (0, 10, 20, 30):
            raise RuntimeError(f"{command[:6]} failed with status {run.status}")
        best, megabytes = min(best, run.seconds), run.megabytes
    return best, megabytes
