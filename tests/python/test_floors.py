"""No floor or overflow passes for a result, and what is drawn follows from the seed and the row."""

import math
import unittest
import warnings

import ndprop
import numpy as np
import torch
from ndprop.torch import Reasoner

ADDITION = "#external d(0..1,0..2). sum(A+B) :- d(0,A), d(1,B).", ["d(0,_)", "d(1,_)"], "sum(_)"
THIRDS = torch.full((3, 3), 1 / 3)


class Floors(unittest.TestCase):
    def test_a_likelihood_too_small_to_estimate_is_called_a_floor(self):
        text, inputs = "#external a(1..40). :- a(I).", [f"a({i})" for i in range(1, 41)]
        degrees = [torch.tensor([0.0, 0.5])] * 40
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            self.assertAlmostEqual(
                float(Reasoner(text, inputs).log_likelihood(*degrees)[1]), 40 * math.log(0.5), places=4
            )
        for reasoning in ["sampled", "fuzzy"]:
            with self.assertWarnsRegex(UserWarning, "example 1: .*is a floor"):
                Reasoner(text, inputs, reasoning=reasoning).log_likelihood(*degrees)
        with self.assertWarnsRegex(UserWarning, "example 1: its outputs are unknown"):
            Reasoner(text + "b :- not a(1).", inputs, "b", reasoning="sampled")(*degrees)

    def test_impossible_rules_are_named_in_every_reasoning(self):
        for reasoning in ["exact", "sampled", "fuzzy"]:
            layer, rules = Reasoner(*ADDITION, reasoning=reasoning), ["", ":- not sum(99).", ""]
            self.assertRaisesRegex(
                ndprop.Error, "example 1: .*impossible", layer.log_likelihood, THIRDS, THIRDS, rules=rules
            )
            self.assertRaisesRegex(
                ndprop.Error, "example 1: .*no stable model", layer, THIRDS, THIRDS, rules=rules
            )

    def test_rounding_is_named(self):
        layer = Reasoner("#external c(0..1). y(C) :- c(C).", ["c(_)"], "y(_)")
        with self.assertRaisesRegex(ndprop.Error, "example 1: .*rounding"):
            layer.log_likelihood(torch.tensor([[1.0, 0], [88, 0]]).softmax(1), observed=[1, 1])
        with self.assertRaisesRegex(ndprop.Error, "example 0: .*rounding"):
            Reasoner("#external a. :- a.", ["a"]).log_likelihood(
                torch.tensor([1 - 1e-9], dtype=torch.float64)
            )
        logits = torch.tensor([[1.0, 0], [12, 0]], dtype=torch.float16, requires_grad=True)
        with self.assertWarnsRegex(UserWarning, "example 1: its gradient is beyond float16"):
            layer.log_likelihood(logits.softmax(1), observed=[1, 1])
        layer.log_likelihood(logits.softmax(1, torch.float32), observed=[1, 1]).sum().backward()
        torch.testing.assert_close(logits.grad[1], torch.tensor([-1.0, 1]).half())

    def test_too_many_samples_are_named(self):
        for samples in [2**31 - 1, 2**32 + 1]:
            self.assertRaisesRegex(
                ndprop.Error, "samples", Reasoner, *ADDITION, reasoning="sampled", samples=samples
            )

    def test_values_that_hold_together_draw_a_warning(self):
        with self.assertWarnsRegex(UserWarning, "not exclusive"):
            Reasoner(
                "#external h(0..1,0..1). wins(P) :- h(P,A), h(1-P,B), A >= B.",
                ["h(0,_)", "h(1,_)"],
                "wins(_)",
            )

    def test_draws_follow_from_the_seed_and_the_row(self):
        choice = ADDITION[0].replace("sum(A+B) :-", "a :- not b. b :- not a. sum(A+B) :- a,")
        for layer in [
            Reasoner(*ADDITION, reasoning="sampled"),
            Reasoner(choice, *ADDITION[1:], reasoning="fuzzy", lanes=1),
        ]:

            def logs(labels, layer=layer):
                torch.manual_seed(0)
                return layer.log_likelihood(THIRDS, THIRDS, observed=labels).tolist()

            first, other = logs([2, 2, 2]), logs([0, 1, 2])
            self.assertEqual(logs([2, 2, 2]), first)
            self.assertEqual(other[2], first[2])
            self.assertGreater(len(set(first)), 1)

    def test_labels_in_any_wrapping(self):
        layer, sums = Reasoner(*ADDITION), torch.tensor([0, 1, 2])
        for observed in [
            list(sums),
            sums[:, None],
            list(sums[:, None]),
            sums.numpy(),
            np.array([[0], [1], [2]]),
        ]:
            torch.testing.assert_close(
                layer.log_likelihood(THIRDS, THIRDS, observed=observed).exp(), (sums + 1) / 9
            )
