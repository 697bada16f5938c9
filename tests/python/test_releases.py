"""Scripts written against each release, and layers that it saved."""

import contextlib
import io
import runpy
import unittest
from pathlib import Path
from unittest import mock

import torch

RELEASE = Path(__file__).resolve().parents[1] / "fixtures/release-891fca2"


class Releases(unittest.TestCase):
    def test_a_script_with_every_public_name_runs(self):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(RELEASE / "client.py")
        self.assertEqual(printed.getvalue(), "The accuracy for constraint 1 is 1.0\n")

    # The seed that they drew then. PyTorch's versions draw different ones from the same state.
    @mock.patch.object(torch, "randint", return_value=torch.tensor(398764591))
    def test_saved_layers_give_the_answers_that_they_gave(self, _randint):
        saved = torch.load(RELEASE / "layers.pt", weights_only=False)
        self.assertEqual(len(saved), 3)
        for entry in saved:
            layer, inputs, outputs = entry["layer"], entry["inputs"], entry["outputs"]
            # That release gave every row the first state that NDProp now draws for the first row.
            for rows in (
                [slice(None)] if layer.policy is None else [slice(i, i + 1) for i in range(len(outputs))]
            ):
                torch.testing.assert_close(
                    layer(*(own[rows] for own in inputs)), outputs[rows], atol=1e-4, rtol=0
                )
