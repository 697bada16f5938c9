"""The user's own networks, inputs and files."""

import json
import random
import struct
import zipfile

from support import ADDITION, FIXTURES, Case, bar, npy, npz, png, safetensors, tensors

IMAGES = "image:digit(0,_) image:digit(1,_) sum(_)"
SIGN = "#external c(0..1). y(C) :- c(C)."


class Networks(Case):
    def train(self, program, table, *words):
        return [
            "ndprop",
            "train",
            self.write("p.lp", program),
            "--examples",
            self.write("t", table),
            "--test-examples",
            "t",
            "--batch",
            "8",
            "--out",
            "m",
            *words,
        ]

    def infer(self, table="t"):
        return self.json("ndprop", "infer", "--model", "m", "--examples", table)

    def stored(self):
        return json.loads(tensors(self.folder / "m")[0]["__metadata__"]["networks"])[0]

    def test_numbers_of_any_scale_with_gaps(self):
        rng = random.Random(1)
        rows = [(rng.choice([20, 80]) + rng.random() * 20, rng.random() * 1e5) for _ in range(200)]
        table = "".join(f"{a:.2f};{b:.1f};{int(a > 60)}\n" for a, b in rows) + "95.5;NA;1\n"
        run = self.call(*self.train(SIGN, table, "--columns", "c(_)*2 y(_)"))
        self.assertIn("inference: 100.00%", run.stdout)
        self.assertIn("filled with their columns' training means: 1", run.stderr)
        self.assertAlmostEqual(self.stored()["mean"][1], sum(b for _, b in rows) / 200, delta=0.1)
        self.assertEqual(self.infer(self.write("one", "85;3;1\n"))["inference"], 100)
        self.refused(
            "t:201.*not a number", *self.train(SIGN, table, "--columns", "c(_)*2 y(_)", "--network", "raw")
        )

    def test_colour_is_kept_at_either_size(self):
        for side, start in [(20, "3x32x32 conv(6,5)"), (64, "3x64x64 conv(16,3,stride=2")]:
            for name, colour in [("0", (200, 40, 40)), ("1", (40, 121, 40))]:
                self.write(f"{name}/a.png", png(side, side, 2, bytes(colour) * side * side))
            result = self.json(*self.train(SIGN, "c(_) y(_)\n" + "0/a.png 0\n1/a.png 1\n" * 16))
            self.assertEqual((result["recognition"], self.infer()["inference"]), (100, 100))
            self.assertTrue(self.stored()["layers"].startswith(start))

    def test_one_input_fills_many_slots(self):
        rng = random.Random(2)
        rows = [[rng.randrange(2) for _ in range(3)] for _ in range(300)]
        program = "nn(bit(3,g), [on,off]). y(I) :- bit(I,g,on)."
        table = "".join(" ".join(map(str, row + row[::-1])) + "\n" for row in rows)
        self.assertEqual(
            self.json(*self.train(program, table, "--columns", "input:bit*3 y(0) y(1) y(2)"))["inference"],
            100,
        )
        perceived = self.infer(self.write("one", "1 1 0\n"))["examples"][0]["perceived"]
        self.assertEqual([slot["atom"] for slot in perceived], ["bit(0,g,off)", "bit(1,g,on)", "bit(2,g,on)"])

    def test_a_cell_is_a_fact_and_part_of_a_label(self):
        program = "nn(d(1,i), [0,1,2]). is(D,1) :- ask(D), d(0,i,D). is(D,0) :- ask(D), not is(D,1)."
        table = "".join(f"{i % 60} {i // 7 % 3} {int(i % 3 == i // 7 % 3)}\n" for i in range(300))
        images = self.write_digits()
        words = self.train(program, table, "--images", images, "--shift", "0", "--columns")
        result = self.json(*words, "d(0,i,_) _ _ fact:ask($2) is($2,$3)")
        self.assertEqual((result["recognition"], result["inference"]), (100, 100))
        self.assertEqual(
            self.json("ndprop", "infer", "--model", "m", "--examples", "t", "--images", images)["inference"],
            100,
        )
        self.refused("draws on cell 4", *words, "d(0,i,_) _ _ fact:ask($4)")

    def test_known_classes_supervise_the_network(self):
        table = "".join(f"{i % 60} {(i + 3) % 60} true {i % 3 if i % 4 else '?'}\n" for i in range(200))
        words = self.train(
            "#external d(0..1,0..2). same :- d(0,D), d(1,D).",
            table,
            "--images",
            self.write_digits(),
            "--shift",
            "0",
        )
        self.assertEqual(
            self.json(*words, "--columns", "d(0,_) d(1,_) same label:d(0,_)")["recognition"], 100
        )

    def test_layers_from_a_file_resume_to_the_same_bits(self):
        self.write(
            "net",
            "1x14x14\nconv(4,3) residual(groupnorm(2) relu)  # a block\nmaxpool(2) dropout(0.2) linear\n",
        )
        train = [*self.write_addition(64)[:9], "--preset", "paper", "--batch", "64", "--network", "digit=net"]
        self.call(*train, "--epochs", "3", "--out", "whole", "--threads", "2")
        self.call(*train, "--epochs", "1", "--out", "m")
        self.call(*train[:-2], "--epochs", "3", "--out", "m", "--resume")
        self.assertEqual((self.folder / "whole").read_bytes(), (self.folder / "m").read_bytes())
        self.refused("its network digit is", *train[:-1], "cnn", "--out", "m", "--resume")
        self.refused("no network dgit", *train[:-1], "dgit=cnn")
        self.refused(
            "layer 0, conv.4,9., gets 1x8x8",
            "ndprop",
            "train",
            "none.lp",
            "--examples",
            "none",
            "--network",
            "1x8x8 conv(4,9)",
        )

    def test_format_2_answers_as_it_did(self):
        old = FIXTURES / "format-2"
        answers = self.json(
            "ndprop", "infer", "--model", old / "model.safetensors", "--examples", old / "rows.csv"
        )
        for now, then in zip(
            answers["examples"], json.loads((old / "answers.json").read_text()), strict=True
        ):
            self.assertEqual([slot["atom"] for slot in now["perceived"]], list(then))
            for slot in now["perceived"]:
                self.assertAlmostEqual(slot["degree"], then[slot["atom"]], places=4)
        self.write("m.checkpoint", (old / "model.safetensors.checkpoint").read_bytes())
        run = self.call(
            "ndprop",
            "train",
            old / "bits.lp",
            "--examples",
            old / "rows.csv",
            "--preset",
            "paper",
            "--rate",
            "0.05",
            "--epochs",
            "21",
            "--out",
            "m",
            "--resume",
        )
        self.assertEqual(run.stderr.count("/21: loss"), 1)

    def test_weights_of_other_types_and_left_over_ones(self):
        words = self.train(
            SIGN, "c(_) c(_) y(_)\n1 0 0\n0 1 1\n", "--network", "linear", "--epochs", "0", "--init", "w"
        )
        values = [2, -1.5, -2, 0.75, 0.25, 0]
        brain = b"".join(struct.pack("<f", value)[2:] for value in values)
        for kind, data in [
            ("F16", struct.pack("<6e", *values)),
            ("BF16", brain),
            ("F64", struct.pack("<6d", *values)),
        ]:
            size = len(data) // 6
            header = {
                "__metadata__": None,
                "0.weight": {"dtype": kind, "shape": [2, 2], "data_offsets": [0, 4 * size]},
                "0.bias": {"dtype": kind, "shape": [2], "data_offsets": [4 * size, 6 * size]},
                "count": {"dtype": "I64", "shape": [], "data_offsets": [6 * size, 6 * size + 8]},
            }
            self.write("w", safetensors(header, data + bytes(8)))
            self.assertIn("no place in this model: count", self.call(*words).stderr)
            self.assertEqual(
                struct.unpack("<6f", tensors(self.folder / "m")[1]), (0.25, 0, 2, -1.5, -2, 0.75)
            )

    def test_init_loads_a_models_policy(self):
        train = [*self.write_addition(16), "--preset", "paper"]
        self.call(*train, "--epochs", "1", "--out", "a")
        self.call(*train, "--epochs", "0", "--seed", "5", "--init", "a", "--out", "b")
        self.assertEqual(tensors(self.folder / "a")[1], tensors(self.folder / "b")[1])


