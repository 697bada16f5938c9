"""Stable models and probabilities. A program is its text, or a pathlib.Path."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from ctypes import byref, c_double, c_int, c_size_t, c_void_p
from typing import NamedTuple

from ._library import Error, Fact, OnAtom, OnModel, calls, encoded, library, load_program

Program = str | os.PathLike[str]
Degrees = Mapping[str, float]


class Bounds(NamedTuple):
    """They are equal unless some world has several stable models."""

    lower: float
    upper: float


class ProbableModel(NamedTuple):
    atoms: list[str]
    log_probability: float


def _count(models: int) -> int:
    if models < 0:
        raise Error(f"models must not be negative, but is {models}")
    return models


def solve(program: Program, models: int = 1, seconds: float = 0) -> list[list[str]]:
    """The shown atoms of up to so many stable models (0: all); with #minimize, of one optimal model.

    It raises TimeoutError if `seconds` pass before that is settled.
    """
    handle, found, wanted = load_program(program), list[list[str]](), _count(models)
    optimises = bool(library.ndprop_program_has_costs(handle))
    add_atom = OnAtom(lambda _index, atom, *_: found[-1].append(atom.decode()))

    def take(model: int) -> int:
        if optimises:
            found.clear()
        found.append([])
        calls.call(library.ndprop_program_show, handle, c_void_p(model), add_atom, None)
        return int(optimises or len(found) != wanted)

    listener, exhausted = calls.listener(take, 0), c_int()
    calls.call(
        library.ndprop_solve,
        handle,
        c_double(seconds),
        OnModel(lambda model, _: listener(model)),
        None,
        byref(exhausted),
    )
    if not exhausted and (optimises or not found or len(found) != wanted):
        raise TimeoutError(f"the search did not end within {seconds} s")
    return [sorted(atoms) for atoms in found]


def _ask(
    function: Callable[..., int],
    program: Program,
    facts: Degrees | None,
    groups: Iterable[Degrees],
    *more: object,
) -> list[tuple[bytes | None, float, float]]:
    rows = [
        Fact(encoded(atom), degree, number)
        for number, group in enumerate([facts or {}, *groups])
        for atom, degree in group.items()
    ]
    heard: list[tuple[bytes | None, float, float]] = []
    on_atom = OnAtom(lambda _index, atom, lower, upper, _: heard.append((atom, lower, upper)))
    calls.call(
        function, load_program(program), (Fact * len(rows))(*rows), c_size_t(len(rows)), *more, on_atom, None
    )
    return heard


def query(
    program: Program, facts: Degrees | None = None, groups: Iterable[Degrees] = ()
) -> dict[str, Bounds]:
    """The exact probability of each shown atom, given that there is a stable model.

    `facts` are independent #external atoms; of each of the `groups`, exactly one is true.
    """
    return {
        atom.decode(): Bounds(lower, upper)
        for atom, lower, upper in _ask(library.ndprop_query, program, facts, groups)
        if atom
    }


def most_probable(
    program: Program, facts: Degrees | None = None, groups: Iterable[Degrees] = (), models: int = 1
) -> list[ProbableModel]:
    """So many stable models (0: all), the most probable first. The facts are as for `query`."""
    ranking: list[ProbableModel] = []
    for atom, log_probability, _ in _ask(
        library.ndprop_most_probable, program, facts, groups, c_size_t(_count(models))
    ):
        if atom is None:
            ranking.append(ProbableModel([], log_probability))
        else:
            ranking[-1].atoms.append(atom.decode())
    return ranking
