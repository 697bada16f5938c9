"""bench/results.py, on its cheapest table, with a stand-in for the runs that it has made before a stop."""

import json
import re
import sys

from support import ROOT, Case

SCRIPT = [sys.executable, "-B", ROOT / "bench/results.py", "--docs", "docs", "--journal", "journal"]
TASKS = ["parity", "less", "sum-mod10", "long-addition --digits 100", "path --side 12", "is-sudoku9"]


class Results(Case):
    def test_it_goes_on_after_a_stop_and_rewrites_only_its_table(self):
        page = "before\n<!-- table hard -->\nold\n<!-- end -->\n"
        page += "between\n<!-- table sums -->\nkept\n<!-- end -->\n"
        self.write("docs/page.md", page)
        entries = [
            json.dumps(
                [
                    f"ndprop-mnist --preset tuned --task {task} --seed {seed}",
                    json.dumps({"reasoning": "exact", "recognition": 90 + seed, "inference": 80 + seed}),
                ]
            )
            for task in TASKS
            for seed in range(2)
        ]
        words = [*SCRIPT, "hard", "--seeds", "2", "--data", "none"]
        self.write("journal/hard.jsonl", "\n".join([*entries[:-1], entries[-1][:30]]))
        self.refused("is-sudoku9 --seed 1 .* failed", *words, code=1)
        self.assertEqual((self.folder / "docs/page.md").read_text(), page)

        self.write("journal/hard.jsonl", "\n".join(entries))
        self.call(*words)
        text = (self.folder / "docs/page.md").read_text()
        self.assertIn("| `less` | exact | 90.0, 91.0 | 80.0, 81.0 |\n", text)
        self.assertRegex(text, r"`bench/results.py hard`; .+; seeds 0–1\.\n<!-- end -->")
        self.assertEqual(re.sub(r"(?s)\| Task.*seeds 0–1\.", "old", text), page)
        self.assertFalse((self.folder / "journal/hard.jsonl").exists())

    def test_every_table_of_the_results_is_one_of_the_scripts(self):
        names = re.findall(r"(?m)^(\w+):", self.call(*SCRIPT).stdout)
        pages = {page.name: page.read_text() for page in ROOT.glob("docs/*.md")}
        self.assertCountEqual(re.findall(r"<!-- table (\w+) -->\n\|", "".join(pages.values())), names)
        for name in ["results.md", "benchmarks.md"]:
            self.assertNotRegex(re.sub(r"(?s)<!-- table.*?<!-- end -->", "", pages[name]), r"(?m)^\|")
