import contextlib
import io
import unittest

import torch
from ndprop.neurasp import NeurASP
from torch import nn

ADDITION = """
img(i1). img(i2).
addition(A,B,N) :- digit(0,A,N1), digit(0,B,N2), N=N1+N2.
nn(digit(1,X), [2,1,0]) :- img(X).
"""


class Table(nn.Module):
    """Its weights are its outputs, so a step of SGD shows their gradient."""

    def __init__(self, rows):
        super().__init__()
        self.rows = nn.Parameter(torch.tensor(rows))

    def forward(self, index):
        return self.rows[index]


def quietly(call, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        call(*arguments)
    return printed.getvalue()


class Interface(unittest.TestCase):
    def setUp(self):
        self.net = Table([[0.5, 0.3, 0.2], [0.1, 0.6, 0.3]])
        self.model = NeurASP(
            ADDITION, {"digit": self.net}, {"digit": torch.optim.SGD(self.net.parameters(), 0.01)}
        )
        self.data = [{"i1": torch.tensor(0), "i2": torch.tensor(1)}]

    def test_a_step_follows_the_papers_gradient(self):
        before = self.net.rows.detach().clone()
        self.model.learn(self.data, [":- not addition(i1,i2,3)."], 1, smPickle="/nowhere/at/all")
        own = torch.tensor([[0.6, 0.1, 0], [0.3, 0.5, 0]]) / (0.5 * 0.6 + 0.3 * 0.1)
        torch.testing.assert_close(self.net.rows.detach(), before + 0.01 * (2 * own - own.sum(1, True)))

    def test_data_need_only_a_length_and_an_order_and_inputs_only_a_device(self):
        class Graph:
            def __init__(self, index):
                self.index = index

            def to(self, device):
                return self.index.to(device)

        def learnt(data):
            self.setUp()
            self.model.learn(data, [":- not addition(i1,i2,3)."], 2, alpha=0.5)
            return self.net.rows.detach()

        labelled = [{"i1": (torch.tensor(0), {"digit": torch.tensor([1])}), "i2": torch.tensor(1)}]
        expected = learnt(labelled)
        for data in [torch.utils.data.DataLoader(labelled), [{**labelled[0], "i2": Graph(torch.tensor(1))}]]:
            torch.testing.assert_close(learnt(data), expected)

    def test_labels_and_batches(self):
        before = self.net.rows.detach().clone()
        data = [{"i1": (torch.tensor(0), {"digit": torch.tensor([1])}), "i2": torch.tensor(1)}] * 2
        self.model.learn(data, ["", ""], 1, alpha=1, batchSize=2)
        before[0, 1] += 0.01 * 2 / 0.3
        torch.testing.assert_close(self.net.rows.detach(), before)

    def test_inference_and_scores(self):
        (model,) = self.model.infer(self.data[0], ":- addition(i1,i2,3).", self.model.mvpp["program_asp"])
        self.assertIn("addition(i1,i2,2)", model)
        observations = [":- not addition(i1,i2,3).", ":- not addition(i1,i2,2)."]
        self.assertEqual(self.model.testInferenceResults(self.data * 2, observations), 50)
        self.assertEqual(
            quietly(self.model.testConstraint, self.data * 2, observations, [self.model.mvpp["program"]]),
            "The accuracy for constraint 1 is 0.5\n",
        )
        self.assertEqual(self.model.testNN("digit", [(torch.tensor([0, 1]), torch.tensor([0, 0]))]), (50, 50))

    def test_weak_constraints_and_constants(self):
        net, rules = Table([[0.5, 0.5, 0.5]]), "#const k = 1.\n:- #count{I: in(I,k,true)} > k.\n"
        model = NeurASP(
            "nn(in(3, k), [true, false]).\n" + rules,
            {"in": net},
            {"in": torch.optim.SGD(net.parameters(), 0.1)},
        )
        data, observations = [{"k": torch.tensor(0)}], [":~ in(I,k,true). [-I,I]"]
        self.assertIn("is 0.0", quietly(model.testConstraint, data, observations, [rules]))
        model.learn(data, observations, 1, opt=True)
        torch.testing.assert_close(net.rows.detach(), torch.tensor([[0.3, 0.3, 0.7]]))
        self.assertIn("is 1.0", quietly(model.testConstraint, data, observations, [rules]))

    def test_probabilistic_rules_are_learnt(self):
        model = NeurASP("@0.5 heads; @0.5 tails.\n0.9 fair; 0.1 bent.\nwin :- heads.", {}, {})
        model.learn([{}] * 4, [":- not win."] * 3 + [":- win."], 100, lr=0.005)
        self.assertAlmostEqual(model.normalProbs[0][0], 0.75, delta=0.02)
        self.assertEqual(model.normalProbs[1], [0.9, 0.1])

    def test_what_is_not_supported_or_cannot_teach_is_named(self):
        self.assertRaisesRegex(
            NotImplementedError, "sampling", self.model.learn, self.data, [""], 1, method="sampling"
        )
        self.assertRaisesRegex(
            NotImplementedError, "yolo", NeurASP, "nn(label(yolo, img), [cat, dog]).", {}, {}
        )
        self.assertWarnsRegex(
            UserWarning, r"obsList\[0\]", self.model.learn, self.data, [":- not addition(i1,i2,9)."], 1
        )

    def test_pytorchs_settings_are_put_back_and_adam_takes_its_usual_steps(self):
        nets = [Table([[0.5, 0.3, 0.2], [0.1, 0.6, 0.3]]) for _ in range(2)]
        optimizers = [
            torch.optim.Adam(nets[0].parameters()),
            torch.optim.Adam(nets[1].parameters(), fused=False),
        ]
        self.addCleanup(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(2)
        for net, optimizer in zip(nets, optimizers, strict=True):
            NeurASP(ADDITION, {"digit": net}, {"digit": optimizer}).learn(
                self.data, [":- not addition(i1,i2,3)."], 5
            )
        torch.testing.assert_close(nets[0].rows, nets[1].rows)
        self.assertEqual([optimizer.param_groups[0]["fused"] for optimizer in optimizers], [None, False])
        self.assertEqual((torch.get_num_threads(), torch.backends.mkldnn.enabled), (2, True))

    def test_a_network_that_gives_nan_is_named(self):
        self.net.rows.data[1, 0] = float("nan")
        self.assertRaisesRegex(ValueError, "digit gives NaN .* i2", self.model.learn, self.data, [""], 1)

    def test_constraints_with_choices_and_examples_that_differ_only_in_unread_facts(self):
        observations = [f":- not addition(i1,i2,{total}). note({i})." for i, total in enumerate([3, 2, 3, 3])]
        program = self.model.mvpp["program"]
        for text in (program, program + "{ extra }. :- extra, addition(i1,i2,3)."):
            self.assertIn("is 0.75", quietly(self.model.testConstraint, self.data * 4, observations, [text]))
