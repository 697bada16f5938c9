import os
import signal
import struct
import subprocess
import unittest

from support import BUILD, SANITIZED, Case, tensors

MPIRUN = [
    "mpirun",
    "--allow-run-as-root",
    "--oversubscribe",
    "--mca",
    "btl",
    "self,vader",
    "--mca",
    "oob_tcp_if_include",
    "lo",
    "-n",
    "2",
]

SINGLE_THREADED = """#include <mpi.h>
int MPI_Init_thread(int* count, char*** words, int wanted, int* provided) {
  return PMPI_Init_thread(count, words, MPI_THREAD_SINGLE, provided);
}
"""


@unittest.skipUnless(list(BUILD.glob("lib*/**/libndprop-mpi.so")), "built without MPI")
class Mpi(Case):
    def assert_same_weights(self, *words):
        self.call(*words, "--out", "one")
        self.call(*MPIRUN, *words, "--out", "two")
        one, two = (struct.iter_unpack("<f", tensors(self.folder / name)[1]) for name in ["one", "two"])
        self.assertLess(max(abs(a[0] - b[0]) for a, b in zip(one, two, strict=True)), 1e-4)

    def test_two_ranks_match_one(self):
        self.assert_same_weights(*self.write_addition(33), "--preset", "paper", "--epochs", "2")
        self.call("ndprop", "generate", "--size", "easy", "--count", "40", "--out", "p")
        self.assert_same_weights(
            "ndprop", "train-policy", "p", "--preset", "paper", "--epochs", "2", "--batch", "7"
        )

    def test_ranks_cure_a_stall_together(self):
        result = self.json(*MPIRUN, *self.write_parity())
        self.assertEqual((len(result["remedies"]), result["inference"]), (1, 100))

    def test_ranks_that_differ_are_named(self):
        train = self.write_addition(32)
        train[0] = BUILD / "bin/ndprop"
        self.write("short.txt", "11 22 3\n")
        for other, cause in [
            (
                [word if word != "pairs.txt" else "short.txt" for word in train],
                "different programs or examples",
            ),
            ([*train, "--rate", "0.1"], "different settings"),
            ([*train, "--preset", "paper"], "different settings"),
        ]:
            self.refused(cause, *MPIRUN[:-1], "1", *train, ":", "-n", "1", *other)

    @unittest.skipIf(SANITIZED, "a sanitizer's library must be loaded first")
    def test_a_library_without_threads_gets_one_thread_a_rank(self):
        self.write("single.c", SINGLE_THREADED)
        self.call("mpicc", "-shared", "-fPIC", "single.c", "-o", "single.so")
        train = self.write_addition(8) + ["--epochs", "1", "--threads", "2"]
        run = self.call(*MPIRUN, "-x", f"LD_PRELOAD={self.folder / 'single.so'}", *train)
        self.assertRegex(run.stderr, r"(?s)allows no threads.*1 thread\)")

    def test_a_lost_rank_leaves_a_usable_checkpoint(self):
        train = self.write_addition(32) + ["--preset", "paper", "--out", "m"]
        command = [*MPIRUN, BUILD / "bin/ndprop", *train[1:], "--epochs", "1000000"]
        with subprocess.Popen(
            command, cwd=self.folder, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
        ) as job:
            next(line for line in job.stderr if line.startswith("epoch 3/"))
            with open(f"/proc/{job.pid}/task/{job.pid}/children") as ranks:
                os.kill(int(ranks.read().split()[-1]), signal.SIGKILL)
            job.communicate(timeout=120)
        self.assertNotEqual(job.returncode, 0)
        done = int(tensors(self.folder / "m.checkpoint")[0]["__metadata__"]["epochs_done"])
        self.assertIn(f"epoch {done + 1}/", self.call(*train, "--epochs", done + 1, "--resume").stderr)
