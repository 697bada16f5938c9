"""The scripts in docs/examples that train with the layer, on small generated data."""

import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "docs/examples"


class Hierarchy(unittest.TestCase):
    def test_a_tree_and_a_graph_are_learnt_and_kept(self):
        for labels, leaves in [
            ("1,1/1,1/2,2,2/1", ["1/1", "1/2@2", "2/1"]),
            ("root/GO1,GO1/GO2,GO1/GO3,GO2/GO4,GO3/GO4,GO3/GO5", ["GO2", "GO4", "GO5"]),
        ]:
            with self.subTest(labels), tempfile.TemporaryDirectory() as folder:
                rng, path = random.Random(1), Path(folder, "data.arff")
                rows = [f"{i % 3 + rng.random() / 4},{rng.choice('?1')},{leaves[i % 3]}" for i in range(60)]
                path.write_text("\n".join([f"@ATTRIBUTE class hierarchical {labels}", "@DATA", *rows]))
                words = [sys.executable, EXAMPLES / "hierarchy.py", path, "--test", path, "--epochs", "100"]
                self.assertIn(
                    "1.000\nmost probable: of 60, 60 keep the hierarchy and 60 match exactly",
                    subprocess.run(words, capture_output=True, text=True, check=True).stdout,
                )
