"""Training by exact and sampled reasoning, from observations as users have them."""

import random
import signal
import subprocess

from support import ADDITION, BUILD, COLUMNS, FIXTURES, Case, tensors

SUM = "#external digit(0..1,0..2).\nsum(S) :- S = #sum{D,I : digit(I,D)}.\n"


class Choice(Case):
    def test_an_aggregate_trains_exactly_or_by_samples_and_the_model_keeps_its_reasoning(self):
        train = self.write_addition() + [*self.write_held_out(), "--epochs", "4", "--out", "m"]
        self.write("add.lp", SUM)
        infer = ["ndprop", "infer", "--model", "m", "--examples", "pairs.txt", "--images", train[6]]
        for words, reasoning in [([], "exact"), (["--max-nodes", "2"], "sampled")]:
            result = self.json(*train, *words)
            self.assertEqual(
                [result[k] for k in ["reasoning", "recognition", "inference", "warnings"]],
                [reasoning, 100, 100, []],
            )
            answers = self.json(*infer)
            self.assertEqual(
                (answers["reasoning"], answers["degrees_are_probabilities"]),
                (reasoning, reasoning == "exact"),
            )
            self.assertEqual("error" in answers["examples"][0], reasoning == "sampled")
            self.assertEqual(self.json(*train, "--resume")["reasoning"], reasoning)
        self.refused("reasoning=sampled", *train, "--resume", "--reasoning", "exact")

    def test_flags_force_a_reasoning(self):
        train = self.write_addition(16) + ["--epochs", "1"]
        for words, reasoning in [
            (["--preset", "paper"], "fuzzy"),
            (["--logic", "godel"], "fuzzy"),
            (["--reasoning", "sampled"], "sampled"),
            (["--preset", "paper", "--reasoning", "exact"], "exact"),
        ]:
            self.assertEqual(self.json(*train, *words)["reasoning"], reasoning)
        self.refused(
            "budget of 10 nodes.* at the rules of sum", *train, "--reasoning", "exact", "--max-nodes", "10"
        )
        self.refused("--logic is for fuzzy", *train, "--reasoning", "exact", "--logic", "godel")
        self.write("add.lp", ADDITION + "{sum(0)}.")
        self.assertRegex(
            self.call(*train, "--max-nodes", "2").stderr,
            "has choices; .* into pieces.*; so the reasoning is fuzzy",
        )
        self.refused("has choices", *train, "--reasoning", "sampled")

    def test_inspect_gives_the_size_or_what_broke_the_budget(self):
        inspect = ["ndprop", "inspect", self.write("add.lp", ADDITION), "--columns", COLUMNS]
        self.assertEqual(self.json(*inspect)["circuit_nodes"], 8)
        self.assertRegex(self.json(*inspect, "--max-nodes", "2")["over_budget_at"], "the rules of ")

    def test_an_odd_loop_that_no_label_reads_still_counts(self):
        program = self.write("p.lp", "#external d(0..1). y :- d(0). bad :- d(0), not bad.")
        self.write("t", "image:d(_) y\n0 true\n1 false\n")
        data = ["--examples", "t", "--images", self.write_digits()]
        run = self.call("ndprop", "train", program, *data, "--epochs", "1", "--out", "m")
        self.assertRegex(run.stderr, "t:2: row 1: .*no stable model")
        self.assertEqual(
            self.json("ndprop", "infer", "--model", "m", *data)["examples"][0]["answers"],
            [{"atom": "not y", "degree": 1}],
        )
        self.call("ndprop", "train", program, *data, "--epochs", "1", "--out", "m", "--reasoning", "fuzzy")
        self.assertFalse(self.json("ndprop", "infer", "--model", "m", *data)["degrees_are_probabilities"])

    def test_a_released_model_stays_fuzzy(self):
        old = FIXTURES / "format-1"
        answers = self.json(
            "ndprop", "infer", "--model", old / "model.safetensors", "--examples", old / "rows.csv"
        )
        self.assertEqual(answers["reasoning"], "fuzzy")

    def test_compiling_shows_progress_and_stops_at_ctrl_c(self):
        cells = [f"cell({r},{c},0)" for r in range(14) for c in range(14)]
        self.write("f", "".join(f"{cell} 0.5\n" for cell in cells))
        words = [
            BUILD / "bin/ndprop",
            "query",
            FIXTURES.parents[1] / "datasets/builtin/tasks/path.lp",
            "-c",
            "n=14",
            "--facts",
            "f",
            "--max-nodes",
            "500000000",
        ]
        with subprocess.Popen(words, cwd=self.folder, stderr=subprocess.PIPE, text=True) as run:
            first = next(line for line in run.stderr if line.startswith("compiling"))
            run.send_signal(signal.SIGINT)
            rest = run.stderr.read()
        self.assertRegex(first, r"compiling: \d+ nodes")
        self.assertEqual((run.returncode, rest.splitlines()[-1]), (-signal.SIGINT, "interrupted"))


