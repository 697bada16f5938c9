"""Tables whose rows have programs of their own."""

import random

from support import ADDITION, Case

HEADER = "image:digit(0,_)\timage:digit(1,_)\t"


class OwnRules(Case):
    def train(self, program, header, rows):
        self.write("t.tsv", "\n".join([HEADER + header, *rows]))
        self.images = ["--images", self.write_digits()]
        words = ["ndprop", "train", self.write("p.lp", program), "--examples", "t.tsv", *self.images]
        return self.json(*words, "--test-examples", "t.tsv", "--epochs", "6", "--out", "m")

    def infer(self, header, rows, *flags):
        self.write("new.tsv", "\n".join([HEADER + header, *rows]))
        return self.json("ndprop", "infer", "--model", "m", "--examples", "new.tsv", *self.images, *flags)

    def test_labels_may_depend_on_facts_that_would_never_end_together(self):
        # With one row's start and another's stop, the counting has no end.
        program = ADDITION + "n(X + 1) :- n(X), not stop(X). out(S + X) :- sum(S), n(X), stop(X)."
        rng, rows, plain = random.Random(1), [], []
        for i in range(300):
            a, b, stop = rng.randrange(60), rng.randrange(60), 10 * (i % 7)
            rows.append(f"{a}\t{b}\t{a % 3 + b % 3 + stop}\tn({stop - 2}). stop({stop}).")
            plain.append(f"{a}\t{b}\t{a % 3 + b % 3}")
        # The rows say just what their sums would, so they must teach the same.
        self.train(ADDITION, "sum(_)", plain)
        sums = self.infer("sum(_)", ["1\t2", "2\t2"])["examples"]
        self.train(program, "out(_)\trules:", rows)
        rows = ["1\t2\t\tn(500). stop(501).", "2\t2\t\tn(0). stop(0)."]
        for shift, own, other in zip(
            [501, 0], self.infer("out(_)\trules:", rows)["examples"], sums, strict=True
        ):
            (answer,), (plain_answer,) = own["answers"], other["answers"]
            self.assertEqual(answer["atom"], f"out({int(plain_answer['atom'][4:-1]) + shift})")
            self.assertAlmostEqual(answer["degree"], plain_answer["degree"], 3)

    def test_the_likeliest_model_by_circuits_is_the_search_s_first(self):
        rows = [f"{a}\t{b}\t:- not sum({a % 3 + b % 3})." for a in range(20) for b in range(10)]
        self.train(
            ADDITION + "pays(P) :- owes(P), sum(S), S != 0. #show pays/1. #show sum/1.", "rules:", rows
        )
        rows = [f"{i}\t{i // 3}\towes(p{i}). :- sum({i % 5})." for i in range(40)] + [
            "0\t0\t",
            "0\t0\t:- sum(_).",
        ]
        one, two = (self.infer("rules:", rows, "--most-probable", "-n", n)["examples"] for n in (1, 2))
        self.assertEqual([row["models"] for row in one], [row["models"][:1] for row in two])
        self.assertEqual(sorted(one[4]["models"][0]["atoms"]), ["pays(p4)", "sum(2)"])
        self.assertTrue(one[0]["models"][0]["overruled"])
        self.assertEqual(one[-1]["models"], [])
