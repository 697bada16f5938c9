"""Programs with `::`, ProbLog's files, evidence and learnt probabilities.

NDPROP_RANDOM_PROGRAMS sets how many random programs are compared with brute force.
"""

import itertools
import math
import os
import random

from support import ADDITION, FIXTURES, Case, tensors

ATOMS = "abcde"


def random_rules(rng):
    """Each is (heads, positive body, negative body). Heads are (probability, atom), or a kind and an atom."""
    rules = []
    for index in range(rng.randint(4, 8)):
        body = rng.sample(ATOMS, rng.randint(0, 2))
        cut, one, other = rng.randint(0, len(body)), *rng.sample(ATOMS, 2)
        kinds = [[(0.3, one)], [(0.25, one), (rng.choice([0.5, 0.75]), other)]]
        if index > 2:
            kinds = [[("plain", one)]] * 3 + [[("choice", one)]] * 2 + [[]] * bool(body)
        rules.append((rng.choice(kinds), body[:cut], body[cut:]))
    return rules


def text_of(rules):
    def head(kind, atom):
        return atom if kind == "plain" else f"{{{atom}}}" if kind == "choice" else f"{kind}::{atom}"

    lines = []
    for heads, yes, no in rules:
        body = ", ".join(yes + [f"not {atom}" for atom in no])
        lines.append("; ".join(head(*own) for own in heads) + (f" :- {body}." if body else "."))
    return "\n".join(lines)


def stable_models(rules):
    for truths in itertools.product([False, True], repeat=len(ATOMS)):
        model, derived = set(itertools.compress(ATOMS, truths)), set()
        for _ in range(len(ATOMS) + 1):
            for heads, yes, no in rules:
                if derived.issuperset(yes) and model.isdisjoint(no):
                    derived |= (
                        {atom for kind, atom in heads if kind != "choice" or atom in model}
                        if heads
                        else {"!"}
                    )
        if derived == model:
            yield model


def worlds(rules):
    """Each one's probability and stable models."""
    ways = []
    for heads, yes, no in rules:
        if not heads or isinstance(heads[0][0], str):
            ways.append([(1, [(heads, yes, no)])])
        else:
            ways.append(
                [(p, [([("plain", atom)], yes, no)]) for p, atom in heads]
                + [(1 - sum(p for p, _ in heads), [])]
            )
    for way in itertools.product(*ways):
        if models := list(stable_models([rule for _, own in way for rule in own])):
            yield math.prod(p for p, _ in way), models


def conditional_bounds(all_worlds, atom, evidence):
    def weight(among, is_true):
        def fits(model):
            return (atom in model) == is_true and all(
                (own in model) == truth for own, truth in evidence.items()
            )

        return sum(p for p, models in all_worlds if among(map(fits, models)))

    if weight(any, True) + weight(any, False) == 0:
        return None
    for_lower, for_upper = weight(all, True) + weight(any, False), weight(any, True) + weight(all, False)
    return weight(all, True) / for_lower if for_lower else 1, weight(
        any, True
    ) / for_upper if for_upper else 0