class Observations(Case):
    def train_words(self, program, header, rows):
        self.write("t.csv", header + "\n" + "\n".join(rows))
        images = ["--images", self.write_digits(), "--batch", "8", "--shift", "0"]
        return [
            "ndprop",
            "train",
            self.write("p.lp", program),
            "--examples",
            "t.csv",
            "--test-examples",
            "t.csv",
            *images,
        ]

    def pairs(self, count):
        rng = random.Random(2)
        return [(rng.randrange(60), rng.randrange(60)) for _ in range(count)]

    def test_constraints_alone_train_in_few_runs_of_gringo(self):
        rows = [
            f'{a},{b},"row({i}). % a, b\n:- row({i}), not sum({a % 3 + b % 3})."'
            for i, (a, b) in enumerate(self.pairs(2000))
        ]
        train = self.train_words(ADDITION, '"digit(0,_)","digit(1,_)",rules:', rows) + [
            "--epochs",
            "1",
            "--out",
            "m",
        ]
        self.write("counting", '#!/bin/sh\necho run >> runs\nexec gringo "$@"\n')
        (self.folder / "counting").chmod(0o755)
        for reasoning in ["exact", "sampled"]:
            result = self.json(*train, "--reasoning", reasoning, env={"NDPROP_GRINGO": "./counting"})
            self.assertEqual((result["recognition"], result["inference"]), (100, 100))
        # For each of four tables: groups of 1, 4, 16 and 64 rows, and then eight of up to 256.
        self.assertLessEqual(len((self.folder / "runs").read_text().split()), 4 * 12)
        self.assertNotIn("row(", tensors(self.folder / "m")[0]["__metadata__"]["program"])
        self.write("new.csv", '1,1,":- not sum(2)."\n1,1,":- sum(2)."\n1,1,\n')
        answers = self.json("ndprop", "infer", "--model", "m", "--examples", "new.csv", "--images", train[8])[
            "examples"
        ]
        self.assertEqual(
            [round(row["violation"]) if "violation" in row else None for row in answers], [0, 1, None]
        )

    def test_weak_constraints_teach_with_optimal(self):
        rows = [f"{a}\t:~ digit(D), D != {a % 3}. [1] :~ digit({a % 2}). [1@-1]" for a, _ in self.pairs(120)]
        train = self.train_words("#external digit(0..2).", "image:digit(_)\trules:", rows) + ["--epochs", "4"]
        result = self.json(*train, "--optimal")
        self.assertEqual((result["recognition"], result["inference"]), (100, 100))
        self.refused("pass --optimal", *train)
        self.refused("--optimal needs exact or sampled", *train, "--optimal", "--preset", "paper")

    def test_bad_rules_are_named_by_their_line(self):
        for text, cause in [
            (":- not sum(1)", "t.csv:3: row 2, column 3 .*full stop"),
            ("#const n = 1.", "t.csv:3: row 2, column 3 .*#const belongs in the program"),
            (":- not sum(X).", "t.csv:3:.*unsafe"),
            (":- sum(1) sum(2).", "t.csv:3:.*syntax error"),
        ]:
            rows = ["1\t1\t:- not sum(2).", f"0\t1\t{text}"]
            self.refused(
                cause, *self.train_words(ADDITION, "image:digit(0,_)\timage:digit(1,_)\trules:", rows)
            )

    def test_training_to_chance_draws_a_warning(self):
        rng = random.Random(1)
        rows = [f"{a} {b} {rng.randrange(3) + rng.randrange(3)}" for a, b in self.pairs(600)]
        for words in [[], ["--preset", "paper"], ["--reasoning", "sampled"]]:
            warnings = self.json(*self.train_words(ADDITION, COLUMNS, rows), "--epochs", "2", *words)[
                "warnings"
            ]
            self.assertRegex(" ".join(warnings), "no better than the labels' own frequencies")

    def test_classes_that_cannot_be_identified_are_reported_under_the_best_renaming(self):
        program = "#external digit(0..1,0..2). gap((A-B+3)\\3) :- digit(0,A), digit(1,B)."
        rows = [f"{a} {b} {(a - b) % 3}" for a, b in self.pairs(600)]
        train = self.train_words(program, "digit(0,_) digit(1,_) gap(_)", rows)
        # The first weights are taught to read each digit as itself, or as the next one.
        for shift, recognition in [(0, 100), (1, 0)]:
            self.write("planted.txt", "".join(f"{i} {(i + shift) % 3}\n" for i in range(60)))
            self.write("planted.lp", "#external digit(0..2). read(D) :- digit(D).")
            plant = [
                "planted.lp",
                "--examples",
                "planted.txt",
                "--columns",
                "image:digit(_) read(_)",
                *train[7:],
            ]
            self.call("ndprop", "train", *plant, "--out", "planted")
            result = self.json(*train, "--epochs", "1", "--init", "planted")
            self.assertEqual(
                [result[key] for key in ["inference", "recognition", "recognition_renamed"]],
                [100, recognition, 100],
            )
            self.assertRegex(
                " ".join(result["warnings"]),
                "cannot be identified: reading digit 0 as 1, digit 1 as 2, digit 2 as 0",
            )

    def test_starts_keep_the_lowest_loss_and_resume(self):
        train = self.write_addition(40) + ["--epochs", "2"]
        losses = {}
        for seed in [5, 6, 7]:
            self.call(*train, "--seed", seed, "--out", seed)
            metrics = tensors(self.folder / f"{seed}.checkpoint")[0]["__metadata__"]["metrics"]
            losses[seed] = float(metrics.splitlines()[-1].split(",")[1])
        best = min(losses, key=losses.get)
        for words in [[], ["--resume"]]:
            self.assertEqual(
                self.json(*train, "--seed", "5", "--starts", "3", "--out", "m", *words)["seed"], best
            )
            self.assertEqual(tensors(self.folder / "m")[1], tensors(self.folder / str(best))[1])