class Files(Case):
    def digest(self, table, *words):
        self.call(
            "ndprop",
            "train",
            self.write("p.lp", ADDITION),
            "--examples",
            self.write("t", table),
            "--columns",
            IMAGES,
            "--epochs",
            "1",
            "--out",
            "m",
            *words,
        )
        return tensors(self.folder / "m.checkpoint")[0]["__metadata__"]["run.data"]

    def test_arrays_of_every_kind_give_the_same_images(self):
        data = bar(0, random.Random(1)) + bar(1, random.Random(2))
        shape, plain = (2, 28, 28), npy((2, 28, 28), "|u1", data)
        turned = bytes(data[i * 784 + x * 28 + y] for i in range(2) for y in range(28) for x in range(28))
        by_columns = bytes(data[i * 784 + y * 28 + x] for x in range(28) for y in range(28) for i in range(2))
        expected = self.digest(
            "0 1 1\n", "--images", self.write("a", b"\0\0\x08\3" + struct.pack(">3I", *shape) + data)
        )
        for content, words in [
            (plain, []),
            (npy((*shape, 1), "<f4", struct.pack("<1568f", *(value / 255 for value in data))), []),
            (npy((2, 1, 28, 28), ">i8", struct.pack(">1568q", *data)), []),
            (npy((*shape, 3), "|u1", bytes(value for value in data for _ in range(3))), []),
            (npy(shape, "|u1", by_columns, fortran=True), []),
            (npy(shape, "|u1", turned), ["--network", "transposed"]),
            (npz(zipfile.ZIP_STORED, only=plain), []),
            *(
                (bytes([0, 0, code, 3]) + struct.pack(f">3I1568{letter}", *shape, *data), [])
                for code, letter in [(11, "h"), (12, "i"), (13, "f"), (14, "d")]
            ),
        ]:
            self.assertEqual(
                self.digest("0 1 1\n", "--images", self.write("a", content), *words), expected, content[:60]
            )
        self.write("a.npz", npz(zipfile.ZIP_DEFLATED, y=npy((2,), "|u1", b"\0\1"), x=plain))
        self.assertEqual(self.digest("0 1 1\n", "--images", "a.npz:x"), expected)
        self.refused(
            "one of its arrays: y x",
            "ndprop",
            "train",
            "p.lp",
            "--examples",
            "t",
            "--columns",
            IMAGES,
            "--images",
            "a.npz",
        )

    def test_labels_in_columns(self):
        train = [*self.write_addition(), "--test-examples", "pairs.txt", "--test-labels", "labels"]
        wide = b"\0\0\x0c\2" + struct.pack(
            ">2I120i", 60, 2, *(value for i in range(60) for value in (i % 3, 4000 + i))
        )
        for content in [wide, npy((60, 3), "|b1", bytes(i % 3 == c for i in range(60) for c in range(3)))]:
            self.write("labels", content)
            self.assertEqual(self.json(*train)["recognition"], 100)

    def test_dim_and_deep_pictures_read_as_clean_ones(self):
        ink = [x < 9 and 4 < y < 20 for y in range(28) for x in range(28)]
        self.write("a", png(28, 28, 0, bytes(255 * on for on in ink)))
        expected = self.digest("a a 0\n")
        for depth, dark, light in [(8, 20, 110), (16, 0, 255), (16, 100, 4000)]:
            values = [dark if on else light for on in ink]
            self.write("a", png(28, 28, 0, struct.pack(f">784{'B' if depth == 8 else 'H'}", *values), depth))
            self.assertEqual(self.digest("a a 0\n"), expected)

    def test_a_run_length_bmp_is_named(self):
        self.write("a.bmp", b"BM" + struct.pack("<IIIIiiHHI", 54, 0, 54, 40, 1, 1, 1, 8, 1) + bytes(20))
        self.refused(
            "row 1, column 1.*run-length",
            "ndprop",
            "train",
            self.write("p.lp", SIGN),
            "--examples",
            self.write("t", "c(_) y(_)\na.bmp 1\n"),
        )
