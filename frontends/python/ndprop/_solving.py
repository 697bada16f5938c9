"""Stable models and probabilities."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ._library import Error as Error
from ._library import Native, Struct, call, callback, decoded, encoded, ffi, interruptible, lib, load_program

Program = str | os.PathLike[str]
Degrees = Mapping[str, float]
REASONINGS = ("exact", "sampled", "piecewise", "fuzzy")

__version__ = decoded(lib.ndprop_version())


class Bounds(NamedTuple):
    """An atom's probability. The two are equal unless some world has several stable models.

    Attributes:
        lower: Of the worlds in which all stable models have the atom.
        upper: Of the worlds in which some stable model has it.

    Example:
        >>> ndprop.query("#external rain. {wet} :- rain.", {"rain": 0.25})["wet"]
        Bounds(lower=0.0, upper=0.25)
    """

    lower: float
    upper: float


class ProbableModel(NamedTuple):
    """A stable model from `most_probable`.

    Attributes:
        atoms: What the program shows of it.
        log_probability: The natural logarithm of the probability of its facts.

    Example:
        >>> ndprop.most_probable("#external rain.", {"rain": 1})
        [ProbableModel(atoms=['rain'], log_probability=0.0)]
    """

    atoms: list[str]
    log_probability: float


def _count(models: int) -> int:
    if models < 0:
        raise Error(f"models must not be negative, but is {models}")
    return models


def reasoning_named(name: str) -> int:
    if name not in REASONINGS:
        raise Error(f"reasoning: {name!r} is not one of {'|'.join(REASONINGS)}")
    return int(getattr(lib, f"NDPROP_{name.upper()}"))


def solve(program: Program, models: int = 1, seconds: float = 0) -> list[list[str]]:
    """Finds stable models by complete search.

    Args:
        program: Its text in clingo's language or in aspif, or the `pathlib.Path` of a file.
        models: How many to find at most; 0 is all. With #minimize, one optimal model is found, and with
            probabilities the most probable one.
        seconds: A limit on the search; 0 is none.

    Returns:
        For each model, its shown atoms, sorted. The list is empty if there is no model.

    Raises:
        TimeoutError: If `seconds` pass before the answer is settled.

    Example:
        >>> sorted(ndprop.solve("tea :- not coffee. coffee :- not tea.", models=0))
        [['coffee'], ['tea']]
    """
    return interruptible(lambda: _search(program, _count(models), seconds))


def _search(program: Program, wanted: int, seconds: float) -> list[list[str]]:
    handle, found = load_program(program), list[list[str]]()
    optimises = bool(lib.ndprop_program_has_costs(handle.native))
    add_atom = callback("ndprop_on_atom", lambda _index, atom, *_: found[-1].append(decoded(atom)))

    def take(model: Native, _user: Native) -> int:
        if optimises:
            found.clear()
        found.append([])
        call(lib.ndprop_program_show, handle.native, model, add_atom, ffi.NULL)
        found[-1].sort()
        return int(optimises or len(found) != wanted)

    exhausted = ffi.new("int*")
    call(lib.ndprop_solve, handle.native, seconds, callback("ndprop_on_model", take, 0), ffi.NULL, exhausted)
    if not exhausted[0] and (optimises or not found or len(found) != wanted):
        raise TimeoutError(f"the search did not end within {seconds} s")
    return found


def _ask(
    function: Callable[..., int],
    program: Program,
    facts: Degrees | None,
    groups: Iterable[Degrees],
    *more: object,
) -> list[tuple[str | None, float, float]]:
    rows = [
        {"atom": encoded(atom), "degree": degree, "group": number}
        for number, group in enumerate([facts or {}, *groups])
        for atom, degree in group.items()
    ]
    heard = list[tuple[str | None, float, float]]()
    on_atom = callback(
        "ndprop_on_atom",
        lambda _index, atom, lower, upper, _: heard.append((decoded(atom) if atom else None, lower, upper)),
    )

    def work() -> None:
        handle = load_program(program)
        call(function, handle.native, ffi.new("ndprop_fact[]", rows), len(rows), *more, on_atom, ffi.NULL)

    interruptible(work)
    return heard


def query(
    program: Program,
    facts: Degrees | None = None,
    groups: Iterable[Degrees] = (),
    *,
    reasoning: str = "exact",
    optimal: bool = False,
    max_nodes: int = 0,
    samples: int = 0,
    seed: int = 0,
    evidence: Iterable[str] | Mapping[str, bool] = (),
) -> dict[str, Bounds]:
    """The probability of each shown atom, given that there is a stable model.

    Args:
        program: Its text, or a `pathlib.Path`.
        facts: The probabilities of #external atoms that are independent.
        groups: Those of #external atoms of which exactly one in each group is true.
        reasoning: "exact"; or "sampled", which estimates, and gives its error in a warning.
        optimal: Whether only the cheapest models count.
        max_nodes: The budget of exact reasoning; 0 is the default.
        evidence: What is observed: texts such as "wet" and "not rain", or each atom's truth.
        samples, seed: Of the worlds that are drawn; 0 samples is the default.

    Returns:
        The `Bounds` of each shown atom.

    Raises:
        Error: If there is no model, the budget is passed, or too few samples have a model.

    Example:
        >>> text = "#external rain. #external tap(on;off). wet :- rain. wet :- tap(on)."
        >>> wet = ndprop.query(text, {"rain": 0.5}, [{"tap(on)": 0.2, "tap(off)": 0.8}])["wet"]
        >>> round(wet.upper, 6)
        0.6
    """
    if isinstance(evidence, Mapping):
        evidence = [atom if is_true else f"not {atom}" for atom, is_true in evidence.items()]
    literals = list(map(encoded, [evidence] if isinstance(evidence, str) else evidence))
    options = Struct(
        "ndprop_query_options",
        reasoning=reasoning_named(reasoning),
        optimal=optimal,
        max_nodes=max_nodes,
        samples=samples,
        seed=seed,
        evidence=literals,
        evidence_count=len(literals),
    )
    return {
        atom: Bounds(lower, upper)
        for atom, lower, upper in _ask(lib.ndprop_query_with, program, facts, groups, options.native)
        if atom
    }


def most_probable(
    program: Program, facts: Degrees | None = None, groups: Iterable[Degrees] = (), models: int = 1
) -> list[ProbableModel]:
    """The stable models that best fit uncertain facts.

    Args:
        program, facts, groups: As for `query`.
        models: How many to find at most; 0 is all.

    Returns:
        A `ProbableModel` for each, the most probable first.

    Example:
        >>> text = "#external rain. #external tap. :- not rain, not tap."
        >>> ndprop.most_probable(text, {"rain": 0.3, "tap": 0.1})[0].atoms
        ['rain']
    """
    ranking: list[ProbableModel] = []
    for atom, log_probability, _ in _ask(lib.ndprop_most_probable, program, facts, groups, _count(models)):
        if atom is None:
            ranking.append(ProbableModel([], log_probability))
        else:
            ranking[-1].atoms.append(atom)
    return ranking
