"""Programs with `::`, from Python."""

import pickle
import unittest

import ndprop
import torch
from ndprop.torch import Reasoner

TEXT = "#external seen. t(0.25)::fault. 0.5::luck. alarm :- seen, not fault. alarm :- fault, luck."


class Probabilistic(unittest.TestCase):
    def test_queries_and_models(self):
        text = "0.3::rain. 0.1::tap. wet :- rain. wet :- tap."
        for evidence in [["wet"], {"wet": True}, "wet"]:
            self.assertAlmostEqual(ndprop.query(text, evidence=evidence)["rain"].upper, 0.3 / 0.37)
        self.assertEqual(ndprop.query(text, evidence={"rain": False, "wet": True})["tap"], (1, 1))
        self.assertEqual(ndprop.solve(text + ":- not wet."), [["rain", "wet"]])
        self.assertEqual(ndprop.most_probable(text + "evidence(wet).", models=2)[1].atoms, ["tap", "wet"])

    def test_values_and_gradients_are_those_of_the_formula(self):
        for logits in [False, True]:
            layer = pickle.loads(pickle.dumps(Reasoner(TEXT, ["seen"], "alarm", logits=logits)))
            seen, weights = torch.tensor([0.2, 0.9], requires_grad=True), torch.tensor([1.0, -3.0])
            fault, given = layer.learnt.sigmoid(), seen.logit() if logits else seen
            alarm = seen * (1 - fault) + fault / 2
            for ours, theirs in [
                (layer(given)[:, 0], alarm),
                (layer.log_likelihood(given, observed=[True, True]), alarm.log()),
                (layer.log_likelihood(given, rules=[":- not alarm.", "x. :- not alarm, x."]), alarm.log()),
                (
                    layer.log_prob(given, world=torch.ones(2), observed=[True, True]),
                    (seen * (1 - fault / 2) / alarm).log(),
                ),
            ]:
                torch.testing.assert_close(ours, theirs)
                grads = [
                    torch.autograd.grad(own @ weights, (seen, layer.learnt), retain_graph=True)
                    for own in (ours, theirs)
                ]
                torch.testing.assert_close(*grads)
            torch.testing.assert_close(
                layer.marginals(given, observed=[True, True]), (seen * (1 - fault / 2) / alarm).detach()
            )

    def test_a_layer_without_inputs_learns_shares(self):
        layer = Reasoner("t(_)::d(1); t(_)::d(2); 0.25::d(3).", output="d(_)")
        optimiser = torch.optim.Adam(layer.parameters(), 0.2)
        for _ in range(200):
            optimiser.zero_grad()
            (-layer.log_likelihood(observed=[1, 1, 2, 3]).mean()).backward()
            optimiser.step()
        self.assertEqual(
            [(head, round(p, 2)) for head, p in layer.probabilities], [("d(1)", 0.5), ("d(2)", 0.25)]
        )
