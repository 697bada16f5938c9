"""Programs beyond the reach of search: `ndprop solve` beside clasp and YalSAT, each on one core.

Every program is drawn from a fixed seed, and none is chosen by whether ndprop solves it. YalSAT gets the
completion, and its answer counts only if it is a stable model.
"""

from __future__ import annotations

import math
import os
import random
import resource
import signal
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from hard_programs import three_sat
from journal import Journal
from processes import BIN, Command

NDPROP = BIN / "ndprop"
SECONDS = 5
Rule = tuple[int, list[int]]  # a head, or 0 for a constraint, and a body; atoms count from 1
Times = dict[str, list[float]]  # by solver and program; infinite where it gave no model


class Problem:
    """One program, as aspif and as the clauses of its completion."""

    def __init__(self, text: str, folder: Path) -> None:
        self.aspif, self.cnf = folder / "program.aspif", folder / "program.cnf"
        self.aspif.write_bytes(subprocess.check_output(["gringo", "-Wnone"], input=text.encode()))
        self.rules: list[Rule] = []
        self.free: set[int] = set()
        for line in self.aspif.read_text().splitlines():
            if line.startswith("1 "):
                _, is_choice, size, *rest = map(int, line.split())
                heads, (is_weighted, _, *body) = rest[:size], rest[size:]
                if is_weighted or (is_choice and body):
                    raise ValueError("only normal rules, constraints and free choices can be completed")
                if is_choice:
                    self.free.update(heads)
                else:
                    self.rules.append((heads[0] if heads else 0, body))
        self.atoms = max([*self.free, *(abs(atom) for head, body in self.rules for atom in [head, *body])])
        self.write_completion()

    def write_completion(self) -> None:
        """A body's helper variable only implies it. With an equivalence YalSAT is many times slower."""
        variables, clauses = self.atoms, []
        supports: dict[int, list[int]] = {a: [] for a in range(1, self.atoms + 1) if a not in self.free}
        for head, body in self.rules:
            clauses.append([-literal for literal in body] + ([head] if head else []))
            if head and len(body) == 1:
                supports[head] += body
            elif head:
                variables += 1
                clauses += [[-variables, literal] for literal in body]
                supports[head].append(variables)
        clauses += [[-atom, *bodies] for atom, bodies in supports.items()]
        lines = [f"p cnf {variables} {len(clauses)}", *(" ".join(map(str, [*c, 0])) for c in clauses)]
        self.cnf.write_text("\n".join(lines) + "\n")

    def is_stable(self, true: set[int]) -> bool:
        """Of a model of the completion: whether its reduct derives all of it."""
        derived = true & self.free
        while True:
            fired = {
                head
                for head, body in self.rules
                if all(literal in derived if literal > 0 else -literal not in true for literal in body)
            }
            if fired <= derived:
                return derived == {atom for atom in true if atom <= self.atoms}
            derived |= fired


def attempt(command: Command, seconds: float) -> tuple[float, str | None]:
    """The processor seconds that a solver took, and its output if it found a model in time."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        limit = math.ceil(seconds)
        resource.prlimit(child.pid, resource.RLIMIT_CPU, (limit, limit))
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 10, 20, 30, -signal.SIGKILL):
        raise RuntimeError(f"{command} failed with status {child.returncode}")
    taken = usage.ru_utime + usage.ru_stime
    return taken, output if child.returncode in (10, 30) and taken <= seconds else None


def time_solver(command: Command, problem: Problem, seconds: float) -> float:
    taken, output = attempt([*command, problem.aspif], seconds)
    return math.inf if output is None else taken


def time_yalsat(yalsat: str, problem: Problem, seconds: float) -> float:
    """After a model that is not stable, it starts again from another seed."""
    spent, seed = 0.0, 0
    while spent < seconds:
        taken, output = attempt([yalsat, problem.cnf, str(seed)], seconds - spent)
        spent, seed = spent + taken, seed + 1
        if output is None:
            break
        values = (int(word) for line in output.splitlines() if line[:2] == "v " for word in line.split()[1:])
        if problem.is_stable({value for value in values if value > 0}):
            return spent
    return math.inf


def ours(*flags: str | Path) -> Command:
    return [NDPROP, "solve", "-q", "--threads", "1", *flags]


def generate(seed: int, *flags: str) -> str:
    return subprocess.check_output([str(NDPROP), "generate", "--seed", str(seed), *flags], text=True)


def n2l_with_models(count: int, folder: Path, journal: Journal) -> list[str]:
    """The first that clasp, given ten minutes, finds a model of."""

    def has_model(text: str) -> bool:
        return math.isfinite(time_solver(["clasp", "-q"], Problem(text, folder), 600))

    texts: list[str] = []
    seed = 0
    while len(texts) < count:
        text = generate(seed, "--family", "n2l", "--atoms", "200", "--c1", "25")
        if journal.get(f"n2l {seed} has a model", partial(has_model, text)):
            texts.append(text)
        seed += 1
    return texts


@cache
def train_on_sat(folder: Path, epochs: int) -> Path:
    """A policy from programs that are smaller than those it will be given."""
    programs, policy = folder / "sat", folder / f"sat-{epochs}.safetensors"
    programs.mkdir(exist_ok=True)
    rng = random.Random("training")
    for number in range(100):
        (programs / f"{number}.lp").write_text(three_sat(rng, rng.randint(200, 1000), 4.1))
    flags = ["--preset", "messages", "--epochs", str(epochs), "--out", str(policy)]
    subprocess.run([str(NDPROP), "train-policy", str(programs), *flags], check=True, capture_output=True)
    return policy


def race(family: str, solvers: list[str], yalsat: str, journal: Journal) -> Times:
    """`family` is n2l, sat, or the number of atoms of 3-LP programs."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if family == "n2l":
            texts = n2l_with_models(20, folder, journal)
        elif family == "sat":
            texts = [three_sat(random.Random(seed), 3000, 4.1) for seed in range(10)]
        else:
            texts = [generate(seed, "--family", "3lp", "--atoms", family) for seed in range(100)]
        commands: dict[str, Callable[[], Command]] = {
            "ndprop": ours,
            "clasp": lambda: ["clasp", "-q"],
            "trained": lambda: ours("--policy", train_on_sat(folder, 10)),
            "untrained": lambda: ours("--policy", train_on_sat(folder, 0)),
        }

        def seconds(solver: str, text: str) -> float:
            problem = Problem(text, folder)
            if solver == "YalSAT":
                return time_yalsat(yalsat, problem, SECONDS)
            return time_solver(commands[solver](), problem, SECONDS)

        return {
            solver: [
                journal.get(f"{family} {number} {solver}", partial(seconds, solver, text))
                for number, text in enumerate(texts)
            ]
            for solver in solvers
        }
