import doctest
import inspect
import unittest

import ndprop
import torch
from ndprop.neurasp import NeurASP
from ndprop.torch import Reasoner


def public_things():
    """In the order of their definitions, as a class's examples go on from one another."""
    yield from (getattr(ndprop, name) for name in ndprop.__all__ if name != "__version__")
    for kind in [Reasoner, NeurASP]:
        yield kind
        yield from (thing for name, thing in vars(kind).items() if name[0] != "_" and name != "extra_repr")


class Docstrings(unittest.TestCase):
    def test_each_public_name_explains_its_arguments_and_has_an_example_that_runs(self):
        torch.manual_seed(0)
        names = {"ndprop": ndprop, "torch": torch, "nn": torch.nn, "Reasoner": Reasoner, "NeurASP": NeurASP}
        for thing in public_things():
            with self.subTest(repr(thing)):
                text, report = inspect.getdoc(thing), []
                if inspect.isfunction(thing) or thing in (Reasoner, NeurASP):
                    for argument in inspect.signature(thing).parameters.keys() - {"self"}:
                        self.assertRegex(text, rf"(?m)^    (\*?\w+, )*\*?{argument}[,:]")
                example = doctest.DocTestParser().get_doctest(text, names, repr(thing), None, 0)
                result = doctest.DocTestRunner().run(example, out=report.append, clear_globs=False)
                names = example.globs
                self.assertGreater(result.attempted, 0)
                self.assertEqual(result.failed, 0, "".join(report))
