"""No floor passes for a result, no long phase is silent, and no surroundings change a run unsaid."""

import os
import random
import shutil
import subprocess
import sys
import unittest

from support import BUILD, Case

HAS_CLINGO = subprocess.run([sys.executable, "-c", "import clingo"], capture_output=True).returncode == 0


class Queries(Case):
    def words(self, program, facts):
        return ["ndprop", "query", self.write("p.lp", program), "--facts", self.write("f.txt", facts)]

    def all_alike(self, coins):
        """Unlikely evidence of which the search can prove nothing."""
        program = f"#external c(1..{coins}). :- c(I), not c(J), J = 1..{coins}."
        return self.words(program, "".join(f"c({i + 1}) 0.5\n" for i in range(coins)))

    def test_no_sampled_world_is_unknown_and_not_unsatisfiable(self):
        words = self.all_alike(31)
        self.assertAlmostEqual(self.json(*words)["consistent"] * 2**30, 1, places=5)
        run = self.call(*words, "--reasoning", "sampled", code=75)
        self.assertEqual(run.stdout, "Unknown\n")
        self.assertIn("0 of the 1048576 sampled worlds", run.stderr)
        result = self.json(*words, "--reasoning", "sampled", code=75)
        self.assertEqual((result["unknown"], result["consistent"], result["atoms"]), (True, None, {}))

    def test_a_rare_cause_that_the_evidence_needs_is_found_by_sampling(self):
        words = self.words("#external a. #external b. :- not a, not b.", "a 1e-9\nb 3e-9\n")
        result = self.json(*words, "--reasoning", "sampled")
        self.assertAlmostEqual(result["atoms"]["b"]["upper"], 0.75, delta=result["error"])
        self.assertAlmostEqual(result["consistent"] / 4e-9, 1, places=5)

    def test_one_sampled_world_is_unknown_too(self):
        words = self.all_alike(7)
        runs = [
            self.call(*words, "--reasoning", "sampled", "--samples", 64, "--seed", seed, code=(0, 75))
            for seed in range(20)
        ]
        self.assertTrue(any("1 of the 64" in run.stderr for run in runs))
        for run in runs:
            self.assertNotRegex(run.stdout, r"within 1\b")

    def test_a_passed_budget_is_told_before_sampling_with_its_limit_and_rule(self):
        program = "#external x(1..40). heavy :- #sum{I*I*I: x(I)} > 300000. #show heavy/0."
        words = self.words(program, "".join(f"x({i}) 0.5\n" for i in range(1, 41)))
        said = self.call(*words, "--max-nodes", 2000, "--samples", 1024).stderr
        self.assertRegex(
            said,
            r"2000 nodes.* an aggregate of 40 literals that heavy depends on, so worlds are sampled",
        )

    def test_evidence_and_externals_that_play_no_part_draw_a_warning(self):
        program = "#external rain. #external tap. wet :- rain. wet :- tap. "
        both = "rain 0.3\ntap 0.3\n"
        self.assertRegex(
            self.call(*self.words(program + "evidence(wet,true).", both)).stderr,
            "warning: evidence.*constraint",
        )
        self.assertIn(
            "no degree is given for the #external tap", self.call(*self.words(program, "rain 0.3\n")).stderr
        )
        read = program + "evidence(wet,true). :- evidence(wet,true), not wet."
        self.assertNotIn("warning", self.call(*self.words(read, both)).stderr)


