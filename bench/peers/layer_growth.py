#!/usr/bin/env python3
"""Times examples that each have rules of their own, as their number grows; and small calls."""

import random
import sys
import time
from collections.abc import Callable

import torch
from processes import ROOT

sys.path.insert(0, str(ROOT / "build/python"))
import ndprop  # noqa: E402
from ndprop.neurasp import NeurASP  # noqa: E402
from ndprop.torch import Reasoner  # noqa: E402

ADDITION = "#external digit(0..1, 0..9). sum(A+B) :- digit(0,A), digit(1,B)."
SUDOKU = """nn(sol(81, board), [1,2,3,4,5,6,7,8,9]).
at(P/9, P\\9, N) :- sol(P, board, N).
:- at(R,C,N), at(R,D,N), C != D.
:- at(R,C,N), at(S,C,N), R != S.
:- at(R,C,N), at(S,D,N), R != S, C != D, R/3 = S/3, C/3 = D/3.
"""
EASY_PUZZLE = "003020600900305001001806400008102900700000008006708200002609500800203009005010300"


def seconds(work: Callable[[], object], times: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(times):
        work()
    return (time.perf_counter() - start) / times


def rows() -> None:
    for name, values in [("one R a row", 19), ("a K for each row too", 10**6)]:
        for count in [500, 2000, 20000]:
            texts = [f"id({r}). limit({r % values}). :- sum(S), limit(L), S > L." for r in range(count)]
            layer = Reasoner(ADDITION, ["digit(*,_)"])
            print(f"{name}, {count} rows: {seconds(lambda: layer.prepare(rules=texts)):.2f} s")  # noqa: B023


def puzzles(count: int = 48) -> None:
    """One puzzle, with its digits and its rows of blocks in other orders."""
    rng, observations = random.Random(0), []
    for _ in range(count):
        digits, bands = rng.sample(range(1, 10), 9), rng.sample(range(3), 3)
        cells = "".join(EASY_PUZZLE[27 * band : 27 * band + 27] for band in bands)
        given = [(place, digits[int(cell) - 1]) for place, cell in enumerate(cells) if cell != "0"]
        observations.append("".join(f":- not sol({place}, board, {digit}).\n" for place, digit in given))
    net = torch.nn.Sequential(torch.nn.Linear(1, 9), torch.nn.Softmax(-1))
    model = NeurASP(SUDOKU, {"sol": net}, {"sol": torch.optim.SGD(net.parameters(), 1e-4)})
    data = [{"board": torch.ones(81, 1)}] * count
    print(f"a 9x9 sudoku: {seconds(lambda: model.learn(data, observations, 1)) / count:.3f} s")


def small_calls() -> None:
    calls: dict[str, Callable[[], object]] = {
        "solve": lambda: ndprop.solve("a(1..2)."),
        "query": lambda: ndprop.query("#external a(1..2).", {"a(1)": 0.5, "a(2)": 0.5}),
        "most_probable": lambda: ndprop.most_probable("#external a(1..2).", {"a(1)": 0.5, "a(2)": 0.5}),
    }
    for name, work in calls.items():
        work()
        print(f"{name}: {1000 * seconds(work, 200):.2f} ms")


def addition() -> None:
    """Forward and backward at batch 64, in turns, with labels that change."""
    layer = Reasoner(ADDITION, ["digit(0,_)", "digit(1,_)"], "sum(_)")
    a, b = (torch.rand(64, 10).softmax(1).requires_grad_() for _ in range(2))
    batches = [torch.randint(19, (64,)) for _ in range(100)]
    places = (torch.arange(10)[:, None] + torch.arange(10)).flatten()

    def by_hand(sums: torch.Tensor) -> torch.Tensor:
        pairs = (a[:, :, None] * b[:, None, :]).flatten(1)
        return pairs.new_zeros(64, 19).index_add(1, places, pairs).gather(1, sums[:, None]).log()

    def epoch(logs: Callable[[torch.Tensor], torch.Tensor]) -> Callable[[], object]:
        return lambda: [torch.autograd.grad(logs(sums).mean(), (a, b)) for sums in batches]

    ways = epoch(lambda sums: layer.log_likelihood(a, b, observed=sums)), epoch(by_hand)
    ours, theirs = (
        torch.tensor([[seconds(way) for way in ways] for _ in range(30)]).amin(0) * 1e6 / len(batches)
    )
    print(f"Addition: the layer {ours:.0f} us, by hand {theirs:.0f} us, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    torch.set_num_threads(1)
    parts: list[Callable[[], None]] = [rows, puzzles, small_calls, addition]
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
