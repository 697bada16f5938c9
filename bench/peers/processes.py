"""Times whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "build/bin"
Command = list[str | Path]


def script(name: str, *words: object) -> list[str]:
    """The command that runs another script of this folder."""
    return [sys.executable, "-B", str(ROOT / "bench/peers" / name), *map(str, words)]


def timed(command: Command, repeats: int = 1) -> tuple[float, float]:
    """The best seconds, and the peak megabytes."""
    best, megabytes = float("inf"), 0.0
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 10, 20, 30):
            raise RuntimeError(f"{command[:6]} failed with status {child.returncode}")
        best, megabytes = min(best, time.perf_counter() - start), usage.ru_maxrss / 1024
    return best, megabytes
