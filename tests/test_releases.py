"""What each release offered must still be there. Its folder under fixtures/ never changes."""

import json
import re
import unittest

from support import ADDITION, BUILD, FIXTURES, SANITIZED, Case

RELEASES = sorted(FIXTURES.glob("release-*"))
CLIENTS_PRINT = {
    "release-27cc4b7": "3 models, b\n0.375 0.75 -0.5\nsolved\n"
    "none.lp: cannot open: No such file or directory\n",
    "release-891fca2": "1 warning, 0 costs\n0 wet 0.75 0.75\n0 - -0.29 -0.29\n0 wet 1.00 1.00\n"
    "0 a 1.00 1.00\nwet 0.25 -0.29 -0.33\n0 level(low)\n1 level(high)\n",
}


def flags_in(help_text):
    """Each flag's names, and each of its choices as NAME=CHOICE."""
    flags = set()
    for names, kind in re.findall(r"(?m)^  (-\S+)(?: (\S+))?", help_text):
        for name in re.sub(r"\{\w+\}", "", names).split(","):
            flags.add(name)
            flags.update(f"{name}={choice}" for choice in kind.split("=")[0].split("|") if "|" in kind)
    return flags


def key_paths(value, above=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above + "[]")}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in key_paths(item, f"{above}.{key}")}
    return {above}


class Releases(Case):
    def surfaces(self):
        self.assertTrue(RELEASES)
        return [json.loads((release / "surface.json").read_text()) for release in RELEASES]

    def write_inputs(self):
        self.write_addition(32)
        for stem in ["train", "t10k"]:
            self.write_digits(f"data/{stem}", 100, 10)
        self.write("ruled.lp", ADDITION + ":- sum(0).")
        self.write("costs.lp", "{a}. #external b. #minimize{1: a}. :- not b.")
        self.write("free.lp", "{a}. #minimize{1: a}.")
        self.write("facts.txt", "b 0.25\n")
        self.call("ndprop", "generate", "--size", "easy", "--count", "10", "--out", "programs")

    def test_every_flag_is_still_there(self):
        for surface in self.surfaces():
            for command, flags in surface["flags"].items():
                now = flags_in(self.call(*command.split(), "--help").stdout)
                self.assertEqual(set(flags) - now, set(), command)

    def test_every_json_key_is_still_there(self):
        self.write_inputs()
        for surface in self.surfaces():
            for run in surface["json"]:
                now = key_paths(self.json(*run["words"], code=run["code"]))
                self.assertEqual(set(run["keys"]) - now, set(), run["words"])

    @unittest.skipIf(SANITIZED, "a sanitized library needs sanitized callers")
    def test_an_old_client_builds_against_the_library_and_runs(self):
        library = next(BUILD.glob("lib*/**/libndprop.so"))
        exported = set(self.call("nm", "-D", "--defined-only", library).stdout.split())
        for release in RELEASES:
            declared = re.findall(r"\b(ndprop_\w+)\(", (release / "include/ndprop/ndprop.h").read_text())
            self.assertEqual(set(declared) - exported, set())
            # With its own headers it tests the binary interface; with today's, the source interface.
            for headers in [release / "include", FIXTURES.parents[1] / "frontends/api/include"]:
                link = [library, f"-Wl,-rpath,{library.parent}"]
                self.call("c++", "-std=c++17", "-I", headers, release / "client.cpp", *link, "-o", "client")
                self.assertEqual(self.call("./client").stdout, CLIENTS_PRINT[release.name])
