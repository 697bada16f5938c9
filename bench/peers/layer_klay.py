#!/usr/bin/env python3
"""Times ndprop.torch beside KLay: a query's log-probability and its gradient, at batch 64.

KLay gets an SDD of the same query, at the best of its thread counts and semirings, without torch.compile.
"""

from __future__ import annotations

import functools
import itertools
import operator
import os
import sys
import timeit
from collections.abc import Callable, Iterable
from typing import Any

import klay
import torch
from processes import ROOT
from pysdd.sdd import SddManager, Vtree
from torch import Tensor

sys.path.insert(0, str(ROOT / "build/python"))
from ndprop.torch import Reasoner  # noqa: E402

BATCH = 64
Literal = Callable[[int, int], Any]  # of a slot and a class


def every(nodes: Iterable[Any]) -> Any:
    return functools.reduce(operator.and_, nodes)


def one_class(atom: Literal, slot: int, chosen: int, classes: int) -> Any:
    return every(atom(slot, c) if c == chosen else ~atom(slot, c) for c in range(classes))


def sums_of(atom: Literal, places: list[int]) -> list[Any]:
    sums: dict[int, Any] = {0: None}
    for slot, place in enumerate(places):
        later: dict[int, Any] = {}
        for (total, node), digit in itertools.product(sums.items(), range(10)):
            own, key = one_class(atom, slot, digit, 10), total + place * digit
            own = own if node is None else node & own
            later[key] = later[key] | own if key in later else own
        sums = later
    return [sums[total] for total in sorted(sums)]


def sum_rule(places: list[int]) -> str:
    total = "+".join(f"{place}*D{slot}" for slot, place in enumerate(places))
    return f"out({total}) :- {', '.join(f'd({slot},D{slot})' for slot in range(len(places)))}."


def sudoku(atom: Literal) -> list[Any]:
    """Cell by cell, which keeps the SDD small on the way."""
    units: list[Callable[[int], object]] = [lambda i: i // 4, lambda i: i % 4, lambda i: (i // 8, i % 4 // 2)]
    parts = []
    for cell in range(16):
        parts.append(functools.reduce(operator.or_, (one_class(atom, cell, c, 4) for c in range(4))))
        others = [other for other in range(cell) if any(unit(cell) == unit(other) for unit in units)]
        parts += [~(atom(cell, c) & atom(other, c)) for other in others for c in range(4)]
    return [every(parts)]


def seconds(step: Callable[[], object]) -> float:
    return min(timeit.repeat(step, number=3, repeat=10)) / 3


def circuit_of(slots: int, classes: int, roots_of: Callable[[Literal], list[Any]]) -> Any:
    manager = SddManager.from_vtree(Vtree(var_count=slots * classes, vtree_type="right"))
    manager.auto_gc_and_minimize_off()
    circuit = klay.Circuit()
    for root in roots_of(lambda slot, c: manager.literal(1 + slot * classes + c)):
        circuit.add_sdd(root)
    return circuit


def layer_of(slots: int, classes: int, rules: str) -> Reasoner:
    inputs = [f"d({slot},_)" for slot in range(slots)]
    return Reasoner(f"#external d(0..{slots - 1},0..{classes - 1}). {rules}", inputs, "out(_)")


def compare(
    name: str, slots: int, classes: int, rules: str, roots_of: Callable[[Literal], list[Any]]
) -> None:
    circuit = circuit_of(slots, classes, roots_of)
    layer = layer_of(slots, classes, rules)
    inputs = [torch.randn(BATCH, classes).softmax(1).requires_grad_() for _ in range(slots)]
    observed = torch.randint(len(layer.values), (BATCH,))

    def ours() -> Tensor:
        return layer.log_likelihood(*inputs, observed=observed)

    def theirs(module: Callable[[Tensor, Tensor], Tensor], semiring: str) -> Tensor:
        weights = torch.cat(inputs, 1)
        if semiring == "log":
            return module(weights.log(), torch.zeros_like(weights))[range(BATCH), observed]
        return module(weights, torch.ones_like(weights))[range(BATCH), observed].log()

    def with_gradient(forward: Callable[[], Tensor]) -> float:
        torch.testing.assert_close(forward(), ours(), atol=1e-3, rtol=1e-3)
        return seconds(lambda: torch.autograd.grad(forward().sum(), inputs))

    times = []
    for threads, semiring in itertools.product({1, os.cpu_count() or 1}, ["log", "real"]):
        torch.set_num_threads(threads)
        module = circuit.to_torch_module(semiring, compile=False)
        times.append(with_gradient(functools.partial(theirs, module, semiring)))
    own = with_gradient(ours)
    print(
        f"{name}: ndprop {own * 1e6:.0f} µs, KLay {min(times) * 1e6:.0f} µs, {min(times) / own:.1f}×",
        flush=True,
    )


if __name__ == "__main__":
    for places in [[1, 1], [10, 1, 10, 1]]:
        roots = functools.partial(sums_of, places=places)
        compare(f"addition of {len(places)} images", len(places), 10, sum_rule(places), roots)
    clash = "clash :- d(I,C), d(J,C), I<J, "
    compare(
        "4×4 sudoku",
        16,
        4,
        f"{clash} I/4=J/4. {clash} I\\4=J\\4. {clash} I/8=J/8, I\\4/2=J\\4/2. out(0) :- not clash.",
        sudoku,
    )
