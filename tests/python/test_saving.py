"""A saved layer is whole."""

import copy
import dataclasses
import pickle
import tempfile
import unittest
import warnings
from pathlib import Path

import ndprop
import torch
from ndprop.torch import Reasoner

A, B = torch.tensor([[0.25, 0.75]]), torch.tensor([[0.5, 0.5]])
SUMS = torch.tensor([[0.125, 0.5, 0.375]])


class Saving(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.main, self.part = Path(folder.name, "p.lp"), Path(folder.name, "part.lp")
        self.main.write_text('nn(d(2,i), [0,1]).\n#include "part.lp".\n')
        self.part.write_text("sum(A+B) :- d(0,i,A), d(1,i,B).")

    def test_it_keeps_its_text_and_what_that_includes(self):
        for program in [self.main, f'#include "{self.main}".']:
            layer = Reasoner(program, ["d(0,i,_)", "d(1,i,_)"] if isinstance(program, str) else (), "sum(_)")
            saved, texts = pickle.dumps(layer), (self.main.read_text(), self.part.read_text())
            self.part.write_text("sum(A*B) :- d(0,i,A), d(1,i,B).")
            self.main.unlink()
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                for twin in [layer, copy.deepcopy(layer), pickle.loads(saved)]:
                    torch.testing.assert_close(twin(A, B), SUMS)
                    torch.testing.assert_close(
                        twin.log_likelihood(A, B, rules=[":- not sum(2)."]).exp(), SUMS[:, 2]
                    )
            self.main.write_text(texts[0])
            self.part.write_text(texts[1])

    def test_one_that_holds_only_a_path_says_so_and_refuses_other_widths(self):
        layer = Reasoner(self.main, output="sum(_)")
        layer._engines.cpu.settings = dataclasses.replace(
            layer._engines.settings, program=self.main, inputs=()
        )
        as_before = pickle.dumps(layer)
        with self.assertWarnsRegex(UserWarning, "save it again"):
            torch.testing.assert_close(pickle.loads(as_before)(A, B), SUMS)
        self.main.write_text(self.main.read_text().replace("[0,1]", "[0,1,2]"))
        self.assertRaisesRegex(ndprop.Error, "restore the files", pickle.loads, as_before)
