"""Examples with their own structure, against a layer whose program has that one example's text."""

import os
import pickle
import random
import signal
import unittest
import warnings
from pathlib import Path

import ndprop
import torch
from ndprop.torch import Reasoner

GRAPH = """#external open(0..3). #defined edge/3. #defined from/1. #defined to/1.
at(X) :- from(X). at(Y) :- at(X), edge(E, X, Y), open(E).
out(N) :- to(X), at(X), N = #count { Y : at(Y) }. out(0) :- to(X), not at(X).
"""
SHIFT = "#external d(0..1). out(X + K) :- d(X), k(K)."


def story(rng):
    names = rng.sample(["ann", "bob", '"Cy"', "dee", '"Ed"', "flo", "7"], 4)
    edges = [f"edge({e}, {rng.choice(names)}, {rng.choice(names)})." for e in range(rng.randrange(5))]
    more = rng.choice(
        ["", "", ":- open(0), open(1).", f"at({names[2]}) :- not open(3).", "{ at(9) } :- #false."]
    )
    return " ".join([*edges, f"from({names[0]}). to({names[1]}).", more])


def by_value(layer, row):
    return {value: round(p, 4) for value, p in zip(layer.values, row.tolist(), strict=False) if p > 1e-6}


def grounders():
    children = " ".join(path.read_text() for path in Path("/proc/self/task").glob("*/children")).split()
    return [int(child) for child in children if b"clingo_main" in Path(f"/proc/{child}/cmdline").read_bytes()]


class OwnRules(unittest.TestCase):
    def setUp(self):
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore")

    def test_each_example_is_as_if_it_were_the_program(self):
        rng = random.Random(1)
        for program in [
            GRAPH,
            GRAPH + ":- from(X), to(Y), X < Y, open(2).",
            GRAPH + "out(X) :- at(X), open(3).",
        ]:
            layer = Reasoner(program, ["open(*)"], "out(_)")
            for batch in [1, 30, 50]:
                texts, degrees = [story(rng) for _ in range(batch)], torch.rand(batch, 4)
                for text, own, row in zip(texts, degrees, layer(degrees, rules=texts), strict=True):
                    alone = Reasoner(program + text, ["open(*)"], "out(_)")
                    got, expected = by_value(layer, row), by_value(alone, alone(own[None])[0])
                    self.assertEqual(got.keys(), expected.keys(), text)
                    for value, p in expected.items():
                        self.assertAlmostEqual(got[value], p, delta=2e-4, msg=text)

    def test_values_come_with_the_rules_and_are_saved(self):
        layer, d = Reasoner(SHIFT, ["d(_)"], "out(_)"), torch.tensor([[0.25, 0.75]], requires_grad=True)
        first = layer(d, rules=["k(5)."])
        self.assertEqual((layer.values, first.tolist()), ([5, 6], [[0.25, 0.75]]))
        self.assertAlmostEqual(layer.log_likelihood(d, observed=[2], rules=["k(1)."]).exp().item(), 0.75)
        self.assertEqual(layer.values, [5, 6, 1, 2])
        first[0, 0].backward()  # of two values, though there are now four
        self.assertAlmostEqual((d.grad[0, 0] - d.grad[0, 1]).item(), 1)
        copy = pickle.loads(pickle.dumps(layer))
        self.assertEqual(copy(d, rules=["k(6)."]).tolist(), [[0, 0.25, 0, 0, 0.75]])
        self.assertEqual((copy.values, layer.values), ([5, 6, 1, 2, 7], [5, 6, 1, 2]))

    def test_a_lone_output_and_what_is_refused(self):
        layer = Reasoner("#external a. ok :- a, k(_).", ["a"], "ok")
        self.assertEqual(layer(torch.tensor([0.5, 0.5]), rules=["k(1).", ""]).tolist(), [[0.5], [0]])
        with self.assertRaisesRegex(ndprop.Error, "no such predicate"):
            Reasoner(SHIFT, ["d(_)"], "uot(_)")
        layer = Reasoner(SHIFT + "#external d(X) : more(X).", ["d(_)"], "out(_)")
        for text, cause in [
            ("more(2).", r"new atom d\(2\)"),
            ("d(0).", r"derive d\(0\)"),
            ("k(ann) k.", "rules:2"),
        ]:
            with self.assertRaisesRegex(ndprop.Error, cause):
                layer(torch.full((2, 2), 0.5), rules=["k(0).", text])

    def test_what_a_small_cache_has_forgotten_is_made_again(self):
        layer = Reasoner(
            "#external d(0..1, 0..9). s(A + B) :- d(0, A), d(1, B).", ["d(*,_)"], cache_megabytes=1
        )
        degrees, sums = torch.rand(2, 10).softmax(1), torch.arange(10)[:, None] + torch.arange(10)
        pairs = degrees[0, :, None] * degrees[1]
        for first in [*range(1, 1200, 100), 1]:
            masks = range(first, first + 100)
            texts = ["".join(f":- s({s})." for s in range(11) if mask >> s & 1) for mask in masks]
            expected = torch.stack([pairs[(mask >> sums) & 1 == 0].sum() for mask in masks])
            torch.testing.assert_close(layer.log_likelihood(degrees, rules=texts).exp(), expected)


class LiveGrounder(unittest.TestCase):
    def test_one_serves_many_calls_and_is_replaced_when_it_dies(self):
        ndprop.solve("a(1..2).")
        (first,) = grounders()
        self.assertEqual(ndprop.solve("#const n = 2. b(n)."), [["b(2)"]])
        self.assertEqual((ndprop.solve("b(n;n)."), grounders()), ([["b(n)"]], [first]))
        os.kill(first, signal.SIGKILL)
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
        with self.assertRaisesRegex(ndprop.Error, "unsafe"):
            ndprop.solve("a(X).")
        self.assertEqual(ndprop.solve("a(1..1)."), [["a(1)"]])

    def test_a_fork_leaves_its_parent_s_alone(self):
        ndprop.solve("a(1..2).")
        before = grounders()
        if (child := os.fork()) == 0:
            os._exit(ndprop.solve("c(1..1).") != [["c(1)"]])
        self.assertEqual(os.waitpid(child, 0)[1], 0)
        self.assertEqual((ndprop.solve("d(1..1)."), grounders()), ([["d(1)"]], before))
