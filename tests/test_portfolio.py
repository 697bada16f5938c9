"""The default strategy's policy, and training a message policy."""

import random
import shutil

from support import FIXTURES, Case, safetensors, tensors

STORED = FIXTURES / "format-7"
TRAINING = ["--preset", "messages", "--iterations", "20", "--epochs", "4", "--out", "p"]


class Portfolio(Case):
    def plant(self, name, *flags):
        return self.write(name, self.call("ndprop", "generate", "--planted", *flags).stdout)

    def test_the_policy_solves_what_is_far_beyond_search_and_clasp_confirms_it(self):
        rng = random.Random(0)
        clauses = (
            ", ".join(f"{rng.choice(['', 'not '])}a({i})" for i in rng.sample(range(1000), 3))
            for _ in range(4050)
        )
        program = self.write("large.lp", "{ a(0..999) }." + "".join(f":- {clause}." for clause in clauses))
        report = self.json("ndprop", "solve", program, "--stats", code=10)
        self.assertEqual(report["Stats"]["Portfolio"]["FoundBy"], "policy")
        model = set(report["Call"][0]["Witnesses"][0]["Value"])
        fixed = "".join(f":- {'not ' * (f'a({i})' in model)}a({i}).\n" for i in range(1000))
        ground = self.call("gringo", program, self.write("fixed.lp", fixed)).stdout
        self.call("clasp", stdin=ground, code=(10, 30))
        self.assertRegex(
            self.call("ndprop", "solve", program, "--stats", code=10).stdout, "Found by +: policy"
        )

    def test_a_program_that_search_solves_at_once_meets_no_policy(self):
        easy = ["ndprop", "solve", self.write("easy.lp", "{a;b}. :- not a."), "--stats"]
        self.assertEqual(
            self.json(*easy, code=10)["Stats"]["Portfolio"], {"Iterations": 0, "FoundBy": "search"}
        )
        self.assertNotIn("Portfolio", self.json(*easy, "--strategy", "search", code=10)["Stats"])

    def test_an_optimum_is_the_same_after_the_policys_first_model(self):
        program = self.plant("p.lp", "--family", "n2l", "--atoms", "130", "--c1", "22")
        costs = self.write("costs.lp", "".join(f":~ a{i}. [{i % 7},{i}]\n" for i in range(130)))
        ours, plain = (
            self.json("ndprop", "solve", program, costs, "--strategy", strategy, code=30)["Models"]["Costs"]
            for strategy in ["auto", "search"]
        )
        self.assertEqual(ours, plain)

    def test_neural_goes_on_until_its_time_limit_with_either_kind_of_policy(self):
        words = ["ndprop", "solve", self.write("none.lp", "a :- not b. b :- not c. c :- not a.")]
        words += ["--strategy", "neural"]
        for policy in [[], *(["--policy", FIXTURES / f"format-{n}/policy.safetensors"] for n in (1, 3))]:
            self.assertEqual(self.json(*words, *policy, "--time-limit", "0.2", code=1)["TIME LIMIT"], 1)
            self.assertNotIn(
                "TIME LIMIT", self.json(*words, *policy, "--time-limit", "99", "--iterations", "3")
            )

    def test_neural_finds_other_models_where_the_empty_set_is_one(self):
        words = ["ndprop", "solve", self.write("free.lp", "{a;b;c}. :- a, b."), "--strategy", "neural", "0"]
        self.assertGreater(self.json(*words, code=10)["Models"]["Number"], 3)

    def test_a_stored_policy_solves_and_its_checkpoint_resumes(self):
        program = FIXTURES / "format-1/programs/n2l-00000.lp"
        policy = STORED / "policy.safetensors"
        self.call("ndprop", "solve", program, "--strategy", "neural", "--policy", policy, code=10)
        shutil.copy(f"{policy}.checkpoint", self.folder / "p.checkpoint")
        words = ["ndprop", "train-policy", FIXTURES / "format-1/programs", *TRAINING, "--resume"]
        self.refused("iterations=20", *words[:6], "30", *words[7:])
        self.call(*words)
        self.assertEqual(tensors(self.folder / "p")[1], tensors(policy)[1])

    def test_what_cannot_be_done_is_refused_or_called_idle(self):
        train = ["ndprop", "train-policy", FIXTURES / "format-1/programs", *TRAINING]
        self.refused("must be even", *train, "--lanes", "3")
        self.assertIn("--hidden has no effect", self.call(*train, "--hidden", "3").stderr)
        self.refused("holds a message policy, not a policy", *train[:3], "--out", "p", "--resume")
        header, data = tensors(self.folder / "p")
        del header["__metadata__"]["crc32"]
        header["dials"]["shape"].reverse()
        faulty = self.write("faulty", safetensors(header, data))
        self.refused(
            "faulty: tensor dials is", "ndprop", "solve", self.write("a.lp", "a."), "--policy", faulty
        )
        self.refused("needs --atoms", "ndprop", "generate", "--planted")
        dense = ["--family", "3lp", "--atoms", "50", "--rules", "5000"]
        self.refused("no stable model can be planted", "ndprop", "generate", "--planted", *dense)