class Queries(Case):
    def assert_answers(self, name, text, expected, *flags):
        atoms = self.json("ndprop", "query", self.write(name, text), *flags)["atoms"]
        self.assertEqual(atoms.keys(), expected.keys(), text)
        for atom, value in expected.items():
            for bound, own in zip(
                ["lower", "upper"], value if isinstance(value, tuple) else [value] * 2, strict=True
            ):
                self.assertAlmostEqual(atoms[atom][bound], own, 9, (text, atom))

    def test_random_programs_with_evidence_equal_brute_force(self):
        for seed in range(int(os.environ.get("NDPROP_RANDOM_PROGRAMS", "120"))):
            rng = random.Random(seed)
            rules = random_rules(rng)
            evidence = {atom: rng.random() < 0.4 for atom in rng.sample(ATOMS, rng.randint(0, 2))}
            all_worlds, text = (
                list(worlds(rules)),
                text_of(rules) + "".join(f"\nquery({atom})." for atom in ATOMS),
            )
            expected, flags = {atom: conditional_bounds(all_worlds, atom, evidence) for atom in ATOMS}, []
            for atom, truth in evidence.items():
                if rng.random() < 0.5:
                    flags += ["--evidence", atom if truth else f"not {atom}"]
                else:
                    text += f"\nevidence({atom}, {str(truth).lower()})."
            if expected["a"] is None:
                self.refused("no stable model", "ndprop", "query", self.write("p.lp", text), *flags, code=20)
            else:
                self.assert_answers("p.lp", text, expected, *flags)

    def test_each_ground_instance_is_a_fact_of_its_own(self):
        for text, expected in [
            ("b(1;2). 0.5::h :- b(X). #show h/0.", {"h": 0.75}),
            ("b(1;2). 0.5::h :- b(_). #show h/0.", {"h": 0.75}),
            ("b(1;2). 0.5::h :- 2 { b(X) }; b(Y) : b(Y); not c(_). #defined c/1. #show h/0.", {"h": 0.5}),
            ("1/4::a(1..2;5). all :- a(1), a(2). #show all/0.", {"all": 1 / 16}),
            (
                "#const k = 4. n(5). 1/k::a. 2/N::b :- n(N). .5::-c. 1e-2::d. "
                "#show a/0. query(b). query(-c).",
                {"b": 0.4, "-c": 0.5},
            ),
            ('0.5::s("a::b. 0.1::c").0.2::t. % 0.9::u.', {'s("a::b. 0.1::c")': 0.5, "t": 0.2}),
            ("0.5::a. query(b). evidence(c). d :- query(b), evidence(c), a. #show d/0.", {"d": 0.5}),
            (
                "0.5::a. 0.5::b. c :- a. c :- b.\n#query(a | c)\n#query(not a, b).",
                {"a | c": 2 / 3, "not a, b": 0.25},
            ),
        ]:
            self.assert_answers("p.lp", text, expected)

    def test_evidence_is_no_constraint(self):
        text = "{e} :- a. e :- not a. #show a/0. "
        self.assert_answers("p.lp", text + "0.5::a. :- not e.", {"a": 0.5})
        self.assert_answers("p.lp", text + "0.5::a.", {"a": (0, 0.5)}, "--evidence", "e")
        facts = ["--facts", self.write("facts", "a 1/2\n")]
        self.assert_answers("p.lp", text + "#external a.", {"a": (0, 0.5)}, "--evidence", "e", *facts)
        sampled = self.json("ndprop", "query", "p.lp", "--evidence", "e", *facts, "--reasoning", "sampled")
        self.assertAlmostEqual(sampled["atoms"]["a"]["upper"], 0.5, delta=sampled["error"])
        self.refused("neither a ground atom", "ndprop", "query", "p.lp", "--evidence", "e. a")

    def test_problog_files(self):
        for text, expected in [
            (
                "0.3::'a b'(x). /* c */ p(_y) <- 'a b'(_y), \\+ q. q :- fail. query(p(_)). query(q).",
                {"p(x)": 0.3, "q": 0},
            ),
            ("0.5::up(0). 0.5::up(T) :- T > 0, S is T - 1, up(S). query(up(3)).", {"up(3)": 1 / 16}),
            ("p(X, Y) :- X is -7 // 2, Y is -7 mod 2. query(p(_, _)).", {"p(-4,1)": 1}),
            ("even(0). even(s(X)) :- \\+ even(X). query(even(s(s(0)))).", {"even(s(s(0)))": 1}),
            (
                "w(a, 0.25). P::on(X) :- w(X, P). query(on(a)). query(w(_, 0.250)).",
                {"on(a)": 0.25, "w(a,0.25)": 1},
            ),
            (
                "0.5::a. 0.5::b. c :- a ; b. evidence(c). query(a). query(\\+ b).",
                {"a": 2 / 3, "\\+(b)": 1 / 3},
            ),
            ("0.5::a(1). 0.5::b(2). p :- \\+ a(X), \\+ b(X). query(p).", {"p": 0.25}),
            ("query(a). b :- query(a).", {"query(a)": 1, "b": 1}),
        ]:
            self.assert_answers("p.pl", text, expected)
        text = "0.5::a. 0.5::b. c :- a ; b. query(a)."
        self.assert_answers("p.txt", text, {"a": 1}, "--problog", "--evidence", "c", "--evidence", "not b")

    def test_errors_have_the_user_s_place(self):
        for name, text, cause in [
            ("p.lp", "a.\n0.5::b. 0.25::c :- a b.", "p.lp:2:22-23: error: syntax"),
            ("p.lp", "0.5::b. 0.5::c(X).", r"p.lp:1:16-17: note: 'X' is unsafe"),
            ("p.lp", "a.\n  0.7::b; 0.7::c.", "p.lp:2:3: error: .* add up to 1.4"),
            ("p.lp", "n(0;2). 3/N::b :- n(N), N > 0.", "p.lp:1:9: error: .*1.5, which is not from 0 to 1"),
            ("p.lp", "0.5::a; b.", "p.lp:1:8: error: each head"),
            ("p.lp", "t(_)::a.", "p.lp:1:1: error: .*yet to be learnt"),
            ("p.pl", "a.\nquery(p([1])).", "p.pl:2:9: error: lists"),
            ("p.pl", "p :- findall(X, q(X), L). query(p).", "p.pl:1:6: error: .*findall/3"),
            ("p.pl", "p(X) :- X is 1 / 2. query(p(_)).", "p.pl:1:14: error: floats"),
            ("p.pl", "w(0.5). p :- w(X), X > 0. query(p).", "p.pl:1:3: error: floats"),
            ("p.pl", "q(1). p :- \\+ q(X), q(X). query(p).", "p.pl:1:12: error: .*unbound"),
            ("p.pl", "p :- \\+ q. q :- \\+ p. query(p).", "cycle through negation"),
            ("p.pl", "0.5::p :- typo. query(p).", "p.pl:1:11: error: typo/0 has no clause"),
        ]:
            self.refused(cause, "ndprop", "query", self.write(name, text))

    def test_solve_gives_the_most_probable_model(self):
        self.write("p.lp", "0.3::rain. 0.1::tap(on); 0.9::tap(off). wet :- rain. wet :- tap(on).")
        (best,) = self.json("ndprop", "solve", "p.lp", "--evidence", "wet", code=10)["Call"][0]["Witnesses"]
        self.assertEqual(
            (sorted(best["Value"]), best["Overruled"]), (["rain", "tap(off)", "wet"], ["not rain"])
        )
        self.assertAlmostEqual(best["LogProbability"], math.log(0.27), 5)
        self.refused("with --handover", "ndprop", "solve", "p.lp", "--handover", "-")


