"""Scripts written against each release, and layers that it saved."""

import contextlib
import io
import runpy
import unittest
from pathlib import Path

import torch

RELEASE = Path(__file__).resolve().parents[1] / "fixtures/release-891fca2"


class Releases(unittest.TestCase):
    def test_a_script_with_every_public_name_runs(self):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(RELEASE / "client.py")
        self.assertEqual(printed.getvalue(), "The accuracy for constraint 1 is 1.0\n")

    def test_saved_layers_give_the_answers_that_they_gave(self):
        saved = torch.load(RELEASE / "layers.pt", weights_only=False)
        self.assertEqual(len(saved), 3)
        for entry in saved:
            layer, inputs, outputs = entry["layer"], entry["inputs"], entry["outputs"]
            # That release gave every row the first state that NDProp now draws for the first row.
            for rows in (
                [slice(None)] if layer.policy is None else [slice(i, i + 1) for i in range(len(outputs))]
            ):
                torch.manual_seed(0)
                torch.testing.assert_close(
                    layer(*(own[rows] for own in inputs)), outputs[rows], atol=1e-4, rtol=0
                )
