import gzip
import random
import re
import resource
import struct
import zipfile
from xml.etree import ElementTree

from support import (
    ADDITION,
    COLUMNS,
    FIXTURES,
    SANITIZED,
    Case,
    bar,
    idx,
    npy,
    npz,
    png,
    safetensors,
    tensors,
)


def capped():
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


class Train(Case):
    def test_train_report_and_infer(self):
        train = self.write_addition()
        result = self.json(*train, *self.write_held_out(), "--out", "m", "--report", "r", "--epochs", "4")
        self.assertEqual((result["recognition"], result["inference"]), (100, 100))
        self.assertEqual(len((self.folder / "r/metrics.csv").read_text().splitlines()), 5)
        for plot in ["curve.svg", "confusion-digit.svg"]:
            self.assertTrue(ElementTree.parse(self.folder / "r" / plot).getroot().tag.endswith("svg"))
        self.assertEqual(tensors(self.folder / "m")[0]["digit.3.weight"]["shape"], [16, 6, 5, 5])
        infer = [
            "--model",
            "m",
            "--examples",
            self.write("new", "1 5\n"),
            "--images",
            "train-images-idx3-ubyte",
        ]
        answer = self.json("ndprop", "infer", *infer)
        self.assertTrue(answer["degrees_are_probabilities"])
        self.assertEqual([a["atom"] for a in answer["examples"][0]["answers"]], ["sum(3)"])
        self.write("even.lp", ADDITION + ":- sum(3).")
        ruled = self.json(
            "ndprop", "infer", "even.lp", *infer, "--columns", COLUMNS, "--most-probable", "-n", "2"
        )
        self.assertTrue(ruled["degrees_are_probabilities"])
        fuzzy = self.json("ndprop", "infer", "even.lp", *infer, "--reasoning", "fuzzy")
        self.assertFalse(fuzzy["degrees_are_probabilities"])
        self.assertEqual([len(m["overruled"]) > 0 for m in ruled["examples"][0]["models"]], [True, True])
        self.write("other.lp", ADDITION.replace("0..2", "0..3"))
        self.refused("another program", "ndprop", "infer", "other.lp", *infer)

    def test_neurasp_declarations_loops_choices_and_constraints(self):
        train = self.write_addition() + [*self.write_held_out(), "--epochs", "8"]
        self.write(
            "add.lp",
            "img(i1). img(i2).\nnn(digit(1,X), [0,1,2]) :- img(X).\n"
            "add(A,B,N) :- digit(0,A,X), digit(0,B,Y), N=X+Y.\n#show add/3.",
        )
        columns = "digit(0,i1,_) digit(0,i2,_) add(i1,i2,_)"
        self.assertEqual(
            self.json(*[columns if word == COLUMNS else word for word in train])["inference"], 100
        )
        self.write("add.lp", ADDITION + "{trust}. doubt :- not trust. :- doubt, sum(0..4).")
        for reasoning in ["exact", "fuzzy"]:
            self.assertEqual(self.json(*train, "--reasoning", reasoning)["inference"], 100)

    def test_pictures_numbers_facts_and_two_networks(self):
        rng, rows = random.Random(1), ["picture(_),kind(_),kind(_),flip,same"]
        for i in range(220):
            label, kind, flip = rng.randrange(2), rng.randrange(2), rng.randrange(2)
            grey = bar(4 * label, rng, 56)
            forms = [
                (0, grey),
                (2, bytes(255 - v for v in grey for _ in "rgb")),
                (4, bytes(x for v in grey for x in (0, v))),
            ]
            self.write(f"p/{i}.png", png(56, 56, *forms[i % 3]))
            same = (kind == 1 and label == 1) != flip
            rows.append(f"p/{i}.png,{kind + rng.gauss(0, 0.1):.3f},{rng.random():.3f},{flip},{same}")
        self.write("t.csv", "\n".join(rows[:161]))
        self.write("held-out.csv", "\n".join(rows[:1] + rows[161:]))
        self.write(
            "p.lp",
            "#external picture(0..1). #external kind(0..1). #external flip.\n"
            "both :- picture(1), kind(1). same :- both, not flip. same :- not both, flip.",
        )
        result = self.json(
            "ndprop",
            "train",
            "p.lp",
            "--examples",
            "t.csv",
            "--test-examples",
            "held-out.csv",
            "--batch",
            "8",
        )
        self.assertEqual(result["inference"], 100)

    def test_resuming_gives_the_same_bits(self):
        train = self.write_addition(40) + ["--preset", "paper"]
        self.call(*train, "--epochs", "3", "--out", "whole", "--threads", "2")
        self.call(*train, "--epochs", "1", "--out", "parts")
        self.call(*train, "--epochs", "3", "--out", "parts", "--resume")
        self.assertEqual((self.folder / "whole").read_bytes(), (self.folder / "parts").read_bytes())
        self.refused("other settings", *train, "--out", "parts", "--resume", "--seed", "1")

    def test_init_loads_weights_with_or_without_the_networks_name(self):
        train = self.write_addition() + self.write_held_out()
        self.call(*train, "--epochs", "4", "--out", "m")
        header, data = tensors(self.folder / "m")
        bare = {key.removeprefix("digit."): entry for key, entry in header.items() if key != "__metadata__"}
        self.write("bare", safetensors(bare, data))
        self.assertLess(self.json(*train, "--epochs", "0")["inference"], 50)
        for init in ["m", "digit=m", "bare"]:
            self.assertEqual(self.json(*train, "--epochs", "0", "--init", init)["inference"], 100)
        del bare["3.bias"]
        self.refused("no tensor digit.3.bias", *train, "--init", self.write("bare", safetensors(bare, data)))

    def test_each_logic_is_stored_and_gives_its_own_weights(self):
        train, weights = self.write_addition(40) + ["--epochs", "1", "--out", "m"], set()
        for logic in ["godel", "product", "lukasiewicz", "sum-product"]:
            self.call(*train, "--logic", logic)
            header, data = tensors(self.folder / "m")
            self.assertEqual(header["__metadata__"]["logic"], logic)
            weights.add(data)
        self.assertEqual(len(weights), 4)

    def test_a_full_disk_leaves_the_old_file(self):
        train = self.write_addition(16) + ["--epochs", "1", "--out", "m"]
        self.call(*train)
        before = {path.name: path.read_bytes() for path in self.folder.iterdir()}
        self.refused(
            "cannot write",
            *train,
            "--seed",
            "1",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        )
        self.assertEqual({path.name: path.read_bytes() for path in self.folder.iterdir()}, before)

    def test_a_nan_stops_training(self):
        self.refused("diverged in epoch 1.*learning rate", *self.write_addition(), "--rate", "1e30")

    def test_tables_as_people_save_them(self):
        train = self.write_addition()[:7] + ["--epochs", "1", "--out", "m"]
        header = "digit(0,_){0}digit(1,_){0}sum(_)\n"
        forms = [
            header.format(" ") + "1 2 3\n4 3 1\n",
            "\ufeffMy pairs, 2 rows\r\n\r\n" + header.format(";") + "1;2;3,0\r\n;;\r\n4;3;1",
            '"digit(0,_)","digit(1,_)","sum(_)"\n"1", 2 ,3\n4,3,1.0,\n',
            (header.format("\t") + "1\t2\t3\r4\t3\t1\r").encode("utf-16"),
        ]
        results = set()
        for form in forms:
            self.write("pairs.txt", form)
            self.call(*train, "--columns", "image:digit(0,_) image:digit(1,_) sum(_)")
            results.add(tensors(self.folder / "m")[1])
        self.write("pairs.txt", "IMAGE:DIGIT(0,_) Image:Digit(1,_) Sum(_)\n1 2 3\n4 3 1\n")
        self.call(*train)
        results.add(tensors(self.folder / "m")[1])
        self.assertEqual(len(results), 1)

    def test_bad_rows_are_named(self):
        train = self.write_addition()
        good = (self.folder / "pairs.txt").read_text()
        for row, cause in [
            ("1 60 1", r"column 2 \(digit\(1,_\)\): there is no image 60"),
            ("x 1 1", "column 1 .* not an image index"),
            ("1 1 9", "column 3 .* cannot derive '9'"),
            ("1 1", "column 3 .* no label"),
            ("#N/A 1 1", "column 1 .* not an image index"),
            ("1 1 1 1", "has 4 cells"),
        ]:
            self.write("pairs.txt", good + row)
            self.refused("pairs.txt:201: row 201,? " + cause, *train)
        self.write("f.lp", "#external d(0..1). #external k(0..1). s(D+K) :- d(D), k(K).")
        self.write("p.png", png(2, 2, 0, bytes(4)))
        for row, cause in [
            ("p.png 0 2", "column 3 .* from this row's facts"),
            ("f.lp 0 1", "column 1 .* not a PNG"),
        ]:
            self.refused(
                "t:2: row 1, " + cause,
                "ndprop",
                "train",
                "f.lp",
                "--examples",
                self.write("t", "d(_) k(_) s(_)\n" + row),
            )

    def test_bad_image_files_are_refused_within_a_gigabyte(self):
        train = self.write_addition()
        whole = (self.folder / train[6]).read_bytes()
        for content, cause in [
            (b"", "empty"),
            (whole[:1000], "cut short"),
            (gzip.compress(whole)[:-100], "gzip data is cut short"),
            (gzip.compress(whole)[:-8] + bytes(4) + len(whole).to_bytes(4, "little"), "gzip data is damaged"),
            (gzip.compress(whole)[:-4] + (len(whole) - 1).to_bytes(4, "little"), "gzip data is damaged"),
            (b"<!DOCTYPE html>", "web page"),
            (idx([2**32 - 1] * 3, b""), "over the limit"),
            (idx([2000000, 28, 28], b""), "cut short"),
            (idx([3], b"abc"), "dimensions"),
        ]:
            self.write(train[6], content)
            self.refused(cause, *train, preexec_fn=capped)
        self.write("big.png", png(15000, 15000, 0, b""))
        table = self.write("t", COLUMNS + "\nbig.png big.png 1")
        self.refused("--max-pixels", "ndprop", "train", "add.lp", "--examples", table, preexec_fn=capped)
        self.refused(
            "cut short", "ndprop", "solve", stdin="asp 1 0 0\n1 0 2000000000 2000000000", preexec_fn=capped
        )

    def test_images_are_the_same_however_they_are_packed_and_unpacked(self):
        train = [*self.write_addition(), "--epochs", "1"]
        whole = (self.folder / train[6]).read_bytes()
        half = len(whole) // 2
        self.call(*train, "--out", "plain")
        self.write("broken/libdeflate.so.0", b"")  # it is found first and cannot be loaded, so zlib does all
        for env in [{}, {"LD_LIBRARY_PATH": str(self.folder / "broken")}]:
            for packed in [
                npz(zipfile.ZIP_DEFLATED, x=npy((60, 28, 28), "|u1", whole[16:])),
                gzip.compress(whole[:half]) + gzip.compress(whole[half:]),  # its last size fits either part
                gzip.compress(whole) + bytes(512),
                gzip.compress(whole),
            ]:
                self.write(train[6], packed)
                self.call(*train, "--out", "packed", env=env)
                self.assertEqual(tensors(self.folder / "packed")[1], tensors(self.folder / "plain")[1])
            self.refused("--max-file-bytes", *train, "--max-file-bytes", len(whole) - 1, env=env)

    def test_mnist_is_found_under_its_usual_names(self):
        for stem in ["train", "t10k"]:
            images = self.folder / self.write_digits(stem, 100, 10)
            self.write(f"d/MNIST/raw/{stem}-images.idx3-ubyte", gzip.compress(images.read_bytes()))
            self.write(
                f"d/MNIST/raw/{stem}-labels-idx1-ubyte.gz",
                (self.folder / f"{stem}-labels-idx1-ubyte").read_bytes(),
            )
        result = self.json(
            "ndprop-mnist", "--train-size", "2000", "--epochs", "3", "--batch", "16", env={"NDPROP_DATA": "d"}
        )
        self.assertGreater(result["inference"], 95)
        self.refused("no MNIST file", "ndprop-mnist", "--data", "none")
        sizes = ["--steps", "60", "--train-size", "64", "--test-size", "20", "--epochs", "1"]
        boards = self.json("ndprop-sudoku", "--data", "d", *sizes, "--sheet", "s.svg")["boards"]
        self.assertEqual(
            (sorted(boards), boards["most_probable"]), (["asp", "most_probable", "ndprop", "neural"], 100)
        )
        self.assertTrue(ElementTree.parse(self.folder / "s.svg").getroot().tag.endswith("svg"))


