import functools
import gzip
import hashlib
import http.server
import io
import tarfile
import threading

from support import ROOT, Case

NAME = "train-images-idx3-ubyte"


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Fetch(Case):
    def setUp(self):
        super().setUp()
        server = http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=self.folder))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        self.url = f"http://127.0.0.1:{server.server_port}"

    def fetch(self, data_set, *mirrors, code=0):
        flags = [f"--mirror={self.url}/{mirror}" for mirror in mirrors]
        return self.call(
            ROOT / "datasets/builtin/ndprop-fetch",
            data_set,
            "--cache",
            "cache",
            "--checksums",
            "sums",
            *flags,
            code=code,
            env={"no_proxy": "*"},
        )

    def test_bad_mirrors_are_passed_over_and_the_cache_is_checked(self):
        good = gzip.compress(b"digits" * 100)
        self.write("sums", f"{hashlib.sha256(b'digits' * 100).hexdigest()} {NAME}\n")
        for mirror, content in [
            ("page", b"<html>"),
            ("cut", good[:-12]),
            ("wrong", gzip.compress(b"x")),
            ("good", good),
        ]:
            self.write(f"{mirror}/{NAME}.gz", content)
        self.assertRegex(
            self.fetch("mnist", "none", "page", "cut", "wrong", code=1).stderr,
            r"404.*\n.*web page\n.*cut short.*\n.*checksum",
        )
        self.assertEqual(list((self.folder / "cache/mnist").iterdir()), [])
        self.assertEqual(self.fetch("mnist", "page", "good").stdout, "cache\n")
        self.assertEqual(self.fetch("mnist", "none").stderr, "")
        self.write(f"cache/mnist/{NAME}.gz", b"spoilt")
        self.fetch("mnist", "good")
        self.assertEqual((self.folder / f"cache/mnist/{NAME}.gz").read_bytes(), good)

    def test_hasy_keeps_only_the_operators(self):
        labels = "path,symbol_id,latex,user_id\n" + "".join(
            f"hasy-data/{i}.png,1,{s},1\n" for i, s in enumerate(["+", "-", "\\times", "A"])
        )
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w:bz2") as archive:
            for name, content in [
                ("hasy-data-labels.csv", labels),
                *((f"hasy-data/{i}.png", "png") for i in range(4)),
            ]:
                archive.add(self.folder / self.write(name, content), name)
        self.write("m/HASYv2.tar.bz2", packed.getvalue())
        self.write("sums", f"{hashlib.md5(packed.getvalue()).hexdigest()} HASYv2.tar.bz2\n")
        self.fetch("hasy", "m")
        kept = sorted(f"{path.parent.name}/{path.name}" for path in self.folder.glob("cache/hasy/*/*"))
        self.assertEqual(kept, ["minus/1.png", "plus/0.png", "times/2.png"])
