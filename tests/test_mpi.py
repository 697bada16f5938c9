import os
import signal
import struct
import subprocess
import unittest

from support import BUILD, Case, tensors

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