class Policies(Case):
    def test_generate_train_resume_and_solve(self):
        self.call("ndprop", "generate", "--size", "easy", "--splits", "--count", "70", "--out", "p")
        texts = [path.read_text() for path in self.folder.glob("p/*/*.lp")]
        self.assertEqual(len(set(texts)), 270)
        train = ["ndprop", "train-policy", "p", "--preset", "paper", "--hidden", "4", "--validate-every", "1"]
        self.call(*train, "--epochs", "4", "--out", "whole")
        self.call(*train, "--epochs", "2", "--out", "parts")
        self.call(*train, "--epochs", "4", "--out", "parts", "--resume")
        for ending in ["", ".checkpoint"]:
            self.assertEqual(
                (self.folder / f"whole{ending}").read_bytes(), (self.folder / f"parts{ending}").read_bytes()
            )
        self.call("ndprop", "solve", "p/test/n2l-00000.lp", "--policy", "whole", code=(10, 30))

    def test_a_training_that_spoils_the_policy_draws_a_warning(self):
        self.call("ndprop", "generate", "--size", "easy", "--splits", "--count", "100", "--out", "p")
        schedule = ["--epochs", "5", "--validate-every", "5"]
        train = ["ndprop", "train-policy", "p", "--preset", "paper", "--hidden", "4", *schedule, "--out", "m"]
        self.assertIn("an untrained policy solves more", self.call(*train, "--rate", "3").stderr)
        self.assertNotIn("untrained", self.call(*train).stderr)

    def test_epoch_size_sets_the_steps_in_an_epoch(self):
        self.call("ndprop", "generate", "--size", "easy", "--splits", "--count", "40", "--out", "p")
        train = [
            "ndprop",
            "train-policy",
            "p",
            "--hidden",
            "2",
            "--epochs",
            "3",
            "--batch",
            "4",
            "--out",
            "m",
        ]
        for words, steps in [([], "30"), (["--epoch-size", "8"], "6")]:
            self.call(*train, *words)
            self.assertEqual(tensors(self.folder / "m.checkpoint")[0]["__metadata__"]["steps"], steps)

    def test_the_experiment_reports_every_method(self):
        sizes = ["--epochs", "1", "--train-size", "20", "--test-size", "5", "--hidden", "4"]
        solved = self.json("ndprop-random-programs", "--train", "easy", *sizes, "--report", "r")["solved"]
        self.assertEqual(
            list(solved), ["ndprop", "untrained", "random", "rdprop-1", "rdprop-10", "rdprop-100"]
        )
        self.assertEqual(len(list((self.folder / "r").iterdir())), 4)


