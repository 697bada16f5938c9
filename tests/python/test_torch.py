import copy
import pickle
import unittest

import ndprop
import torch
from ndprop._torch_ops import Call
from ndprop.torch import Reasoner

ADDITION = "#external d(0..1,0..2). sum(A+B) :- d(0,A), d(1,B). #show sum/1."
INPUTS = ["d(0,_)", "d(1,_)"]


def degrees(batch=4, classes=3, dtype=torch.float32):
    return torch.randn(batch, classes, dtype=dtype).softmax(1).requires_grad_()


def convolved(a, b):
    return torch.stack([sum(a[:, i] * b[:, s - i] for i in range(3) if 0 <= s - i < 3) for s in range(5)], 1)


class Layer(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.layer = Reasoner(ADDITION, INPUTS, "sum(_)")

    def setUp(self):
        torch.manual_seed(0)

    def assert_same_with_gradients(self, actual, expected, inputs, tolerance=1e-5):
        weights = torch.randn_like(expected)
        grads = [torch.autograd.grad(out, inputs, weights, retain_graph=True) for out in (actual, expected)]
        torch.testing.assert_close([actual, *grads[0]], [expected, *grads[1]], atol=tolerance, rtol=tolerance)

    def test_pieces_that_cover_all_labels_add_up_to_one_and_the_search_answers(self):
        text = "#external d(0..13,0..13). clash :- d(I,V), d(J,V), I < J. ok :- not clash."
        layer = Reasoner(text, [f"d({i},_)" for i in range(14)], "ok", reasoning="piecewise")
        sure = (12 * torch.stack([torch.eye(14), torch.eye(14)[[1, *range(1, 14)]]], 1)).softmax(2)
        # Each of some hundred pieces has the rounding of a softmax.
        both = [layer.log_likelihood(*sure, observed=[truth] * 2).exp() for truth in (True, False)]
        torch.testing.assert_close(sum(both), torch.ones(2), atol=1e-3, rtol=0)
        torch.testing.assert_close(both[0], torch.tensor([1.0, 0.0]), atol=0.01, rtol=0)
        self.assertEqual(layer(*sure).tolist(), [[1], [0]])

    def test_it_is_the_convolution_whatever_order_observations_come_in(self):
        self.assertEqual(self.layer.values, [0, 1, 2, 3, 4])
        for batch in [1, 1, 2, 1, 40, 3]:
            a, b, sums = degrees(batch), degrees(batch), torch.randint(5, (batch,))
            self.assert_same_with_gradients(self.layer(a, b), convolved(a, b), (a, b))
            expected = convolved(a, b)[range(batch), sums].log()
            for given in [
                {"observed": sums},
                {"observed": sums.tolist()},
                {"rules": [f":- not sum({s})." for s in sums.tolist()]},
            ]:
                self.assert_same_with_gradients(self.layer.log_likelihood(a, b, **given), expected, (a, b))
        self.assertEqual(self.layer(degrees(0), degrees(0)).shape, (0, 5))

    def test_gradcheck_and_opcheck(self):
        a, b, sums = degrees(dtype=torch.float64), degrees(dtype=torch.float64), torch.tensor([0, 2, 2, 3])
        # It computes in 32 bits, so the steps are large.
        for function in [self.layer, lambda a, b: self.layer.log_likelihood(a, b, observed=sums)]:
            self.assertTrue(torch.autograd.gradcheck(function, (a, b), eps=1e-3, atol=1e-3, rtol=1e-2))
        arguments = tuple(Call([degrees(), degrees()], None, None, self.layer._engines.number, None, sums))
        torch.library.opcheck(torch.ops.ndprop.degrees, arguments)
        torch.library.opcheck(torch.ops.ndprop.likelihood, arguments)

    def test_compiled_pickled_strided_and_half(self):
        a, b, sums = degrees(), degrees(), torch.tensor([0, 2, 2, 3])

        def both(a, b):
            return self.layer(a, b)[:, 1] + self.layer.log_likelihood(a, b, observed=sums)

        self.assert_same_with_gradients(
            torch.compile(both, fullgraph=True, backend="aot_eager")(a, b), both(a, b), (a, b)
        )
        for twin in [pickle.loads(pickle.dumps(self.layer)), copy.deepcopy(self.layer)]:
            self.assert_same_with_gradients(twin(a.t().contiguous().t(), b), convolved(a, b), (a, b))
        half = self.layer(a.bfloat16(), b.bfloat16())
        self.assertEqual(half.dtype, torch.bfloat16)
        self.assert_same_with_gradients(half.float(), convolved(a, b), (a, b), 0.03)

    def test_lone_atoms_constraints_and_words(self):
        text = "#external rain. #external tap(on;off). wet :- rain. wet :- tap(on). :- not wet."
        text += "why(sky) :- rain. why(tap) :- not rain."
        layer, rain, tap = (
            Reasoner(text, ["rain", "tap(_)"], "why(_)"),
            torch.rand(4, requires_grad=True),
            degrees(classes=2),
        )
        self.assertEqual((layer.classes[1], layer.values), (["off", "on"], ["sky", "tap"]))
        joint = torch.stack([rain, (1 - rain) * tap[:, 1]], 1)
        self.assert_same_with_gradients(layer(rain, tap), joint / joint.sum(1, True), (rain,))
        self.assert_same_with_gradients(
            layer.log_likelihood(rain, tap, observed=["tap"] * 4), joint[:, 1].log(), (rain,)
        )

    def test_declared_networks_and_the_other_reasonings(self):
        text = "nn(d(2,i), [0,1,2]). sum(A+B) :- d(0,i,A), d(1,i,B)."
        a, b = degrees(), degrees()
        self.assert_same_with_gradients(
            Reasoner(text, output="sum(_)", reasoning="fuzzy")(a, b), convolved(a, b), (a, b)
        )
        sampled = Reasoner(text, output="sum(_)", reasoning="sampled", samples=1 << 16)
        torch.testing.assert_close(sampled(a, b), convolved(a, b), atol=0.01, rtol=0)
        self.assertRaisesRegex(ndprop.Error, "no gradient", sampled(a, b).sum().backward)

    def test_ndprops_weights_have_gradients(self):
        layer = Reasoner(
            "#external r. a :- not b, r. b :- not a.", ["r"], "a", reasoning="fuzzy", hidden=2, lanes=1
        )
        r, weights = torch.rand(3), torch.tensor([1.0, -2.0, 1.0])
        for function in [
            lambda: layer(r)[:, 0],
            lambda: layer.log_likelihood(r, observed=[True, False, True]),
        ]:

            def objective(function=function):
                torch.manual_seed(1)
                return function() @ weights

            (grad,) = torch.autograd.grad(objective(), layer.policy)
            step = 0.01 * grad / grad.norm()
            with torch.no_grad():
                layer.policy += step
                above = objective()
                layer.policy -= 2 * step
                self.assertAlmostEqual(float((above - objective()) / 0.02 / grad.norm()), 1, delta=0.02)

    def test_errors_name_the_argument_and_the_example(self):
        good, layer = degrees().detach(), self.layer

        def spoilt(value):
            return good.index_put((torch.tensor(2), torch.tensor(0)), torch.tensor(value))

        for words, call in [
            (r"input 1 \(d\(1,_\)\) has the shape \[4, 2\]", lambda: layer(good, good[:, :2])),
            ("takes 2 inputs", lambda: layer(good)),
            ("input 1.*example 2: NaN", lambda: layer(good, spoilt(float("nan")))),
            ("input 0.*example 2: 1.5 is not", lambda: layer(spoilt(1.5), good)),
            ("input 0.*example 0.*add up", lambda: layer(good / 2, good)),
            (
                "observed, example 1.*cannot derive 7",
                lambda: layer.log_likelihood(good, good, observed=torch.tensor([0, 7, 0, 0])),
            ),
            (
                "example 3.*impossible",
                lambda: layer.log_likelihood(good, good, rules=["", "", "", ":- not sum(9)."]),
            ),
            ("the input e\\(_\\)", lambda: Reasoner(ADDITION, ["e(_)"])),
            ("logic is for fuzzy", lambda: Reasoner(ADDITION, INPUTS, logic="godel")),
        ]:
            self.assertRaisesRegex(ndprop.Error, words, call)
