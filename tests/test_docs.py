import re

from support import BUILD, ROOT, Case


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


class Docs(Case):
    def test_the_tutorial_trains_a_model(self):
        output = self.call("bash", "-e", stdin="\n".join(shell_blocks("docs/tasks.md"))).stdout
        self.assertRegex(output, r"row 100: winner\(\w+\) [\d.]+ ; perceived hand\(left,")
        self.assertGreater(float(re.findall(r"inference: ([\d.]+)%", output)[-1]), 95)

    def test_the_readmes_examples_run(self):
        """Its first block is ./dev, which is how this test came to run. `./dev run` ends with `demo`."""
        self.write_digits("data/train", 6000, 10)
        self.write_digits("data/t10k", 50, 10)
        self.call(ROOT / "dev", "demo", self.folder / "data", self.folder / "build/demo")
        self.assertEqual((self.folder / "build/demo/test-pairs.txt").read_text().split("\n")[6], "12 13 5")
        (self.folder / "build/bin").symlink_to(BUILD / "bin")
        (self.folder / "docs").symlink_to(ROOT / "docs")
        _, solve, query, train = shell_blocks("README.md")
        # As clingo does, `solve` exits with 30 when it has found every model.
        self.assertRegex(self.call("bash", stdin=solve, code=30).stdout, r"Models +: 92\n")
        self.assertIn(f"rain {0.3 / (1 - 0.7 * 0.8):.6f}\n", self.call("bash", stdin=query).stdout)
        output = self.call("bash", "-e", "-o", "pipefail", stdin=train).stdout
        self.assertRegex(output, r"(?s)trained in.*row 25: sum\(.*inference: ")

    def test_the_query_prints_what_its_page_shows(self):
        output = self.call("bash", "-e", stdin=shell_blocks("docs/reasoning.md")[0]).stdout
        self.assertIn(f"```text\n{output}```", (ROOT / "docs/reasoning.md").read_text())

    def test_the_probabilistic_examples_run(self):
        page = "docs/probabilities.md"
        query, learning = (self.call("bash", "-e", stdin=block).stdout for block in shell_blocks(page))
        self.assertIn(f"```text\n{query}```", (ROOT / page).read_text())
        self.assertRegex(learning, r"(?s)0\.\d+::rain.*wet 1\n")

    def test_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
