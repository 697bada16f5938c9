"""A model knows how its data were read: saved another way, they get the same answers or a refusal."""

import json
import random
import struct

from support import FIXTURES, Case, bar, npy, png, tensors

KINDS = "#external c(0..2). y(C) :- c(C)."


class Trained(Case):
    def train(self, table, *words, code=0):
        files = [self.write("p.lp", KINDS), "--examples", self.write("train.csv", table)]
        return self.call(
            "ndprop", "train", *files, "--epochs", "3", "--batch", "8", "--out", "m", *words, code=code
        )

    def infer(self, table, *words, code=0):
        """Each row's reading and its degree; or None after a refusal."""
        own = ["--model", "m", "--examples", self.write("new.csv", table), "--json"]
        self.last = self.call("ndprop", "infer", *own, *words, code=code)
        if self.last.returncode:
            return None
        return [
            (row["perceived"][0]["atom"], row["perceived"][0]["degree"])
            for row in json.loads(self.last.stdout)["examples"]
        ]

    def assert_same(self, answers, expected, message=None):
        self.assertEqual([atom for atom, _ in answers], [atom for atom, _ in expected], message)
        for (_, degree), (_, wanted) in zip(answers, expected, strict=True):
            self.assertAlmostEqual(degree, wanted, delta=1e-3, msg=message)


def random_column(rng, labels):
    kind = rng.choice(["fractions", "thousands", "counts", "truths", "words"])
    return [
        {
            "fractions": round(label + rng.random(), 2),
            "thousands": 1000 * label + rng.randrange(1000, 2000),
            "counts": 3 * label + rng.randrange(5),
            "truths": rng.random() < 0.3 * label + 0.2,
            "words": ["low", "mid", "high"][(label + (rng.random() < 0.2)) % 3],
        }[kind]
        for label in labels
    ]


def saved(columns, rng=None):
    """Plainly, or with `rng` in a random dialect, order and spelling."""

    def pick(*options):
        return rng.choice(options) if rng else options[0]

    separator, is_indexed, is_grouped = pick(",", ";", "\t"), pick(False, True), pick(False, False, True)
    marks = str.maketrans(".,", pick(".,", ",."))
    form, truths = pick("{}", "{:.4f}", "{:e}"), pick(("False", "True"), ("FALSE", "TRUE"), ("0", "1"))

    def cell(value):
        if isinstance(value, bool | str):
            return value if isinstance(value, str) else truths[value]
        text = (f"{value:,}" if is_grouped else form.format(value)).translate(marks)
        return f'"{text}"' if separator in text else text

    names = rng.sample(list(columns), len(columns)) if rng else list(columns)
    rows = [names, *zip(*([cell(value) for value in columns[name]] for name in names), strict=True)]
    if is_indexed:
        rows = [[str(i - 1) if i else "", *row] for i, row in enumerate(rows)]
    return "".join(separator.join(row) + pick("\n") for row in rows)


class Numbers(Trained):
    def test_a_random_table_saved_another_way(self):
        rng, refusals, trials = random.Random(0), 0, 0
        for _ in range(8):
            labels = [i % 3 for i in range(45)]
            columns = {name: random_column(rng, labels) for name in ["length", "width", "mass", "shade"]}
            columns["species"] = list(map(str, labels))
            self.train(saved(columns), "--columns", "number:c(_)*4 y(_)")
            expected = self.infer(saved(columns))
            for _ in range(12):
                other = saved(columns, rng)
                answers, trials = self.infer(other, code=(0, 65)), trials + 1
                if answers is None:
                    self.assertRegex(self.last.stderr, "new.csv:.*could be", other)
                    refusals += 1
                else:
                    self.assert_same(answers, expected, other)
        self.assertLess(refusals, trials / 4)

    def test_columns_go_by_their_headings_or_the_lost_one_is_named(self):
        rows = [(i % 3 + 0.25, 7.5 - i % 3, i % 3) for i in range(60)]
        self.train(
            ",sepal length (cm),petal width (cm),target\n"
            + "".join(f"{i},{a},{b},{y}\n" for i, (a, b, y) in enumerate(rows)),
            "--columns",
            "c(_) c(_) y(_)",
        )
        swapped = "".join(f"{b},{a}\n" for a, b, _ in rows)
        answers = self.infer("petal width (cm),sepal length (cm)\n" + swapped)
        self.assertEqual([atom for atom, _ in answers], [f"c({y})" for *_, y in rows])
        self.infer("petal width (cm),stem\n" + swapped, code=65)
        self.assertIn("no column is headed 'sepal length (cm)'", self.last.stderr)

    def test_a_point_among_decimal_commas_parts_thousands(self):
        header = "c(_);c(_);c(_);c(_);y(_)\n"
        self.train(header + "1,25;1.200;0,1;low;0\n2,5;800;0,2;high;1\n0,5;1.000;0,3;low;2\n")
        self.assertEqual(
            json.loads(tensors(self.folder / "m")[0]["__metadata__"]["networks"])[0]["mean"][1], 1000
        )
        self.assert_same(self.infer(header + "1;1.200;0;low;0\n"), self.infer(header + "1;1200;0;low;0\n"))

    def test_truths_are_numbers_and_each_word_is_an_input(self):
        header = "c(_),c(_),c(_),y(_)\n"
        self.train(header + "0.5,True,red,0\n1.5,False,green,1\n2.5,False,blue,2\n0.5,False,red,0\n")
        (network,) = json.loads(tensors(self.folder / "m")[0]["__metadata__"]["networks"])
        self.assertEqual(network["mean"], [1.25, 0.25, 0.25, 0.25, 0.5])
        self.infer(header + "0.5,True,pink,0\n", code=65)
        self.assertRegex(self.last.stderr, "new.csv:2.*'pink' is none of the words.*blue green red")

    def test_format_4_answers_as_it_did(self):
        old = FIXTURES / "format-4"
        self.write("m", (old / "model.safetensors").read_bytes())
        self.assert_same(
            self.infer((old / "reordered.csv").read_text()), json.loads((old / "answers.json").read_text())
        )


