"""The commands with a CUDA device: the machine's, or the PTX interpreter's."""

import ctypes
import re
import shutil
import unittest

from support import BUILD, INTERPRETED, INTERPRETER, ROOT, Case


def has_gpu():
    try:
        driver, count = ctypes.CDLL("libcuda.so.1"), ctypes.c_int()
    except OSError:
        return False
    return driver.cuInit(0) == 0 and driver.cuDeviceGetCount(ctypes.byref(count)) == 0 and count.value > 0


class Machine(Case):
    def test_a_gpu_passes_the_selfcheck_and_the_lack_of_one_is_named(self):
        if has_gpu() and INTERPRETER:
            self.assertIn(" 0 failed", self.call("ndprop", "selfcheck").stdout)
        else:
            self.refused("CUDA|cuda", "ndprop", "selfcheck", code=69)

    def configure_with_nvcc(self, version):
        self.write("bin/nvcc", f"#!/bin/sh\necho 'Cuda compilation tools, release 0, V{version}'\n")
        (self.folder / "bin/nvcc").chmod(0o755)
        flags = ["-DNDPROP_TESTS=OFF", "-DNDPROP_TOOLS=OFF"]
        run = self.call(
            "cmake", "-S", ROOT, "-B", version, *flags, env={"CUDACXX": str(self.folder / "bin/nvcc")}
        )
        return " ".join(run.stderr.split())

    def test_an_old_nvcc_gives_a_cpu_build_and_a_faulty_one_a_warning(self):
        self.assertIn(
            "12 or later is needed, so ndprop is built for the CPU alone",
            self.configure_with_nvcc("11.5.119"),
        )
        self.assertIn("nvcc 12.9.86 can miscompile", self.configure_with_nvcc("12.9.86"))


@unittest.skipUnless(INTERPRETER, "built without CUDA")
class Interpreted(Case):
    def train(self, *words, launcher=(), **env):
        words = [*launcher, *self.write_addition(24), "--epochs", "1", *words]
        return self.call(*words, env={**INTERPRETED, **env}).stderr

    def assert_same_loss(self, *reports):
        (one,), (other,) = (re.findall(r"loss (\d\.\d+)", report) for report in reports)
        self.assertAlmostEqual(float(one), float(other), delta=0.001)

    def test_auto_takes_a_gpu_that_works_and_says_why_it_leaves_one(self):
        on_gpu, on_cpu = self.train(), self.train(NDPROP_PTX_GPUS="0")
        self.assertIn("on cuda (PTX interpreter, GPU 0", on_gpu)
        self.assertNotIn("GPU", on_cpu)
        self.assert_same_loss(on_gpu, on_cpu)
        for fault, cause in [("no-code", "no kernel image"), ("wrong-copies", "differs from the CPU")]:
            self.assertRegex(self.train(NDPROP_PTX_FAULT=fault), f"(?s)but the CPU is used.*{cause}.* on cpu")

    def test_a_gpu_whose_module_does_not_open_fails_the_tests(self):
        self.call("ndprop-gpu-tests", code=1, env={**INTERPRETED, "NDPROP_PTX_FAULT": "no-code"})

    def test_the_module_finds_the_toolkit_by_itself(self):
        module = INTERPRETER.parent / "libndprop-cuda.so"
        paths = re.search(r"RUNPATH.*\[(.*)\]", self.call("readelf", "-d", module).stdout)[1].split(":")
        self.assertTrue(any(list((self.folder / path).glob("libcublas.so*")) for path in paths), paths)

    def test_many_programs_share_one_gpu(self):
        files = [self.write(f"{i}.lp", f"a{i} :- not b. b :- not a{i}.") for i in range(3)]
        flags = ["--each", "--strategy", "neural", "--device", "cuda", "--lanes", "4", "--iterations", "5"]
        self.assertEqual(
            self.call("ndprop", "solve", *files, *flags, env=INTERPRETED).stdout.count("Answer: 1"), 3
        )

    @unittest.skipUnless(
        shutil.which("mpirun") and list(BUILD.glob("lib*/libndprop-mpi.so")), "built without MPI"
    )
    def test_each_rank_takes_its_own_gpu(self):
        mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2"]
        flags = ["--device", "cuda"]
        together = self.train(*flags, launcher=mpirun, NDPROP_PTX_GPUS="2", NDPROP_PTX_FAULT="exclusive")
        self.assert_same_loss(together, self.train(*flags))

    def test_a_step_keeps_within_its_launches_and_modelled_time(self):
        """The model counts instructions; nothing here is timed."""
        most = {"addition": (40, 250), "policy": (80, 1000), "sudoku": (40, 350)}
        for name, cost in self.json("ndprop-ptx", *most).items():
            launches, microseconds = most.pop(name)
            self.assertTrue(
                0 < cost["launches"] <= launches and cost["microseconds"] <= microseconds, (name, cost)
            )
        self.assertEqual(most, {})
