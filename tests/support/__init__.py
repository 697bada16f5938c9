"""What the tests of the installed commands share."""

import io
import json
import os
import random
import struct
import subprocess
import tempfile
import unittest
import zipfile
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("NDPROP_BUILD", ROOT / "build"))
FIXTURES = ROOT / "tests/fixtures"
SANITIZED = bool(os.environ.get("NDPROP_SANITIZE"))
INTERPRETER = next(BUILD.glob("lib*/libndprop-ptx-runtime.so"), None)
# The environment in which a program's CUDA code runs under the PTX interpreter.
INTERPRETED = {"LD_PRELOAD": str(INTERPRETER)}
ADDITION = "#external digit(0..1,0..2).\nsum(A+B) :- digit(0,A), digit(1,B).\n"
COLUMNS = "digit(0,_) digit(1,_) sum(_)"


SMALL = ["--network", "avgpool(2) flatten linear(16) relu linear", "--shift", "0"]


def bar(label, rng, side=28):
    """Class c is a bar lower than class c - 1's, over noise."""
    rows = range((3 + 2 * label) * side // 28, (5 + 2 * label) * side // 28)
    return bytes(255 if y in rows else rng.randrange(40) for y in range(side) for _ in range(side))


def idx(shape, data):
    return bytes([0, 0, 8, len(shape)]) + struct.pack(f">{len(shape)}I", *shape) + data


def npy(shape, kind, data, fortran=False):
    header = repr({"descr": kind, "fortran_order": fortran, "shape": tuple(shape)}).encode() + b"\n"
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + data


def npz(method, **arrays):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for key, content in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                member.write(content)
    return packed.getvalue()


def png(width, height, colour_type, data, depth=8, exif=b""):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    step = max(1, len(data) // height)
    rows = b"".join(b"\0" + data[at : at + step] for at in range(0, len(data), step))
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + (chunk(b"eXIf", exif) if exif else b"")
        + chunk(b"IDAT", zlib.compress(rows))
        + chunk(b"IEND", b"")
    )


def tensors(path):
    data = Path(path).read_bytes()
    size = struct.unpack("<Q", data[:8])[0]
    return json.loads(data[8 : 8 + size]), data[8 + size :]


def safetensors(header, data=b""):
    text = json.dumps(header).encode()
    return struct.pack("<Q", len(text)) + text + data


class Case(unittest.TestCase):
    """Each test has a folder of its own, which is the working folder of its commands."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def call(self, *words, code=0, stdin="", env=None, **options):
        words = [str(word) for word in words]
        path = f"{BUILD / 'bin'}:{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, **(env or {})}
        run = subprocess.run(
            words,
            input=stdin,
            text=True,
            capture_output=True,
            cwd=self.folder,
            env=environment,
            timeout=900,
            **options,
        )
        self.assertIn(run.returncode, code if isinstance(code, tuple) else (code,), run.stdout + run.stderr)
        return run

    def json(self, *words, **options):
        return json.loads(self.call(*words, "--json", **options).stdout)

    def refused(self, cause, *words, code=65, **options):
        self.assertRegex(self.call(*words, code=code, **options).stderr, cause)

    def write_digits(self, stem="train", count=60, classes=3):
        rng = random.Random(count)
        labels = [i % classes for i in range(count)]
        self.write(f"{stem}-labels-idx1-ubyte", idx([count], bytes(labels)))
        return self.write(
            f"{stem}-images-idx3-ubyte", idx([count, 28, 28], b"".join(bar(c, rng) for c in labels))
        )

    def write_pairs(self, name, rows, images, seed):
        rng = random.Random(seed)
        pairs = [(rng.randrange(images), rng.randrange(images)) for _ in range(rows)]
        return self.write(name, "".join(f"{a} {b} {a % 3 + b % 3}\n" for a, b in pairs))

    def write_held_out(self):
        """Returns the words that test on other pairs, of other images."""
        return [
            "--test-examples",
            self.write_pairs("held-out.txt", 100, 45, 2),
            "--test-images",
            self.write_digits("held-out", 45),
        ]

    def write_parity(self):
        """Returns the words that train on it, which stall unless there are remedies."""
        rng = random.Random(1)
        rows = [[rng.randrange(60) for _ in range(10)] for _ in range(1600)]
        header = " ".join(f"image:bit({i},_)" for i in range(10)) + " odd\n"
        self.write(
            "bits", header + "".join(f"{' '.join(map(str, row))} {sum(row) % 2 == 1}\n" for row in rows)
        )
        self.write("odd.lp", "#external bit(0..9,0..1). odd :- N = #count{I : bit(I,1)}, N \\ 2 = 1.")
        tables = ["--examples", "bits", "--test-examples", "bits", "--images", self.write_digits(classes=2)]
        return ["ndprop", "train", "odd.lp", *tables, *SMALL, "--batch", "16"]

    def write_addition(self, rows=200):
        """Returns the words that train on it."""
        self.write_pairs("pairs.txt", rows, 60, 1)
        self.write("add.lp", ADDITION)
        return [
            "ndprop",
            "train",
            "add.lp",
            "--examples",
            "pairs.txt",
            "--images",
            self.write_digits(),
            "--columns",
            COLUMNS,
            "--batch",
            "8",
            "--shift",
            "0",
        ]