class Learning(Case):
    def test_a_table_with_missing_cells_gives_the_likeliest_probabilities(self):
        # With b missing only where it tells nothing more, the best values are plain shares.
        text = "% t(_)::no.\nt(_)::a. t(0.7) :: b(1); t(_)::b(2); 0.2::b(3) :- a.\n"
        text += "n(1..2). t(_)::c(X) :- n(X).\n"
        rows = ["1,1,0,0,1,1"] * 3 + [
            "1,0,1,0,1,0",
            "1,0,0,1,?,0",
            "1,?,?,?,,",
            "0,0,0,0,1,?",
            "0,,,,,",
            ",,,,,",
        ]
        self.write("t.csv", "\n".join(["a,b(1),b(2),b(3),c(1),c(2)", *rows]))
        words = ["ndprop", "train", self.write("p.lp", text), "--examples", "t.csv"]
        result = self.json(*words, "--out", "m", "--out-program", "learnt.lp", "--test-examples", "t.csv")
        expected = {"a": 0.75, "b(1)": 0.6, "b(2)": 0.2, "c(X)": 0.8}
        for own, (head, value) in zip(result["probabilities"], expected.items(), strict=True):
            self.assertEqual(own["head"], head)
            self.assertAlmostEqual(own["probability"], value, 3)
        self.assertAlmostEqual(result["log_likelihood"], result["test_log_likelihood"], 5)
        self.assertRegex(
            (self.folder / "learnt.lp").read_text(), r"^% t\(_\)::no.\n0.7\d+::a. 0.[56]\d+ :: b\(1\); "
        )
        self.assertAlmostEqual(self.json("ndprop", "query", "learnt.lp")["atoms"]["b(1)"]["upper"], 0.45, 3)
        self.assertEqual(tensors(self.folder / "m")[0]["__metadata__"]["ndprop_format"], "6")
        for model in ["m", FIXTURES / "format-6/model.safetensors"]:
            answers = self.json("ndprop", "infer", "--model", model, "--examples", "t.csv")["examples"][0][
                "answers"
            ]
            self.assertEqual(answers[-1]["atom"], "c(2)")
            self.assertAlmostEqual(answers[-1]["degree"], 0.8, 3)
        self.write("t.csv", "a,b(1)\n1,1\n0,1\n")
        self.refused("t.csv:3: row 2: it is impossible", *words)

    def test_a_classifier_and_the_rate_of_wrong_labels_are_learnt_together(self):
        rng, rows, wrong = random.Random(1), [], 0
        for _ in range(3000):
            a, b, other = rng.randrange(60), rng.randrange(60), rng.randrange(5)
            label = other if rng.random() < 0.3 else a % 3 + b % 3
            rows.append(f"{a} {b} {label}")
            wrong += label != a % 3 + b % 3
        guess = "; ".join(f"1/5::guess({s})" for s in range(5))
        text = f"{ADDITION} t(_)::noisy. {guess}. label(S) :- sum(S), not noisy. label(S) :- guess(S), noisy."
        self.write("t", "\n".join(["image:digit(0,_) image:digit(1,_) label(_)", *rows]))
        images = ["--images", self.write_digits()]
        result = self.json(
            "ndprop",
            "train",
            self.write("p.lp", text),
            "--shift=0",  # the bars are two pixels apart, so a shift would add wrong labels of its own
            "--examples",
            "t",
            "--test-examples",
            "t",
            *images,
            "--out",
            "m",
        )
        self.assertEqual(result["recognition"], 100)
        self.assertAlmostEqual(result["probabilities"][0]["probability"], wrong / 3000 / 0.8, delta=0.02)
        first = self.json("ndprop", "infer", "--model", "m", "--examples", "t", *images, "--most-probable")[
            "examples"
        ][0]
        self.assertEqual(len(first["perceived"]), 2)
        self.assertNotIn("chance", str(first))
