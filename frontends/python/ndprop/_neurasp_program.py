"""NeurASP's probabilistic rules. Its nn(...) declarations are read by the library."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ._engine import split_terms

CHOICE = "ndprop_choice"  # CHOICE(rule, outcome) stands for an outcome of a probabilistic rule
_WEIGHTED_ATOM = r"\s*(@?)(\d+\.?\d*(?:e-?\d+)?)\s+(-?_*[a-z].*?)\s*"
_COMMENT_OR_STRING = re.compile(r'("(?:\\.|[^"\\])*")|%\*.*?\*%|%[^\n]*', re.DOTALL)


def squeezed(term: str) -> str:
    return re.sub(r'("(?:\\.|[^"\\])*")|\s+', lambda match: match[1] or "", term)


def without_comments(text: str) -> str:
    return _COMMENT_OR_STRING.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)


@dataclass
class ProbabilisticRule:
    """As in `@0.3 heads; 0.7 tails.`, where @ marks a probability that is learnt."""

    atoms: list[str]
    probabilities: list[float]
    learnable: list[bool]

    @staticmethod
    def parse(line: str) -> ProbabilisticRule | None:
        line = line.strip()
        matches = [re.fullmatch(_WEIGHTED_ATOM, choice) for choice in split_terms(line[:-1], ";")]
        parts = [match for match in matches if match]
        if not line.endswith(".") or len(matches) < 2 or len(parts) < len(matches):
            return None
        rule = ProbabilisticRule(
            [squeezed(part[3]) for part in parts],
            [float(part[2]) for part in parts],
            [bool(part[1]) for part in parts],
        )
        rule.normalise()
        return rule

    def normalise(self) -> None:
        """The learnable ones stay inside (0, 1), and share what the others leave."""
        margin = 1e-6
        own = {
            i: margin if p <= 0 else 1 - margin if p >= 1 else p
            for i, p in enumerate(self.probabilities)
            if self.learnable[i]
        }
        left = 1 - sum(p for i, p in enumerate(self.probabilities) if i not in own)
        for i, probability in own.items():
            self.probabilities[i] = probability * left / sum(own.values())


@dataclass
class ParsedProgram:
    """`text` is for ndprop, and has the same lines as the original."""

    text: str = ""
    constants: dict[str, str] = field(default_factory=dict)
    rules: list[ProbabilisticRule] = field(default_factory=list)

    @staticmethod
    def parse(program: str) -> ParsedProgram:
        parsed, program = ParsedProgram(), without_comments(program)
        parsed.constants = {
            name: squeezed(value) for name, value in re.findall(r"#const\s+(\w+)\s*=\s*([^.]+)\.", program)
        }
        lines = program.split("\n")
        for number, line in enumerate(lines):
            if rule := ProbabilisticRule.parse(line):
                choices = [f"{CHOICE}({len(parsed.rules)},{i})" for i in range(len(rule.atoms))]
                lines[number] = " ".join(
                    f"#external {choice}. {atom} :- {choice}."
                    for atom, choice in zip(rule.atoms, choices, strict=True)
                )
                parsed.rules.append(rule)
        parsed.text = "\n".join(lines) + "\n"
        return parsed

    def ground(self, terms: str) -> str:
        """With the constants' values, as the grounder writes it."""
        return ",".join(self.constants.get(term, term) for term in split_terms(squeezed(terms)))