class Trainings(Case):
    def numbers(self, program, columns, rows, *words):
        table = self.write("t", "".join(" ".join(map(str, row)) + "\n" for row in rows))
        return [
            "ndprop",
            "train",
            self.write("p.lp", program),
            "--examples",
            table,
            "--columns",
            columns,
            *words,
        ]

    def test_the_search_for_renamings_ends_at_its_budget(self):
        rows = [(i % 200 + 0.5, i % 200) for i in range(3000)]
        run = self.call(
            *self.numbers("#external c(0..199). is(X) :- c(X).", "c(_) is(_)", rows, "--epochs", 1)
        )
        self.assertIn("ended at its budget", run.stderr)

    def test_readings_that_break_most_labels_draw_a_warning(self):
        """The digits are so blurred that the sum of twelve is seldom right, though no mere guess."""
        rng, rows = random.Random(0), []
        for _ in range(1000):
            digits = rng.choices(range(3), k=12)
            rows.append([*(rng.gauss(digit, 0.45) for digit in digits), sum(digits)])
        program = "#external d(0..11,0..2). sum(S) :- S = #sum{D,I: d(I,D)}."
        columns = "".join(f"d({i},_) " for i in range(12)) + "sum(_)"
        warnings = self.json(*self.numbers(program, columns, rows, "--epochs", 5))["warnings"]
        self.assertRegex(" ".join(warnings), r"^the likeliest readings break the labels of \d+%")

    def test_labels_that_can_hold_together_draw_a_warning(self):
        program = "#external h(0..1,0..1). wins(P) :- h(P,A), h(1-P,B), A >= B."
        rows = [(0.5, 1.5, 1), (1.5, 0.5, 0)]
        run = self.call(*self.numbers(program, "h(0,_) h(1,_) wins(_)", rows, "--epochs", 1))
        self.assertRegex(run.stderr, "warning: .*not exclusive")

    def test_a_row_with_no_sampled_world_is_unknown(self):
        program = "#external c(1..30,0..1). :- c(I,0). y(1) :- c(1,1)."
        self.call(*self.numbers(program, "input:c*2 y(_)", [(0.5, 1.5, 1)] * 2, "--epochs", 0, "--out", "m"))
        words = ["ndprop", "infer", "--model", "m", "--examples", "t", "--reasoning", "sampled"]
        self.assertRegex(self.call(*words).stderr, "warning: t:1: row 1: too few.*2 such rows")
        self.assertTrue(all(row["unknown"] for row in self.json(*words)["examples"]))

    def test_one_process_under_a_launcher_needs_no_mpi(self):
        shutil.copy(BUILD / "bin/ndprop", self.folder / "alone")  # away from the module
        words = self.write_addition(8)[1:] + ["--epochs", "1"]
        self.assertNotIn(
            "trains alone", self.call("./alone", *words, env={"PMI_SIZE": "1", "PMI_RANK": "0"}).stderr
        )
        self.refused("without mpi", "./alone", *words, env={"PMI_SIZE": "2", "PMI_RANK": "0"}, code=69)


class Grounders(Case):
    def program_named(self, name, text):
        self.write(f"bin/{name}", f"#!/bin/sh\n{text}\n")
        (self.folder / "bin" / name).chmod(0o755)
        return {"PATH": f"{self.folder / 'bin'}:{BUILD / 'bin'}:{os.environ['PATH']}"}

    def test_clingo_6_is_passed_over(self):
        env = self.program_named("clingo", 'echo "clingo version 6.0.0"; [ "$1" = --version ] || touch used')
        self.assertIn("p(1)", self.call("ndprop", "solve", stdin="p(1..1).", env=env, code=(10, 30)).stdout)
        self.assertFalse((self.folder / "used").exists())

    @unittest.skipUnless(HAS_CLINGO, "this Python has no clingo")
    def test_pythons_clingo_runs_scripts(self):
        program = (
            "#script (python)\nfrom clingo import Number\ndef two(): return Number(2)\n#end.\np(@two())."
        )
        env = {"NDPROP_GRINGO": f"{sys.executable} -m clingo"}
        self.assertIn(
            "p(2)",
            self.call("ndprop", "solve", "--allow-scripts", stdin=program, env=env, code=(10, 30)).stdout,
        )

    def test_a_long_grounding_shows_that_it_goes_on(self):
        """This grounder waits until the test has seen that."""
        self.program_named(
            "slow", f'while [ ! -e seen ]; do sleep 0.1; done; exec {shutil.which("gringo")} "$@"'
        )
        words = [BUILD / "bin/ndprop", "query", self.write("p.lp", "p(1..2).")]
        env = {**os.environ, "NDPROP_GRINGO": "bin/slow"}
        with subprocess.Popen(
            ["timeout", "60", *words],
            cwd=self.folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as run:
            line = run.stderr.readline()
            self.write("seen", "")
            self.assertIn("p(2) 1", run.communicate()[0])
        self.assertRegex(line, r"grounding.*, after \d+ s …")