class Images(Trained):
    table = "image:c(_),y(_)\n" + "".join(f"{i},{i % 3}\n" for i in range(48))

    def setUp(self):
        super().setUp()
        rng = random.Random(0)
        self.pixels = b"".join(bar(3 * (i % 3), rng) for i in range(48))

    def images(self, values, kind="f", shape=(48, 28, 28)):
        data = struct.pack(f"<{len(values)}{kind}", *values)
        return [
            "--images",
            self.write(
                "i.npy", npy(shape, {"f": "<f4", "d": "<f8", "B": "|u1", "q": "<i8", "H": "<u2"}[kind], data)
            ),
        ]

    def test_other_types_and_ranges_and_a_stray_pixel(self):
        unit = [pixel / 255 for pixel in self.pixels]
        for values, kind in [(unit, "f"), (self.pixels, "B"), ([1.001, *unit[1:]], "f")]:
            self.train(self.table, *self.images(values, kind))
            expected = self.infer(self.table, *self.images(unit))
            self.assertEqual([atom for atom, _ in expected], [f"c({i % 3})" for i in range(48)])
            for other in [(self.pixels, "B"), (self.pixels, "q"), (self.pixels, "f"), (unit, "d")]:
                self.assert_same(self.infer(self.table, *self.images(*other)), expected)
            for stray in [1.001, 300, -0.01]:
                self.assert_same(self.infer(self.table, *self.images([stray, *unit[1:]]))[1:], expected[1:])
            for other in [([2 * x - 1 for x in unit], "f"), ([257 * x for x in self.pixels], "H")]:
                self.infer(self.table, *self.images(*other), code=65)
                self.assertIn("scale them as the training images were", self.last.stderr)

    def test_standardised_images_keep_the_scale_of_training(self):
        standard = [(pixel - 40) / (30 + i % 784 % 50) for i, pixel in enumerate(self.pixels)]
        self.assertRegex(self.train(self.table, *self.images(standard)).stderr, r"-1.\d+ is read as black")
        expected = self.infer(self.table, *self.images(standard))
        self.assert_same(self.infer(self.table, *self.images([5000, *standard[1:]]))[1:], expected[1:])
        self.assert_same(
            self.infer("image:c(_)\n0\n", *self.images(standard[:784], shape=(1, 28, 28))), expected[:1]
        )
        self.infer(self.table, *self.images(self.pixels, "B"), code=65)

    def test_a_png_is_turned_by_its_exif_data(self):
        self.train(self.table, *self.images(self.pixels, "B"))
        upright = self.pixels[:784]
        half_turn = b"MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 3, 0, 0)
        self.write("upright.png", png(28, 28, 0, upright))
        self.write("turned.png", png(28, 28, 0, upright[::-1], exif=half_turn))
        self.write("fallen.png", png(28, 28, 0, upright[::-1]))
        first, turned, fallen = self.infer("image:c(_)\nupright.png\nturned.png\nfallen.png\n")
        self.assertEqual(turned, first)
        self.assertNotEqual(fallen, first)

    def test_indices_that_look_like_facts_are_offered_the_role_of_image(self):
        rows = "".join(f"{i % 4},{i % 3}\n" for i in range(16))
        run = self.train("c(_),y(_)\n" + rows, *self.images(self.pixels, "B"), code=65)
        self.assertIn("write image:", run.stderr)

    def test_a_shape_as_python_2_wrote_it(self):
        words = self.images(self.pixels, "B")
        self.train(self.table, *words)
        expected = self.infer(self.table, *words)
        self.write(
            "i.npy",
            (self.folder / "i.npy")
            .read_bytes()
            .replace(b"(48, 28, 28)", b"(48L,28L,28L)")
            .replace(b"': '", b"':'", 1),
        )
        self.assertEqual(self.infer(self.table, *words), expected)

    def test_what_is_no_table_is_named(self):
        self.assertIn("this is a Parquet file", self.train(b"PAR1\x15\0\0\0PAR1", code=65).stderr)
        self.refused(r"\.: this is a folder", "ndprop", "train", "p.lp", "--examples", ".")
