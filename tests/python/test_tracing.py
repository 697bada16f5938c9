"""The layer under torch.compile, torch.func and torch.export."""

import io
import unittest

import ndprop
import torch
from ndprop.torch import Reasoner
from torch._dynamo.testing import CompileCounterWithBackend

TEXT = "#external d(0..19). y(D) :- d(D).", ["d(_)"], "y(_)"
STEPS = 12  # PyTorch gives up after eight graphs


class Tracing(unittest.TestCase):
    def setUp(self):
        torch.manual_seed(0)
        torch._dynamo.reset()
        self.layer, self.logits = Reasoner(*TEXT), torch.randn(2, 20, requires_grad=True)

    def graphs_for(self, argument, value_at, fullgraph=False):
        """How many have been compiled after each step."""

        def loss(logits, value):
            if argument == "rules":
                return -self.layer.log_likelihood(logits.softmax(1), rules=value).mean()
            return -self.layer.log_likelihood(logits.softmax(1), observed=value).mean()

        counter, counts = CompileCounterWithBackend("aot_eager"), []
        compiled = torch.compile(loss, backend=counter, fullgraph=fullgraph)
        for step in range(STEPS):
            labels = [step + 2, step + 3]
            results = (
                compiled(self.logits, value_at(labels)),
                torch.nn.functional.cross_entropy(self.logits, torch.tensor(labels)),
            )
            torch.testing.assert_close(
                *[(result, torch.autograd.grad(result, self.logits)) for result in results]
            )
            counts.append(counter.frame_count)
        torch._dynamo.reset()
        return counts

    def test_new_rules_and_labels_compile_nothing_anew(self):
        def rules(labels):
            return [f":- not y({label})." for label in labels]

        numbers = self.layer.prepare(rules=rules(range(20)))
        for counts in [
            self.graphs_for("rules", rules),
            self.graphs_for("observed", list),
            self.graphs_for("rules", lambda labels: numbers[labels], fullgraph=True),
        ]:
            self.assertEqual(counts, counts[:1] * STEPS)
        # PyTorch takes a number for a constant until it has changed once.
        self.assertEqual(self.graphs_for("observed", list, fullgraph=True), [1] + [2] * (STEPS - 1))

    def test_constant_rules_fit_in_a_full_graph(self):
        compiled = torch.compile(
            lambda p: self.layer(p, rules=[":- d(0).", ""]), backend="aot_eager", fullgraph=True
        )
        self.assertEqual((compiled(self.logits.softmax(1))[:, 0] == 0).tolist(), [True, False])

    def test_torch_func_grad(self):
        labels = torch.tensor([3, 7])
        expected = torch.func.grad(lambda x: x.log_softmax(1)[[0, 1], labels].sum())(self.logits)
        for function in [
            lambda x: self.layer.log_likelihood(x.softmax(1), observed=labels).sum(),
            lambda x: self.layer.log_likelihood(x.softmax(1), rules=[":- not y(3).", ":- not y(7)."]).sum(),
            lambda x: self.layer(x.softmax(1))[[0, 1], labels].log().sum(),
        ]:
            gradient = torch.func.grad(function)
            torch.testing.assert_close(gradient(self.logits), expected)
            with self.assertRaisesRegex(ndprop.Error, "no second derivatives"):
                torch.func.grad(lambda x, gradient=gradient: gradient(x)[0, 0])(self.logits)

    def test_an_exported_graph_without_its_layer_is_named(self):
        degrees, saved = self.logits.softmax(1).detach(), io.BytesIO()
        torch.export.save(torch.export.export(self.layer, (degrees,)), saved)
        loaded = torch.export.load(io.BytesIO(saved.getvalue())).module()
        torch.testing.assert_close(loaded(degrees), degrees)
        del type(self.layer._engines)._by_number[self.layer._engines.number]  # as in another process
        self.assertRaisesRegex(ndprop.Error, "not in this process", loaded, degrees)
