"""Training that stalls, constraints in pieces, and examples that differ in their reasoning."""

import math
import random
import signal
import subprocess

from support import BUILD, FIXTURES, SMALL, Case, tensors

LATIN = """#external d(0..4,0..4,0..4).
clash :- d(R,C,V), d(R,D,V), C < D.
clash :- d(R,C,V), d(S,C,V), R < S.
latin :- not clash."""


def image_of(value, rng, classes):
    """Its index among those of write_digits."""
    return rng.randrange(60 // classes) * classes + value


class Stalls(Case):
    def test_a_stall_is_cured_and_told_whatever_the_threads_and_after_a_stop(self):
        train = self.write_parity()
        stalled = self.json(*train, "--no-remedies")
        self.assertEqual(stalled["remedies"], [])
        self.assertRegex(stalled["warnings"][0], "no better than the labels' own frequencies")
        cured = self.json(*train, "--threads", "1", "--out", "one")
        self.assertEqual((cured["inference"], cured["recognition_renamed"]), (100, 100))
        self.assertRegex(cured["remedies"][0], "after epoch 2 .* training began again")

        words = [BUILD / "bin/ndprop", *train[1:], "--threads", "3", "--out", "two"]
        with subprocess.Popen(words, cwd=self.folder, stderr=subprocess.PIPE, text=True) as run:
            next(line for line in run.stderr if line.startswith("epoch 3/"))
            run.send_signal(signal.SIGINT)
            run.communicate()
        self.assertEqual(self.json(*words, "--resume")["remedies"], cured["remedies"])
        self.assertEqual(tensors(self.folder / "one")[1], tensors(self.folder / "two")[1])

    def test_a_task_that_starts_keeps_its_bits(self):
        train = [*self.write_addition(800), "--network", SMALL[1]]
        self.assertEqual(self.json(*train, "--out", "with")["remedies"], [])
        self.call(*train, "--no-remedies", "--out", "without")
        self.assertEqual(tensors(self.folder / "with")[1], tensors(self.folder / "without")[1])

    def start_from_a_reading(self, read_as, *flags, rate="2e-4"):
        """Trains `A < B` from a network that is sure that each class is what `read_as` says."""
        rng, images = random.Random(1), self.write_digits(classes=4)
        self.write("taught", "image:d(_) is(_)\n" + "".join(f"{i} {read_as[i % 4]}\n" for i in range(60)))
        common = ["--images", images, *SMALL, "--batch", "4"]
        teach = ["ndprop", "train", self.write("is.lp", "#external d(0..3). is(X) :- d(X).")]
        self.call(
            *teach, "--examples", "taught", *common, "--epochs", "60", "--no-remedies", "--out", "first"
        )
        pairs = [(rng.randrange(60), rng.randrange(60)) for _ in range(600)]
        rows = "".join(f"{a} {b} {a % 4 < b % 4}\n" for a, b in pairs)
        self.write("pairs", "image:d(0,_) image:d(1,_) less\n" + rows)
        self.write("less.lp", "#external d(0..1,0..3). less :- d(0,A), d(1,B), A < B.")
        tables = ["--examples", "pairs", "--test-examples", "pairs"]
        return self.json(
            "ndprop", "train", "less.lp", *tables, *common, "--init", "first", "--rate", rate, *flags
        )

    def test_wrong_names_are_changed(self):
        result = self.start_from_a_reading([1, 2, 3, 0])
        self.assertRegex(result["remedies"][0], "reading d 0 as 3, d 1 as 0, d 2 as 1, d 3 as 2")
        self.assertEqual(result["recognition"], 100)

    def test_an_epoch_that_wrecks_a_sampled_training_is_undone(self):
        right, sampled = [0, 1, 2, 3], ["--reasoning", "sampled"]
        self.assertLess(
            self.start_from_a_reading(right, *sampled, "--no-remedies", rate="5")["inference"], 90
        )
        result = self.start_from_a_reading(right, *sampled, rate="5")
        self.assertRegex(result["remedies"][0], "epoch 1 took the loss from .*, so it was undone")
        self.assertEqual(result["inference"], 100)

    def test_a_class_that_is_never_read_takes_half_of_a_busy_one(self):
        result = self.start_from_a_reading([0, 0, 1, 2])
        self.assertRegex(" ".join(result["remedies"]), "a class of d was never read")
        self.assertEqual(result["recognition"], 100)


class Pieces(Case):
    def test_grids_that_do_not_compile_are_learnt_in_pieces_and_answered_by_search(self):
        rng, rows = random.Random(1), ""
        for _ in range(400):
            names, is_valid = rng.sample(range(5), 5), rng.random() < 0.5
            grid = [names[(i + i // 5) % 5] for i in range(25)]
            if not is_valid:
                cell = rng.randrange(25)
                grid[cell] = (grid[cell] + 1) % 5
            rows += " ".join(str(image_of(value, rng, 5)) for value in grid) + f" {is_valid}\n"
        self.write("t", " ".join(f"image:d({i // 5},{i % 5},_)" for i in range(25)) + " latin\n" + rows)
        self.write("p.lp", LATIN)
        data = ["--examples", "t", "--images", self.write_digits(classes=5)]
        train = ["ndprop", "train", "p.lp", *data, "--test-examples", "t", *SMALL, "--batch", "4"]
        result = self.json(*train, "--max-nodes", "20000", "--out", "m")
        self.assertEqual(
            [result[key] for key in ["reasoning", "inference", "recognition_renamed"]],
            ["piecewise", 100, 100],
        )
        answers = self.json("ndprop", "infer", "--model", "m", *data)
        self.assertEqual((answers["inference"], answers["degrees_are_probabilities"]), (100, False))

    def test_a_model_of_format_5_answers_as_it_did(self):
        old = FIXTURES / "format-5"
        result = self.json(
            "ndprop", "infer", "--model", old / "model.safetensors", "--examples", old / "rows.csv"
        )
        self.assertEqual((result["reasoning"], result["inference"]), ("piecewise", 100))


class Mixtures(Case):
    def write_task(self, hard_rows, more_rules=""):
        """A sum of two digits or of twelve, as a fact says."""
        rng, rows = random.Random(1), ""
        for row in range(200):
            count, digits = 12 if row < hard_rows else 2, [rng.randrange(3) for _ in range(12)]
            rows += " ".join(str(image_of(value, rng, 3)) for value in digits)
            rows += f" {count} {sum(digits[:count])}\n"
        self.write("t", " ".join(f"image:d({i},_)" for i in range(12)) + " fact:count(_) sum(_)\n" + rows)
        self.write(
            "p.lp",
            "#external d(0..11,0..2). #external count(2;12). t(0,0).\n"
            "t(I+1,S+D) :- t(I,S), d(I,D). sum(S) :- count(N), t(N,S)." + more_rules,
        )
        data = ["--examples", "t", "--images", self.write_digits(), "--max-nodes", "150"]
        return ["ndprop", "train", "p.lp", *data, *SMALL, "--batch", "8", "--out", "m"], data

    def test_hard_examples_are_sampled_and_the_others_stay_exact(self):
        train, data = self.write_task(60)
        counts = {"exact": 140, "sampled": 60}
        result = self.json(*train, "--test-examples", "t")
        self.assertEqual(
            [result[key] for key in ["reasoning", "examples_by_reasoning", "inference"]],
            ["sampled", counts, 100],
        )
        self.assertEqual(self.json(*train, "--resume")["examples_by_reasoning"], counts)
        mixed, exact = (self.json("ndprop", "infer", "--model", "m", *words) for words in [data, data[:4]])
        self.assertEqual(
            (mixed["examples_by_reasoning"], exact["examples_by_reasoning"]), (counts, {"exact": 200})
        )
        for index, (row, truth) in enumerate(zip(mixed["examples"], exact["examples"], strict=True)):
            self.assertEqual("error" in row, index < 60)
            degree, expected = row["answers"][0]["degree"], truth["answers"][0]["degree"]
            self.assertTrue(math.isclose(degree, expected, abs_tol=2 * row.get("error", 1e-6)), index)

    def test_a_few_that_nothing_can_take_are_left_out_aloud(self):
        train, _ = self.write_task(3, "{sum(0)} :- count(12), t(12,1).")
        result = self.json(*train)
        self.assertEqual(result["examples_by_reasoning"], {"exact": 197})
        self.assertRegex(result["warnings"][0], "t:2: row 1: .*leaves it out; rows of this kind: 3")
