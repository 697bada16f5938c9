import math
import re
import subprocess
import sys
import unittest
from pathlib import Path

import ndprop

ROOT = Path(__file__).resolve().parents[2]
PIGEONS = "1{in(P,1..14)}1 :- P=1..15. :- in(P,H), in(Q,H), P<Q."


class Solving(unittest.TestCase):
    def test_models_have_facts_and_shown_terms(self):
        self.assertEqual(sorted(ndprop.solve("f. {a}. #show f/0. #show t(1): a.", 0)), [["f"], ["f", "t(1)"]])
        self.assertEqual(len(ndprop.solve("{a;b;c}.", 3)), 3)
        self.assertEqual(ndprop.solve("a. :- a."), [])
        self.assertEqual(ndprop.solve("2{p(1..5)}. #minimize{X: p(X)}."), [["p(1)", "p(2)"]])
        self.assertEqual(len(ndprop.solve(ROOT / "docs/examples/queens.lp")), 1)

    def test_hidden_facts_take_degrees(self):
        text = "#external r. {c}. q :- r, c. s :- r. #show q/0. #show s/0."
        bounds = ndprop.query(text, {"r": 0.25})
        self.assertEqual(
            {atom: [round(x, 9) for x in pair] for atom, pair in bounds.items()},
            {"q": [0, 0.25], "s": [0.25, 0.25]},
        )
        (best,) = ndprop.most_probable(text + ":- not q.", {"r": 0.25})
        self.assertEqual(sorted(best.atoms), ["q", "s"])
        self.assertAlmostEqual(best.log_probability, math.log(0.25))

    def test_errors_name_their_cause(self):
        for words, call in [
            ("<text>:2:.*syntax error", lambda: ndprop.solve("{a}.\nb :- c d.")),
            ("no atom z", lambda: ndprop.query("#external r.", {"z": 0.5})),
            ("not a number from 0 to 1", lambda: ndprop.query("#external r.", {"r": math.nan})),
            ("#script", lambda: ndprop.solve("#script (python)\n#end.")),
        ]:
            self.assertRaisesRegex(ndprop.Error, words, call)
        self.assertRaises(TimeoutError, ndprop.solve, PIGEONS, seconds=0.05)

    def test_a_query_takes_a_budget_and_a_reasoning_by_pythons_names(self):
        text = "#external x(1..40). heavy :- #sum{I*I*I: x(I)} > 336200. #show heavy/0."  # half of all
        facts = {f"x({i})": 0.5 for i in range(1, 41)}
        with self.assertRaisesRegex(ndprop.Error, r"2000 nodes \(max_nodes\)"):
            ndprop.query(text, facts, max_nodes=2000)
        with self.assertWarnsRegex(UserWarning, "Estimated from 65536"):
            bounds = ndprop.query(text, facts, reasoning="sampled", samples=1 << 16)
        self.assertAlmostEqual(bounds["heavy"].upper, 0.5, delta=0.01)
        with self.assertRaisesRegex(ndprop.Error, "unknown.*raise samples"):
            ndprop.query(text + ":- x(I), not x(J), J = 1..40.", facts, reasoning="sampled")

    def test_neither_pytorch_nor_gringo_is_needed(self):
        script = "import sys, ndprop; print(ndprop.solve('p(1..2).'), 'torch' in sys.modules)"
        env = {
            "PATH": "",
            "PYTHONPATH": str(Path(ndprop.__file__).parents[1]),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        run = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
        self.assertEqual(run.stdout, "[['p(1)', 'p(2)']] False\n", run.stderr)
        run = subprocess.run(
            [sys.executable, "-m", "ndprop", "solve"],
            input="p(1..1).",
            env=env,
            capture_output=True,
            text=True,
        )
        self.assertIn("p(1)\n", run.stdout)

    def test_the_manuals_page_runs(self):
        text = (ROOT / "README.md").read_text() + (ROOT / "docs/python.md").read_text()
        blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
        self.assertEqual(len(blocks), 4)
        for block in blocks:
            exec(block, {})
