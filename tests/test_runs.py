"""Resuming, interrupting, and sharing a machine."""

import os
import select
import signal
import subprocess
import time

from support import ADDITION, BUILD, Case, tensors

ENDLESS = "p(0). p(X+1) :- p(X).\n"


class Runs(Case):
    def policy_words(self, folder="p"):
        return ["ndprop", "train-policy", folder, "--hidden", "2", "--out", "m"]

    def generate(self, folder, count, seed=0):
        self.call("ndprop", "generate", "--size", "easy", "--count", count, "--seed", seed, "--out", folder)

    def start(self, *words):
        (self.folder / "tmp").mkdir(exist_ok=True)
        environment = {**os.environ, "TMPDIR": str(self.folder / "tmp")}
        return subprocess.Popen(
            [BUILD / "bin" / words[0], *words[1:]],
            cwd=self.folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

    def interrupt_after(self, line_start, *words):
        with self.start(*words) as run:
            next(line for line in run.stderr if line.startswith(line_start))
            run.send_signal(signal.SIGINT)
            rest = run.stderr.read()
        self.assertEqual(run.returncode, -signal.SIGINT)
        return rest

    def test_a_message_policy_resumes_to_the_same_bits(self):
        self.call("ndprop", "generate", "--size", "medium", "--count", "40", "--out", "p")
        words = ["ndprop", "train-policy", "p", "--preset", "messages", "--iterations", "20"]
        words += ["--epochs", "300", "--validate-every", "5"]
        self.call(*words, "--out", "whole")
        self.assertIn("add --resume", self.interrupt_after("epoch 10/", *words, "--out", "cut"))
        self.call(*words, "--out", "cut", "--resume")
        whole, cut = ((self.folder / f"{name}.checkpoint").read_bytes() for name in ["whole", "cut"])
        self.assertEqual(whole, cut)

    def test_validation_programs_do_not_reach_training(self):
        self.generate("p", 10)
        self.generate("alone", 10)
        self.generate("p/validation", 5, seed=1)
        self.call(*self.policy_words(), "--epochs", "2")
        inside = (self.folder / "m.checkpoint").read_bytes()
        self.call(*self.policy_words("alone"), "--epochs", "2", "--validation", "p/validation")
        self.assertEqual((self.folder / "m.checkpoint").read_bytes(), inside)

    def test_a_resumed_run_must_be_the_same_run(self):
        train = self.write_addition(16) + ["--epochs", "1", "--out", "m"]
        self.call(*train)
        train[8] = "digit(1,_) digit(0,_) sum(_)"
        self.refused("stored: columns=", *train, "--resume")
        self.generate("p", 20)
        self.generate("other", 3, seed=1)
        policy = self.policy_words() + ["--epochs", "1"]
        self.call(*policy)
        for flag, value in [
            ("--epoch-size", "5"),
            ("--restart", "3"),
            ("--validate-every", "7"),
            ("--validation", "other"),
        ]:
            self.refused("stored:.* " + flag[2:].replace("-", "_") + "=", *policy, "--resume", flag, value)

    def test_ctrl_c_names_the_checkpoint_and_a_resumed_rate_has_the_same_bits(self):
        self.generate("p", 20)
        policy = self.policy_words() + ["--epochs", "1500", "--validate-every", "100"]
        rate = ["--rate", "0.00123456789"]
        self.call(*policy, *rate)
        whole = (self.folder / "m.checkpoint").read_bytes()
        self.assertRegex(
            self.interrupt_after("epoch 200/", *policy, *rate),
            r"epoch \d+00 is saved in m.checkpoint; add --resume",
        )
        self.assertEqual(
            sorted(path.name for path in self.folder.iterdir()), ["m", "m.checkpoint", "p", "tmp"]
        )
        self.call(*policy, "--resume")
        self.assertEqual((self.folder / "m.checkpoint").read_bytes(), whole)

    def test_a_run_of_several_starts_resumes_to_the_same_bits(self):
        train = self.write_addition(64) + ["--epochs", "30", "--starts", "3", "--out", "m"]
        self.call(*train)
        whole = tensors(self.folder / "m")
        (self.folder / "m").unlink()
        self.assertIn("is saved in m.checkpoint", self.interrupt_after("start 2/3", *train))
        self.call(*train, "--resume")
        self.assertEqual(tensors(self.folder / "m"), whole)

    def test_the_most_probable_model_without_labels_gives_the_shown_atoms(self):
        train = self.write_addition()
        self.call(*train, "--epochs", "4", "--out", "m")
        infer = [
            "--model",
            "m",
            "--examples",
            self.write("new", "1 5\n"),
            "--images",
            train[6],
            "--columns",
            "digit(0,_) digit(1,_)",
            "--most-probable",
        ]
        for shows, atoms in [
            ("", ["digit(0,1)", "digit(1,2)", "sum(3)"]),
            ("#show sum/1.", ["sum(3)"]),
            ("#show. #show twice(2*S) : sum(S). #show end.", ["end", "twice(6)"]),
        ]:
            answer = self.json("ndprop", "infer", self.write("q.lp", ADDITION + shows), *infer)
            self.assertEqual(sorted(answer["examples"][0]["models"][0]["atoms"]), atoms)

    def test_output_paths_are_checked_before_the_work(self):
        self.write("endless.lp", ENDLESS)
        train = ["ndprop", "train", "endless.lp", "--examples", "none"]
        # A folder in a file's place stops root too, as permissions would not.
        for path, words in [
            ("r/metrics.csv", [*train, "--report", "r"]),
            ("m.checkpoint", [*train, "--out", "m"]),
            ("n.checkpoint", ["ndprop", "train-policy", "none", "--out", "n"]),
            ("s/iterations.svg", ["ndprop-random-programs", "--report", "s"]),
            ("t/curve.svg", ["ndprop-mnist", "--data", "none", "--report", "t"]),
            ("h", ["ndprop", "solve", "endless.lp", "--handover", "h"]),
        ]:
            (self.folder / path).mkdir(parents=True)
            self.refused(f"{path}: cannot write", *words)
        self.refused("cannot write", *train, "--report", "/proc")

    def test_threads_follow_the_affinity_mask(self):
        one_core = {min(os.sched_getaffinity(0))}
        train = self.write_addition(8) + ["--epochs", "0"]
        result = self.json(
            *train, env={"OMP_NUM_THREADS": ""}, preexec_fn=lambda: os.sched_setaffinity(0, one_core)
        )
        self.assertIn("1 thread)", result["device"])
        self.assertIn("3 threads)", self.json(*train, env={"OMP_NUM_THREADS": "3"})["device"])

    def test_a_launcher_that_cannot_be_joined_draws_a_warning(self):
        train = self.write_addition(8) + ["--epochs", "0"]
        for variables in [
            {"SLURM_NTASKS": "2", "SLURM_PROCID": "1"},
            {"SLURM_JOB_ID": "7", "SLURM_STEP_NUM_TASKS": "2"},
            {"PMIX_RANK": "0"},
        ]:
            self.assertIn("each trains alone", self.call(*train, env=variables).stderr)
        self.assertNotIn("alone", self.call(*train, env={"SLURM_JOB_ID": "7", "SLURM_NTASKS": "2"}).stderr)

    def end_while_grounding(self, number):
        """Returns once gringo has gone too."""
        self.write("t", "d(_) y\n1 1\n")
        with self.start("ndprop", "train", self.write("endless.lp", ENDLESS), "--examples", "t") as run:
            children = ""
            while not children and run.poll() is None:
                time.sleep(0.01)
                with open(f"/proc/{run.pid}/task/{run.pid}/children") as listing:
                    children = listing.read()
            gringo = os.pidfd_open(int(children))
            self.addCleanup(os.close, gringo)
            run.send_signal(number)
            run.communicate()
        self.assertEqual(run.returncode, -number)
        self.assertTrue(select.select([gringo], [], [], 120)[0])

    def test_nothing_is_left_behind(self):
        self.end_while_grounding(signal.SIGINT)
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])
        self.end_while_grounding(signal.SIGKILL)
        self.assertEqual(len(list((self.folder / "tmp").iterdir())), 1)
        for name in ["m.part-4242-0", "m.checkpoint-x", "m.checkpoint.part-4242-0", "m.part-of-my-notes"]:
            self.write(name, "")
        self.call(
            *self.write_addition(8), "--epochs", "0", "--out", "m", env={"TMPDIR": str(self.folder / "tmp")}
        )
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])
        self.assertEqual(
            sorted(path.name for path in self.folder.glob("m*")),
            ["m", "m.checkpoint-x", "m.part-of-my-notes"],
        )
