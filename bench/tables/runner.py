"""What the tables share: running commands once, and putting their results into words."""

from __future__ import annotations

import json
import os
import platform
import re
import shlex
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

from journal import Journal
from processes import BIN, ROOT


@dataclass
class Table:
    rows: list[list[str]]  # the first has the headings
    conditions: str  # its seeds or threads


@dataclass
class Runner:
    journal: Journal
    seeds: int
    jobs: int
    docs: Path
    data_folder: Path | None
    copies: Path | None

    def data(self) -> Path:
        if self.data_folder is None:
            raise ValueError("this table needs --data or NDPROP_DATA")
        return self.data_folder

    def copy_of(self, repository: str) -> Path:
        """Others' data and programs are not part of this repository."""
        name = repository.split("/")[1]
        if self.copies is None or not (self.copies / name).is_dir():
            raise ValueError(f"this table needs --copies FOLDER, with GitHub's {repository} as FOLDER/{name}")
        return self.copies / name

    def run(self, words: list[str]) -> str:
        """What a command prints."""
        environment = {**os.environ, "PYTHONPATH": str(ROOT / "build/python")}
        if self.data_folder:
            environment["NDPROP_DATA"] = str(self.data_folder)
        done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, env=environment, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{shlex.join(words)} failed:\n{done.stderr[-2000:]}")
        return done.stdout

    def output(self, *command: object, key: str = "") -> str:
        """The same, through the journal. `key` names it there, if its words change from run to run."""
        words = [str(word) for word in command]
        return self.journal.get(key or shlex.join(words), lambda: self.run(words))

    def reports(self, commands: Sequence[str]) -> dict[str, list[Any]]:
        """For each command of ours, the JSON of each seed. Threads change no result, so each run has one."""

        def report(command: str, seed: int) -> Any:
            program, *flags = shlex.split(command)
            words = [BIN / program, *flags, "--seed", seed, "--threads", 1, "--device", "cpu", "--json"]
            return json.loads(self.output(*words, key=f"{command} --seed {seed}"))

        with ThreadPoolExecutor(self.jobs) as pool:
            runs = [
                [pool.submit(report, command, seed) for command in commands] for seed in range(self.seeds)
            ]
            try:
                return {command: [own[i].result() for own in runs] for i, command in enumerate(commands)}
            finally:
                pool.shutdown(cancel_futures=True)

    def seeds_text(self, of_several: str = "") -> str:
        return "seed 0" if self.seeds == 1 else f"{of_several}seeds 0–{self.seeds - 1}"


def mean_of(reports: Sequence[Any], *path: str, digits: int = 2) -> str:
    for key in path:
        reports = [report[key] for report in reports]
    return f"{mean(reports):.{digits}f}"


def found(pattern: str, text: str) -> list[Any]:
    """Every match, of which there must be one: a script whose lines have changed must not empty a table."""
    if matches := re.findall(pattern, text, re.MULTILINE):
        return matches
    raise ValueError(f"nothing matches {pattern} in:\n{text}")


def brief(number: float | str) -> str:
    """To two digits, or whole."""
    return f"{float(number):,.0f}" if float(number) >= 10 else f"{float(number):#.2g}"


def processor() -> str:
    text = Path("/proc/cpuinfo").read_text()
    fields = dict(re.findall(r"(?m)^(model name|cpu family|flags)\s*: (.*)$", text))
    sets = [("amx_tile", "AMX"), ("avx512f", "AVX-512"), ("avx2", "AVX2")]
    best = next((name for flag, name in sets if flag in fields.get("flags", "").split()), platform.machine())
    family = f"family {fields['cpu family']}, " if "cpu family" in fields else ""
    capped = f", as {os.environ['NDPROP_INSTRUCTIONS']}" if "NDPROP_INSTRUCTIONS" in os.environ else ""
    return f"{fields.get('model name', 'a processor')} ({family}{best}{capped})"


def replace_file(path: Path, text: str) -> None:
    unfinished = path.with_name(f"{path.name}.part-{os.getpid()}")
    unfinished.write_text(text)
    unfinished.replace(path)
