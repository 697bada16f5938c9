from support import Case

INPUTS = "#external c. #external e. #external c2. #external g(1..2).\n"
FACTS = "c 0.3\ne 0.7\nc2 0.3\ng(1) 0.3 one\ng(2) 0.7 one\n"


class Query(Case):
    def words(self, rules, facts=FACTS):
        return ["ndprop", "query", self.write("p.lp", INPUTS + rules), "--facts", self.write("f", facts)]

    def test_shared_causes_loops_and_constraints(self):
        for rules, atom, right in [
            ("q :- c, not c. q :- q. {z}. q :- z, not z.", "q", 0),
            ("x :- c. q :- c, x.", "q", 0.3),
            ("q :- c. r :- q, e. q :- r.", "q", 0.3),
            ("q :- g(1), g(2).", "q", 0),
            (":- not c, not c2.", "c", 0.3 / 0.51),
            ("q :- c. bad :- c, not bad.", "q", 0),
        ]:
            result = self.json(*self.words(rules))
            self.assertTrue(result["exact"])
            for bound in ["lower", "upper"]:
                self.assertAlmostEqual(result["atoms"][atom][bound], right, 10, rules)
        self.assertAlmostEqual(self.json(*self.words(":- not c, not c2."))["consistent"], 0.51, 10)

    def test_bounds_shown_atoms_and_costs(self):
        words = self.words('q :- c. {q} :- e. #show q/0. #show "a \\"b\\"" : c. :~ q. [1]')
        run = self.call(*words)
        self.assertEqual(run.stdout, '"a \\"b\\"" 0.3\nq 0.3 to 0.79\n\nConsistent: 1\n')
        self.assertIn("without --optimal", run.stderr)
        cheapest = self.json(*words, "--optimal")
        self.assertEqual((cheapest["consistent"], cheapest["atoms"]["q"]["upper"]), (0.7, 0))
        self.assertIn('"a \\"b\\""', cheapest["atoms"])

    def test_no_model_in_any_world(self):
        self.refused("no stable model in any world\n", *self.words(":- c. :- not c."), code=20)
        self.refused("any world of probability above 0", *self.words(":- not c.", "c 0"), code=20)
        self.assertEqual(self.json(*self.words(":- c. :- not c."), code=20)["consistent"], 0)

    def test_estimates_are_labelled(self):
        words = self.words("q :- c, e. q :- c2, g(1). :- not c, not c2.") + ["--max-nodes", "1"]
        exact, estimate = self.json(*words[:-2]), self.json(*words)
        self.assertEqual((estimate["exact"], estimate["reasoning"]), (False, "sampled"))
        self.assertLess(estimate["error"], 0.003)
        self.assertAlmostEqual(
            estimate["atoms"]["q"]["upper"], exact["atoms"]["q"]["upper"], delta=estimate["error"]
        )
        run = self.call(*words)
        self.assertIn("Estimated from", run.stdout)
        self.assertIn("--max-nodes", run.stderr)
        self.refused("--max-nodes", *words, "--reasoning", "exact")

    def test_a_groups_degrees_must_add_up(self):
        self.refused(r"group of g\(1\) add up to 0.5", *self.words("", "g(1) 0.2 a\ng(2) 0.3 a"))
        self.assertIn("scaled to 1", self.call(*self.words("", "g(1) 0.33 a\ng(2) 0.66 a")).stderr)

    def test_thousands_of_constrained_facts_do_not_underflow(self):
        facts = "".join(f"a({i}) 0.01\n" for i in range(2000)) + "c 0.3\n"
        result = self.json(*self.words("#external a(0..1999). :- not a(I), I = 0..1999. #show c/0.", facts))
        self.assertAlmostEqual(result["atoms"]["c"]["lower"], 0.3, 9)
        self.assertAlmostEqual(result["log_consistent"], -9210.34, 1)
