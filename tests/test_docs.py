import re

from support import ROOT, Case


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


class Docs(Case):
    def test_the_tutorial_trains_a_model(self):
        output = self.call("bash", "-e", stdin="\n".join(shell_blocks("docs/tasks.md"))).stdout
        self.assertRegex(output, r"row 100: winner\(\w+\) [\d.]+ ; perceived hand\(left,")
        self.assertGreater(float(re.findall(r"inference: ([\d.]+)%", output)[-1]), 95)

    def test_the_readmes_examples_run(self):
        """Its first block is ./dev, which is how this test came to run."""
        for stem in ["train", "t10k"]:
            self.write_digits(stem, 50, 10)
        self.write("pairs.txt", "1 2 3\n14 5 9\n")
        (self.folder / "train-images-idx3-ubyte").rename(self.folder / "train-images-idx3-ubyte.gz")
        for name in ["docs", "datasets"]:
            (self.folder / name).symlink_to(ROOT / name)
        # As clingo does, `solve` exits with 30 when it has found every model.
        script = re.sub(
            r"(?m)^(ndprop solve.*)$",
            r"\1 || test $? = 30",
            shell_blocks("README.md")[1].replace("build/bin/", ""),
        )
        output = self.call("bash", "-e", stdin=script).stdout
        self.assertRegex(output, r"(?s)Models +: 92\n.*trained in.*row 2: sum\(")

    def test_the_query_prints_what_its_page_shows(self):
        output = self.call("bash", "-e", stdin=shell_blocks("docs/reasoning.md")[0]).stdout
        self.assertIn(f"```text\n{output}```", (ROOT / "docs/reasoning.md").read_text())

    def test_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
