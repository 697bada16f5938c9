"""The scripts in docs/examples that train with the layer, on small generated data."""

import csv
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
                self.assertIn(
                    "1.000\nmost probable: of 60, 60 keep the hierarchy and 60 match exactly",
                    run("hierarchy.py", path, "--test", path, "--epochs", "100"),
                )


def run(script, *words):
    return subprocess.run(
        [sys.executable, EXAMPLES / script, *words], capture_output=True, text=True, check=True
    ).stdout


class Clauses(unittest.TestCase):
    def test_every_corrected_prediction_keeps_them(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "rules").write_text("c a comment\np cnf 3 3\n1 2 0\n-1 -2 0\n-3 1 0\n")
            self.assertIn("most_probable: 10000 of 10000", run("clauses.py", Path(folder, "rules")))


class Kinship(unittest.TestCase):
    def write(self, path, walks):
        with path.open("w") as file:
            rows = csv.writer(file)
            rows.writerow(["genders", "story_edges", "edge_types", "query_edge", "target"])
            for number, (*edges, target) in enumerate(map(str.split, walks)):
                people = ",".join(f"P{number + i}:male" for i in range(len(edges) + 1))
                rows.writerow(
                    [people, [(i, i + 1) for i in range(len(edges))], edges, (0, len(edges)), target]
                )
        return path

    def test_short_stories_teach_long_ones(self):
        short = ["son son grandson", "father father grandfather", "father son brother", "son brother son"]
        short += ["father brother uncle", "brother son nephew", "brother father father"]
        short += ["son son", "father father", "brother brother"]  # without which other readings fit too
        long = ["father son son brother nephew", "son brother father father son father father"]
        with tempfile.TemporaryDirectory() as folder:
            train, test = self.write(Path(folder, "a"), short * 40), self.write(Path(folder, "b"), long)
            self.assertIn("of 2, 2 are right, and 2 with", run("kinship.py", train, test, "--noise", "0.1"))
