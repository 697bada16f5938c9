"""Whole tensors, logits, and the questions about worlds, against sums over all of them."""

import itertools
import pickle
import unittest

import ndprop
import torch
from ndprop._torch_ops import Call
from ndprop.torch import Reasoner

TEXT = """#external d((1;10;2), (a;b;c)). #external on(0..1, (x;y)).
:- d(1,V), d(2,V). :- on(0,K), not on(1,K). same :- d(1,V), d(10,V)."""
INPUTS = ["d(*,_)", "on(*,*)"]
WORLDS = [
    (digits, ons)
    for digits in itertools.product(range(3), repeat=3)
    for ons in itertools.product(range(2), repeat=4)
    if digits[0] != digits[1] and ons[0] <= ons[2] and ons[1] <= ons[3]
]
DIGITS, ONS = (torch.tensor([world[part] for world in WORLDS]) for part in range(2))


def log_posterior(d, on, allowed=None):
    """[batch, world]."""
    scores = d.double()[:, range(3), DIGITS].sum(2) + on.double().flatten(1) @ ONS.double().T
    return (scores if allowed is None else scores.masked_fill(~allowed, -1e9)).log_softmax(1)


class Questions(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.layer = Reasoner(TEXT, INPUTS, "same", logits=True)

    def setUp(self):
        torch.manual_seed(0)
        self.d, self.on = torch.randn(5, 3, 3, requires_grad=True), torch.randn(5, 2, 2, requires_grad=True)
        self.world = DIGITS[7].expand(5, 3), ONS[7].view(2, 2).expand(5, 2, 2)

    def assert_same(self, actual, expected):
        results = [
            (out.float(), torch.autograd.grad(out.sum(), [self.d, self.on], retain_graph=True))
            for out in (actual, expected)
        ]
        torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)

    def test_axes_are_in_the_order_of_their_values(self):
        self.assertEqual(self.layer.axes, [[[1, 2, 10]], [[0, 1], ["x", "y"]]])
        with self.assertRaisesRegex(ndprop.Error, "only 2 of the 4 places"):
            Reasoner("#external p(1,1). #external p(2,2).", ["p(*,*)"])
        with self.assertRaisesRegex(ndprop.Error, r"p\(2,_\) has other classes than p\(1,_\)"):
            Reasoner("#external p(1,0..1). #external p(2,0..2).", ["p(*,_)"])

    def test_each_is_a_sum_over_worlds_from_logits_or_probabilities(self):
        plain = Reasoner(TEXT, INPUTS, "same")
        logs = log_posterior(self.d, self.on)
        for layer, inputs in [
            (self.layer, (self.d, self.on)),
            (pickle.loads(pickle.dumps(self.layer)), (self.d, self.on)),
            (plain, (self.d.softmax(2), self.on.sigmoid())),
        ]:
            self.assert_same(layer.log_prob(*inputs, world=self.world), logs[:, 7])
            unseen = torch.full((2, 2), -1)
            self.assert_same(
                layer.log_prob(*inputs, world=(DIGITS[7], unseen)),
                logs[:, (DIGITS[7] == DIGITS).all(1)].logsumexp(1),
            )
            self.assert_same(layer.entropy(*inputs), -(logs * logs.exp()).sum(1))
            self.assert_same(layer(*inputs)[:, 0], logs[:, DIGITS[:, 0] == DIGITS[:, 2]].exp().sum(1))
            p = logs.exp().float()
            torch.testing.assert_close(
                layer.marginals(*inputs),
                (torch.einsum("bw,wsc->bsc", p, torch.eye(3)[DIGITS]), (p @ ONS.float()).view(5, 2, 2)),
            )

    def test_the_likeliest_world_keeps_the_evidence_with_circuits_or_without(self):
        observed, rules = [True, False] * 2 + [True], ["", ":- on(1,x)."] * 2 + [""]
        allowed = (DIGITS[:, 0] == DIGITS[:, 2]) == torch.tensor(observed)[:, None]
        allowed[1::2] &= ONS[:, 2] == 0
        best = log_posterior(self.d, self.on, allowed).argmax(1)
        for options in [{}, {"max_nodes": 2}, {"reasoning": "sampled"}]:
            layer = Reasoner(TEXT, INPUTS, "same", logits=True, **options)
            torch.testing.assert_close(
                layer.most_probable(self.d, self.on, observed=observed, rules=rules),
                (DIGITS[best], ONS[best].view(5, 2, 2)),
            )
        with self.assertRaisesRegex(ndprop.Error, "need exact reasoning"):
            layer.marginals(self.d, self.on)

    def test_samples_have_their_frequencies_and_follow_the_seed(self):
        digits, ons = self.layer.sample(self.d, self.on, count=4000)
        is_world = (digits[:, :, None] == DIGITS).all(3) & (ons.flatten(2)[:, :, None] == ONS).all(3)
        self.assertTrue(is_world.any(2).all())
        p = log_posterior(self.d, self.on).exp()
        self.assertTrue(((is_world.double().mean(0) - p).abs() < 5 * (p / 4000).sqrt() + 0.002).all())
        draws = []
        for seed in [1, 1, 2]:
            torch.manual_seed(seed)
            draws.append(self.layer.sample(self.d, self.on, count=9)[0].tolist())
        self.assertTrue(draws[0] == draws[1] != draws[2])

    def test_nothing_underflows_and_a_tensor_without_a_batch_is_shared(self):
        d, on = self.d * 300, self.on[0] * 300
        logs = log_posterior(d, on.expand(5, 2, 2))
        actual, expected = self.layer.log_prob(d, on, world=self.world), logs[:, 7]
        self.assertLess(expected.min(), -200)
        self.assert_same(actual / 300, expected / 300)
        layer = Reasoner("#external a. :- not a.", ["a"], logits=True)
        self.assertAlmostEqual(layer.log_likelihood(torch.tensor(-1e4)).item(), -1e4, delta=0.01)

    def test_what_is_wrong_is_named(self):
        for cause, world in [
            ("example 0, slot 1: its world has 3", (torch.tensor([0, 3, 0]), self.world[1])),
            (r"world 1 has the shape \[5, 4\]", (self.world[0], torch.zeros(5, 4))),
            ("a tensor for each of the 2 inputs", self.world[0]),
        ]:
            with self.assertRaisesRegex(ndprop.Error, cause):
                self.layer.log_prob(self.d, self.on, world=world)
        with self.assertRaisesRegex(ndprop.Error, "infinite logit"):
            Reasoner(TEXT, INPUTS, "same", logits=True, reasoning="sampled")(self.d, self.on / 0)
        with self.assertRaisesRegex(ndprop.Error, "NaN is not a logit"):
            self.layer.entropy(self.d * torch.nan, self.on)
        with self.assertRaisesRegex(ndprop.Error, "example 0: every world with a model has probability 0"):
            Reasoner("#external a. :- not a.", ["a"]).most_probable(torch.zeros(1))

    def test_gradcheck_opcheck_and_compile_hold(self):
        def both(d, on):
            return self.layer.entropy(d, on) + self.layer.log_prob(d, on, world=self.world)

        doubles = [own.detach().double().requires_grad_() for own in (self.d, self.on)]
        self.assertTrue(torch.autograd.gradcheck(both, doubles, eps=1e-2, atol=2e-3))
        self.assert_same(
            torch.compile(both, backend="aot_eager", fullgraph=True)(self.d, self.on), both(self.d, self.on)
        )
        for ask in [self.layer.marginals, self.layer.most_probable]:
            compiled = torch.compile(ask, backend="aot_eager", fullgraph=True)
            torch.testing.assert_close(compiled(self.d, self.on), ask(self.d, self.on))
        for operator, question in [("likelihood", 1), ("answers", 2), ("answers", 3)]:
            inputs = [own.detach().flatten(1).requires_grad_(question == 1) for own in (self.d, self.on)]
            call = Call(inputs, None, None, self.layer._engines.number, None, question=question, draws=1)
            torch.library.opcheck(getattr(torch.ops.ndprop, operator).default, tuple(call))