class StoredFiles(Case):
    """The fixtures were written by the release that brought their format. They never change."""

    def test_format_1_opens_and_resumes(self):
        old = FIXTURES / "format-1"
        answers = self.json(
            "ndprop", "infer", "--model", old / "model.safetensors", "--examples", old / "rows.csv"
        )
        self.assertEqual(answers["inference"], 100)
        self.call(
            "ndprop",
            "solve",
            "--strategy",
            "neural",
            "--policy",
            old / "policy.safetensors",
            stdin="a :- not b. b :- not a.",
            code=10,
        )
        for name, words in [
            ("model", ["train", old / "sign.lp", "--examples", old / "rows.csv"]),
            ("policy", ["train-policy", old / "programs", "--hidden", "2"]),
        ]:
            self.write(f"{name}.checkpoint", (old / f"{name}.safetensors.checkpoint").read_bytes())
            run = self.call(
                "ndprop", *words, "--preset", "paper", "--epochs", "101", "--out", name, "--resume"
            )
            self.assertEqual(re.findall(r"epoch (\d+)/", run.stderr), ["101"])

    def test_a_tuned_checkpoint_keeps_the_iterations_that_it_began_with(self):
        old = FIXTURES / "format-1"
        self.write("p.checkpoint", (old / "tuned-policy.safetensors.checkpoint").read_bytes())
        words = [
            "ndprop",
            "train-policy",
            old / "programs",
            "--hidden",
            "2",
            "--epochs",
            "600",
            "--out",
            "p",
            "--resume",
        ]
        self.refused("iterations=16", *words, "--iterations", "16")
        self.assertEqual(re.findall(r"epoch (\d+)/", self.call(*words).stderr)[0], "330")
        stored = tensors(self.folder / "p")[0]["__metadata__"]
        self.assertEqual((stored["iterations"], stored["restart"]), ("10", "10"))

    def test_a_policy_of_format_3_solves_and_resumes_with_its_warm_restarts(self):
        old, programs = FIXTURES / "format-3", FIXTURES / "format-1/programs"
        solve = ["ndprop", "solve", "--strategy", "neural", "--policy", old / "policy.safetensors"]
        self.call(*solve, programs / "n2l-00000.lp", code=10)
        self.write("p.checkpoint", (old / "policy.safetensors.checkpoint").read_bytes())
        words = [
            "ndprop",
            "train-policy",
            programs,
            "--hidden",
            "10",
            "--epochs",
            "20",
            "--out",
            "p",
            "--resume",
        ]
        self.refused("warmth=0.2", *words, "--warmth", "30")
        self.call(*words)
        self.assertEqual(tensors(self.folder / "p"), tensors(old / "policy.safetensors"))

    def test_damaged_foreign_and_newer_files_are_refused(self):
        path = FIXTURES / "format-1/policy.safetensors"
        whole, (header, data) = path.read_bytes(), tensors(path)
        del header["__metadata__"]["crc32"]
        newer = {**header, "__metadata__": {**header["__metadata__"], "ndprop_format": "99"}}
        huge = {"x": {"dtype": "F32", "shape": [2**31, 2**31], "data_offsets": [0, 4]}}
        for content, cause in [
            (whole[:-1] + bytes([whole[-1] ^ 1]), "checksum"),
            (whole[:-9], "cut short"),
            (struct.pack("<Q", 2**60) + whole[8:], "header claims"),
            (safetensors(huge, bytes(4)), "--max-tensor-size"),
            (safetensors(newer, data), "format 99"),
            (safetensors(header, b"\xff" * len(data)), "NaN"),
            ((FIXTURES / "format-1/model.safetensors").read_bytes(), "a model, not a policy"),
            (b"hello, this is text", "not a safetensors"),
        ]:
            self.refused(
                cause, "ndprop", "solve", "--policy", self.write("p", content), stdin="a.", preexec_fn=capped
            )
