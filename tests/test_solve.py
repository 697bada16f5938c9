import json
import math
import signal
import subprocess

from support import BUILD, ROOT, Case

EVEN = "a :- not b. b :- not a.\n"
PIGEONS = "{p(P,1..13)} = 1 :- P=1..14. :- H=1..13, 2 {p(P,H)}."


def models(report):
    return sorted(sorted(witness["Value"]) for witness in report["Call"][0].get("Witnesses", []))


class Solve(Case):
    def solve(self, text, *flags, code=30):
        return json.loads(self.call("ndprop", "solve", "--outf=2", *flags, stdin=text, code=code).stdout)

    def test_text_and_exit_codes_are_clingos(self):
        self.assertRegex(
            self.call("ndprop", "solve", stdin=EVEN, code=10).stdout,
            r"Answer: 1\n[ab]\nSATISFIABLE\n\nModels +: 1\+\n",
        )
        self.assertRegex(
            self.call("ndprop", "solve", "0", stdin=EVEN, code=30).stdout,
            r"Answer: 2\n.*\n.*\n\nModels +: 2\n",
        )
        self.assertIn("UNSATISFIABLE", self.call("ndprop", "solve", stdin="a :- not a.", code=20).stdout)
        self.assertNotIn("Answer", self.call("ndprop", "solve", "-q", "0", stdin=EVEN, code=30).stdout)
        self.assertEqual(
            self.call("ndprop", "solve", "--quiet=1", "0", stdin=EVEN, code=30).stdout.count("Answer"), 1
        )
        best = self.call("ndprop", "solve", stdin="1{a;b}. #minimize{2@1:a; 3@1:b; -1@0:a}.", code=30).stdout
        self.assertIn("a\nOptimization: 2 -1\nOPTIMUM FOUND", best)

    def test_programs_give_clingos_models(self):
        for text in [
            "",
            'p(f( a ,-1),"x y%",0). q :- p(f(a,-1), "x y%", 0), not r. %* a. %* b. *% *% % c.\n',
            "p(-0). q :- p(0). nota. b :- nota, not nota_. :- c.",
            "a; b; c. -d :- a. e :- not not b. #show x(1) : not a. #show e/0. #show -d/0.",
            "#external e. [free]\n#external f. [true]\n{a;b;c}. "
            "d :- #sum{2:a; 1,b:not b; 1,d:d; 1,e:e} >= 2, f.",
        ]:
            theirs = json.loads(self.call("clingo", "0", "--outf=2", stdin=text, code=30).stdout)
            self.assertEqual(models(self.solve(text, "0")), models(theirs), text)

    def test_incomplete_strategies_never_claim_unsatisfiable(self):
        for strategy in ["random", "neural"]:
            self.assertEqual(self.solve("a :- not a.", "--strategy", strategy, code=0)["Result"], "UNKNOWN")
            found = self.solve("{a;b}. c :- 2{a;b}. :- not c.", "--strategy", strategy, code=10)
            self.assertEqual(models(found), [["a", "b", "c"]])

    def test_trace_and_inspect(self):
        for strategy in ["search", "random", "neural"]:
            trace = self.call(
                "ndprop", "solve", "--trace", "--strategy", strategy, stdin=EVEN + "c.", code=10
            ).stderr
            self.assertRegex(trace, r"decision 1.*: T = \{.*c\}  F = \{")
        facts = self.json("ndprop", "inspect", stdin=EVEN + "c :- d. d :- c. d :- a. e :- not d.")
        self.assertEqual(
            [facts[key] for key in ["atoms", "rules", "strata", "positive_loops", "loops_through_negation"]],
            [5, 6, 2, 1, 1],
        )

    def test_several_files_constants_includes_and_odd_names(self):
        self.write("é d/-main.lp", '#include "part.lp".\np(n).')
        self.write("é d/part.lp", "\ufeffq.\r\n".encode("utf-16-le"))
        self.write("-r.lp", 'r("\\"\\\\").')
        run = self.call("ndprop", "solve", "--outf=2", "-c", "n=3", "--", "é d/-main.lp", "-r.lp", code=30)
        self.assertEqual(models(json.loads(run.stdout)), [["p(3)", "q", 'r("\\"\\\\")']])

    def test_each_keeps_order_and_goes_on_after_a_bad_file(self):
        files = [self.write(f"{i}.lp", text) for i, text in enumerate([EVEN, "a :- not a.", "a :- ", "a."])]
        reports = self.json("ndprop", "solve", "--each", "--threads", "2", *files, code=65)
        self.assertEqual(
            [r["Result"] for r in reports], ["SATISFIABLE", "UNSATISFIABLE", "UNKNOWN", "SATISFIABLE"]
        )

    def test_output_is_whole_after_a_time_limit_or_ctrl_c(self):
        self.assertEqual(self.solve(PIGEONS, "--time-limit", "0.2", code=1)["Result"], "UNKNOWN")
        command = [
            BUILD / "bin/ndprop",
            "solve",
            "0",
            "--outf=2",
            self.folder / self.write("many.lp", "{a(1..60)}."),
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            start = child.stdout.read(10000)
            child.send_signal(signal.SIGINT)
            report = json.loads(start + child.stdout.read())
        self.assertEqual(child.returncode, 11)
        self.assertEqual(len(models(report)), report["Models"]["Number"])

    def test_handover_keeps_the_models(self):
        queens = ROOT / "docs/examples/queens.lp"
        aspif = self.call("ndprop", "solve", queens, "-c", "n=6", "--handover", "-").stdout
        self.assertIn("\n7 1 ", aspif)
        theirs = self.call("clasp", "0", "--heuristic=Domain", "--outf=2", stdin=aspif, code=30).stdout
        self.assertEqual(models(json.loads(theirs)), models(self.solve("", queens, "-c", "n=6", "0")))

    def test_bad_input_is_refused_by_cause(self):
        self.write("script.lp", "a.\n#script (python)\nopen('ran', 'w')\n#end.")
        for text, cause in [
            ("a.\nb :- c d.", r"<stdin>:2:.*syntax error"),
            ("a;b. a :- b. b :- a.", "head cycles are not supported: . and ."),
            ("a.\n#edge (1,2).", ":2:1-2: error: #edge"),
            ("#theory t {}.", ":1:1-2: error: theory atoms"),
            ("#include <incmode>.", "multi-step"),
            ('#include "none.lp".', ":1:1-2: error: cannot include none.lp"),
            ('%* *% #include\n"script.lp".', "script.lp:2:1-2: error: #script"),
            ("asp 1 0 0\n9 0 1 1\n0\n", ":2: theory"),
            ("asp 1 0 0\n8 0 1 0\n0\n", ":2: #edge"),
            ("asp 1 0 0 incremental\n0\n0\n", ":3: multi-step"),
            ("asp 1 0 0\n1 0 1 1 0 0\n", "cut short"),
            ("asp 1 0 0\n1 0 1 1 1 1 1 2 -1\n0\n", ":2: a weight must be from 0"),
            ("p(" * 2000 + "1" + ")" * 2000 + ".", "--max-nesting"),
        ]:
            self.refused(cause, "ndprop", "solve", stdin=text)
        self.assertFalse((self.folder / "ran").exists())
        self.refused("none.lp: cannot open", "ndprop", "solve", "none.lp")
        self.refused(
            ":2: .* needs no-gringo", "ndprop", "solve", stdin="a.\n{b}.", env={"NDPROP_GRINGO": "no-gringo"}
        )
        self.call("ndprop", "solve", stdin=EVEN, env={"NDPROP_GRINGO": "no-gringo"}, code=10)

    def test_limits(self):
        self.refused("--max-atoms", "ndprop", "solve", "--max-atoms", "1", stdin=EVEN)
        self.refused("--max-rules", "ndprop", "solve", "--max-rules", "5", stdin="p(1..9).")
        for flag, value in [
            ("--max-file-bytes", 100000),
            ("--max-ground-seconds", 1),
            ("--max-ground-megabytes", 60),
        ]:
            self.refused(flag, "ndprop", "solve", flag, value, stdin="p(0). p(X+1) :- p(X).")

    def test_most_probable_models_from_a_file(self):
        program = "#external d(1..2,1..2). #external e. :- d(1,V), d(2,V). ok(V) :- d(1,V). #show ok/1."
        self.write(
            "facts", "atom;degree;group\nd(1,1);0,9;a\nd(1,2);0,1;a\nd(2,1);0,6;b\nd(2,2);0,4;b\ne;0,25\n"
        )
        found = self.solve(program, "--facts", "facts", "-n", "0")["Call"][0]["Witnesses"]
        self.assertEqual([round(math.exp(w["LogProbability"]), 6) for w in found], [0.27, 0.09, 0.045, 0.015])
        self.assertEqual((found[0]["Value"], found[0]["Overruled"]), (["ok(1)"], ["d(2,1)"]))
        misspelt = self.write("typo", "d(2,1) 0.6 second\ne 0.5 Second\n")
        run = self.call("ndprop", "solve", "--facts", misspelt, stdin=program, code=(10, 20, 30))
        self.assertIn("typo:2: no other atom is in the group 'Second'", run.stderr)
        for row, cause in [
            ("e 1.5", "from 0 to 1"),
            ("e nan", "from 0 to 1"),
            ("f 0.5", "no atom f"),
            ("ok(1) 0.5", "derived"),
        ]:
            self.refused(
                f"bad:1: .*{cause}", "ndprop", "solve", "--facts", self.write("bad", row), stdin=program
            )

    def test_the_instruction_set_can_be_capped(self):
        check = ["ndprop", "selfcheck", "--device", "cpu"]
        self.assertIn("cpu (baseline", self.call(*check, env={"NDPROP_INSTRUCTIONS": "baseline"}).stdout)
        self.refused("NDPROP_INSTRUCTIONS is 'sse'", *check, env={"NDPROP_INSTRUCTIONS": "sse"})

    def test_the_cpu_passes_its_selfcheck(self):
        self.assertIn(" 0 failed", self.call("ndprop", "selfcheck", "--device", "cpu").stdout)
