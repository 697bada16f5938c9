"""`ndprop solve` under the flags, clients and inputs of clingo's users."""

import json
import os
import resource
import subprocess
import sys

from support import BUILD, SANITIZED, Case

COSTS = "1{a;b;c}2. {d}. :~ a. [1,a] :~ b. [1,b] :~ c. [2,c] #project a/0."
PLAIN = "1{a;b;c}2. e. :- not a, not b. #show a/0. #show b/0. #show e/0."
OLD_GRINGO = {"NDPROP_GRINGO": "gringo"}


class Habits(Case):
    def solve(self, text, *flags, code=30, **options):
        return self.call("ndprop", "solve", *flags, stdin=text, code=code, **options)

    def models(self, text, *flags, **options):
        report = json.loads(self.solve(text, "0", "--outf=2", *flags, **options).stdout)
        return sorted(sorted(witness["Value"]) for witness in report["Call"][0]["Witnesses"])

    def test_modes_of_optimisation(self):
        self.assertEqual(self.models(COSTS, "--opt-mode=optN", "-q1"), [["a"], ["a", "d"], ["b"], ["b", "d"]])
        self.assertEqual(len(self.models(COSTS, "--opt-mode=enum,2")), 8)
        self.assertEqual(len(self.models(COSTS, "--opt-mode=ignore")), 12)
        self.assertEqual(len(self.models(COSTS, "--opt-mode=ignore", "--project")), 2)
        self.solve(COSTS, "--opt-mode=opt,0", code=20)
        self.assertRegex(
            self.solve(COSTS, "--opt-mode=optN", "2", "--quiet=2,1", code=10).stdout,
            r"Solving...\nAnswer: 1\nOptimization: 1\nAnswer: 2\nOptimization: 1\nOPTIMUM FOUND\n\n"
            r"Models +: \d\+\n  Optimum    : yes\n  Optimal    : 2\nOptimization : 1\n",
        )

    def test_consequences(self):
        self.assertRegex(
            self.solve(PLAIN, "-e", "brave", "-q1").stdout,
            r"\n[abe] [abe] [abe]\nConsequences: \[3;3\]\nSATISFIABLE\n\n"
            r"Models.*\n  Brave +: yes\nConsequences : 3\n",
        )
        report = json.loads(self.solve(PLAIN, "--enum-mode=cautious", "--outf=2").stdout)
        self.assertEqual(report["Call"][0]["Witnesses"][-1]["Value"], ["e"])
        self.assertEqual(report["Models"]["Consequences"], {"True": 1, "Open": 0})

    def test_levels_warnings_and_flags_that_change_nothing(self):
        self.assertEqual(self.solve("a.", "-V0").stdout, "a\nSATISFIABLE\n")
        self.assertEqual(self.solve(PLAIN, "-q0", "-n 0").stdout.count("Answer"), 5)
        self.assertRegex(self.solve(PLAIN, "-q", "0", "-s", "-V").stdout, r"Conflicts +: \d+\n")
        self.assertIn("Choices", json.loads(self.solve("a.", "--stats=2", "--json").stdout)["Stats"]["Core"])
        self.assertEqual(self.solve("p(n).", "-c n=2", "--text", code=0).stdout, "p(2).\n")
        self.assertIn("does not occur", self.solve("{a} :- b.").stderr)
        for flags in (["-Wnone"], ["-W", "no-atom-undefined"], ["--warn=none"]):
            self.assertEqual(self.solve("{a} :- b.", *flags).stderr, "")
        notes = self.solve("a.", "-t", "4,split", "--configuration=crafty", "--heuristic=Domain").stderr
        self.assertEqual(notes.count("has no effect"), 3)
        for flag in ["-q3", "--opt-mode=best", "--opt-mode=enum,x", "-ewise", "--project=a", "-Wbad"]:
            self.refused("^error: --", "ndprop", "solve", flag, stdin="a.")
        self.refused("plain search", "ndprop", "solve", "--project", "--strategy=random", stdin="a.")

    def test_a_client_gets_whole_output_and_errors_in_gringos_form(self):
        (self.folder / "clingo").symlink_to(BUILD / "bin/ndprop")
        path = {"PATH": f"{self.folder}:{BUILD}/bin:{os.environ['PATH']}"}
        for program in ("ndprop-solve", self.folder / "clingo"):
            self.call(program, "-n 0", "--stats", stdin=PLAIN, code=30, env=path)
        for text in ("a :- b c.", 'a("b).'):
            run = self.call("ndprop-solve", self.write("bad.lp", text), code=65)
            self.assertRegex(run.stderr, r"^bad.lp:1:\d+-\d+: error: ")
            self.assertIn("UNKNOWN", run.stdout)

    def test_the_time_limit_ends_a_wait_for_input(self):
        command = [BUILD / "bin/ndprop", "solve", "--time-limit=0.1"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
            self.assertIn("UNKNOWN\n\nTIME LIMIT   : 1\n", child.stdout.read())
        self.assertEqual(child.returncode, 1)

    def test_the_bugs_of_old_gringo_are_worked_round(self):
        self.assertEqual(
            self.models('p(0x1F; 0xa+1). q("0x1F", a0x1).', env=OLD_GRINGO),
            [["p(11)", "p(31)", 'q("0x1F",a0x1)']],
        )
        self.assertEqual(
            self.models('#external h(a;f((1;2)),\n";") : 1 < 2. [true]', env=OLD_GRINGO),
            [["h(a)", 'h(f(1),";")', 'h(f(2),";")']],
        )
        self.assertEqual(
            self.models("#external h((1,2),(X+1)*2) : X=1. [true]", env=OLD_GRINGO), [["h((1,2),4)"]]
        )
        self.refused(
            "overflow", "ndprop", "solve", stdin="{a;b}. :- #sum{2000000000,a:a; 2000000000,b:b} < 1."
        )

    def test_a_newer_grounder_is_preferred(self):
        aspif = "asp 1 0 0\n4 3 new 0\n0"
        script = f"import sys; print('clingo version 5.99.0' if '--version' in sys.argv else {aspif!r})"
        (self.folder / self.write("new/clingo", f"#!{sys.executable}\n{script}")).chmod(0o755)
        self.assertEqual(
            self.models("{a}.", env={"PATH": f"{self.folder}/new:{BUILD}/bin:{os.environ['PATH']}"}),
            [["new"]],
        )

    def test_other_inputs_are_read_or_named(self):
        twice = self.write("twice.lp", "#const n = 1. p(n).")
        self.assertIn("given twice", self.solve("", twice, "./" + twice).stderr)
        second = "asp 2 0 0\n1 1 2 1 2 0 0\n4 0 1 1 a\n4 1 7 3 t t\n4 2 7 1 1\n4 2 7 1 2\n0\n"
        self.assertEqual(self.models(second), [[], ["a", "t t"], ["a", "t t"], ["t t"]])
        self.refused("DIMACS", "ndprop", "solve", stdin="c note\np cnf 1 1\n1 0\n")
        self.refused("smodels", "ndprop", "solve", stdin="1 2 0 0\n0\n2 a\n0\nB+\n0\nB-\n1\n0\n1\n")
        self.refused(
            "[ab] depends on itself .* condition", "ndprop", "solve", stdin="{c}. a :- b:a. b :- a. b :- c."
        )
        cycle = self.write("cycle.lp", "a;b. a :- b. b :- a.")
        self.refused("^error: twice.lp and the other files: head cycles", "ndprop", "solve", twice, cycle)

    def test_the_memory_limit_that_ends_grounding_is_named(self):
        if SANITIZED:
            self.skipTest("sanitizers need more address space")
        run = self.solve(
            "p(1..100000000).",
            code=33,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (150 << 20, 150 << 20)),
        )
        self.assertIn("the 150 MB that ulimit -v allows", run.stderr)
