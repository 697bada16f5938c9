import platform
import re
import shutil
import unittest

from support import BUILD, INTERPRETED, INTERPRETER, ROOT, SANITIZED, Case

LAYERS = ["kernels", "autodiff", "engine", "datasets", "frontends", "tests", "bench"]


class Layout(Case):
    def test_includes_point_one_way(self):
        for rank, layer in enumerate(LAYERS):
            paths = list((ROOT / layer).rglob("*.[ch]*"))
            self.assertTrue(paths, layer)
            for path in paths:
                if path.suffix not in {".cpp", ".hpp", ".cu", ".cuh", ".h"}:
                    continue
                text = path.read_text()
                for used in re.findall(r'#include "(\w+)/', text):
                    self.assertLessEqual(LAYERS.index(used), rank, path)
                if rank < 5 and not {"cpu", "cuda"} & set(path.relative_to(ROOT).parts):
                    self.assertNotRegex(text, r"#include <(\w*intrin|cuda|cublas|cusparse)", path)
                if rank < 4:
                    self.assertNotRegex(text, r"\b(printf|puts|cout|cerr|exit|abort|assert)\b[( ]?[(<]", path)

    @unittest.skipIf(SANITIZED, "little is inlined in this build")
    @unittest.skipUnless(platform.machine() == "x86_64", "only x86 has several instruction sets")
    def test_wide_instructions_stay_in_their_namespace(self):
        """The linker keeps one copy of an inline function, and it might keep an AVX one."""
        for name in ["avx2", "avx512"]:
            objects = list(BUILD.glob(f"kernels/CMakeFiles/ndprop_{name}.dir/**/*.o"))
            self.assertEqual(len(objects), 1)
            for path in objects:
                symbols = self.call("nm", "-C", "--defined-only", path).stdout.splitlines()
                self.assertEqual([s for s in symbols if " W " in s and f"cpu::{name}::" not in s], [])


@unittest.skipIf(SANITIZED, "a sanitized library needs sanitized callers")
class Package(Case):
    def test_the_installed_package_works_away_from_the_checkout(self):
        if shutil.which("dpkg-deb"):
            self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "deb")
            self.call("dpkg-deb", "-x", next(self.folder.glob("deb/*.deb")), "root")
        else:
            self.call("cmake", "--install", BUILD, "--prefix", "root/usr")
        prefix = self.folder / "root/usr"
        self.call(
            prefix / "bin/ndprop", "solve", "--strategy", "neural", stdin="a :- not b. b :- not a.", code=10
        )
        for stem in ["train", "t10k"]:
            self.write_digits(stem, 20, 10)
        self.assertIn(
            "inference",
            self.call(
                prefix / "bin/ndprop-mnist", "--data", ".", "--train-size", "8", "--epochs", "1"
            ).stdout,
        )

        library = next(prefix.rglob("libndprop.so"))
        exported = self.call("nm", "-D", "--defined-only", library).stdout.split()[2::3]
        self.assertEqual(
            sorted(exported),
            sorted(set(re.findall(r"\b(ndprop_\w+)\(", (prefix / "include/ndprop/ndprop.h").read_text()))),
        )
        for path in [library, prefix / "bin/ndprop"]:
            self.assertNotRegex(self.call("readelf", "-d", path).stdout, "libcu|libmpi")

        self.call(
            "cmake",
            "-S",
            ROOT / "docs/examples",
            "-B",
            "b",
            "-G",
            "Ninja",
            f"-DCMAKE_PREFIX_PATH={prefix}",
            "-DCMAKE_CUDA_FLAGS=--no-compress",
        )
        self.call("cmake", "--build", "b")
        self.assertEqual(sorted(self.call("b/solve").stdout.split()), ["coffee", "tea"])
        self.assertEqual(self.call("b/learn").stdout, "rain: 0.500\n")
        self.assertEqual(self.call("b/reason").stdout, "a: 0.750, b: 0.250\n")
        if INTERPRETER:
            self.assertEqual(self.call("b/reason_cuda", env=INTERPRETED).stdout, "a: 0.750, b: 0.250\n")
            self.assertEqual(self.call("b/learn_cuda", env=INTERPRETED).stdout, "rain: 0.500\n")
        flags = self.call(
            "pkg-config", "--cflags", "--libs", library.parent / "pkgconfig/ndprop.pc"
        ).stdout.split()
        self.call(
            "cc", "-std=c99", "-pedantic", "-Werror", ROOT / "docs/examples/solve.c", *flags, "-o", "by-hand"
        )
        self.refused(
            "none: cannot open", "./by-hand", "none", code=1, env={"LD_LIBRARY_PATH": str(library.parent)}
        )
