"""The degrees of a NeurASP program's slots: how networks' outputs become them, and gradients go back."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from ._engine import Engine, Settings, addresses, batch_of, split_terms
from ._library import Error, texts
from ._neurasp_program import CHOICE, ParsedProgram, ProbabilisticRule

Floats: TypeAlias = np.ndarray


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """NeurASP grounds with --warn=none, and its programs lean on that."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@dataclass
class Call:
    """One run of a network on one term's data, and where its slots are among all the degrees."""

    network: str
    term: str
    columns: np.ndarray  # [slot][value], in the order of the declaration

    @property
    def width(self) -> int:
        """Of the network's output for a slot. With two values it gives the first's probability alone."""
        return 1 if self.columns.shape[1] == 2 else int(self.columns.shape[1])


class Likelihood:
    """The log-likelihood of one example at a time, over arrays that stay in place."""

    def __init__(self, engine: Engine, degrees: Floats) -> None:
        self.engine, self.grads, self._result = engine, np.zeros_like(degrees), np.zeros(1, np.float32)
        starts = np.cumsum([0] + [len(values) for _, values in engine.inputs[:-1]]).tolist()
        self._batch = batch_of(1, [degrees.ctypes.data + degrees.itemsize * start for start in starts])
        self._grad_places = addresses([self.grads.ctypes.data + degrees.itemsize * start for start in starts])
        self._result_place = self._result.ctypes.data

    def prepare(self, observations: Sequence[str]) -> None:
        with quietly():
            self.engine.prepare(batch_of(len(observations), rules=observations))

    def __call__(self, observation: str) -> float:
        self._batch.rules = texts([observation])
        self.grads.fill(0)
        self.engine.log_likelihood(self._batch, self._result_place, self._grad_places)
        return float(self._result[0])


class Slots:
    """`degrees` holds those of one example."""

    def __init__(self, program: ParsedProgram, networks: Collection[str]) -> None:
        self._program, self._networks = program, networks
        self._slots = self._find_slots()
        self._starts = np.cumsum([0] + [len(values) for _, values in self._slots])
        self.degrees = np.zeros(self._starts[-1], np.float32)
        self.calls = self._find_calls()
        self._likelihoods: dict[tuple[str, bool], Likelihood] = {}

    def groups(self) -> list[dict[str, float]]:
        """The networks' atoms with their degrees, slot by slot."""
        return [
            dict(zip(_atoms(*slot), self.degrees[start:].tolist(), strict=False))
            for slot, start in zip(self._network_slots(), self._starts, strict=False)
        ]

    def likeliest(self) -> list[int]:
        """For each of the networks' slots, where its highest degree is."""
        return [
            int(columns[self.degrees[columns].argmax()]) for call in self.calls for columns in call.columns
        ]

    def _find_slots(self) -> list[tuple[str, list[str]]]:
        """Each slot's pattern and values: first the networks', then the probabilistic rules'."""
        rules = [
            (f"{CHOICE}({r},_)", list(map(str, range(len(rule.atoms)))))
            for r, rule in enumerate(self._program.rules)
        ]
        if not self._program.domains:
            return rules
        with quietly():
            return Engine(Settings(self._program.text)).inputs + rules

    def _network_slots(self) -> list[tuple[str, list[str]]]:
        return self._slots[: len(self._slots) - len(self._program.rules)]

    def _find_calls(self) -> list[Call]:
        columns: dict[tuple[str, str], list[list[int]]] = {}
        for (pattern, values), start in zip(self._network_slots(), self._starts, strict=False):
            name, arguments = pattern[:-1].split("(", 1)
            if name not in self._networks:
                raise Error(f"nnMapping has no network {name!r}")
            if sorted(values) != sorted(domain := self._program.domains[name]):
                raise NotImplementedError(f"the values of {name} must be listed one by one, not as {domain}")
            columns.setdefault((name, ",".join(split_terms(arguments)[1:-1])), []).append(
                [start + values.index(value) for value in domain]
            )
        return [Call(name, term, np.array(own)) for (name, term), own in columns.items()]

    def with_slots(self, text: str) -> ParsedProgram:
        """Another program over the networks' atoms."""
        own = ParsedProgram.parse(text)
        own.text = own.without_networks() + "".join(
            f"#external {atom}.\n" for slot in self._network_slots() for atom in _atoms(*slot)
        )
        return own

    def likelihood(self, text: str, optimal: bool, rule_count: int) -> Likelihood:
        if (text, optimal) not in self._likelihoods:
            patterns = tuple(pattern for pattern, _ in self._slots[: len(self._network_slots()) + rule_count])
            with quietly():
                self._likelihoods[text, optimal] = Likelihood(
                    Engine(Settings(text, patterns, optimal=optimal)), self.degrees
                )
        return self._likelihoods[text, optimal]

    def set_degrees(self, outputs: Sequence[Tensor], index: int, rules: Sequence[ProbabilisticRule]) -> None:
        for call, output in zip(self.calls, outputs, strict=True):
            if output.numel() != len(call.columns) * call.width:
                raise Error(
                    f"example {index}: {call.network} gives {output.numel()} numbers for {call.term}, "
                    f"not {len(call.columns)} × {call.width}"
                )
            values = output.detach().cpu().numpy().reshape(-1, call.width)
            if not 0 <= values.min() <= values.max() <= 1:
                raise Error(
                    f"example {index}: {call.network} gives NaN or numbers outside [0, 1] for {call.term}"
                )
            self.degrees[call.columns] = (
                np.hstack([values, 1 - values]) if call.width == 1 else values / values.sum(1, keepdims=True)
            )
        for rule, start in zip(rules, self._starts[len(self._network_slots()) :], strict=False):
            self.degrees[start : start + len(rule.atoms)] = rule.probabilities

    def ascend(self, grads: Floats, outputs: Sequence[Tensor], scale: float, rate: float) -> list[Tensor]:
        """Moves the learnable probabilities up their gradient; returns `scale` times that of each output."""
        for rule, start in zip(self._program.rules, self._starts[len(self._network_slots()) :], strict=False):
            columns = np.arange(start, start + len(rule.atoms))[None]
            steps = rate * _against_the_others(grads[columns], self.degrees[columns])[0] * rule.learnable
            rule.probabilities = (steps + rule.probabilities).tolist()
            rule.normalise()
        scaled = [
            scale * _against_the_others(grads[call.columns], self.degrees[call.columns])[:, : call.width]
            for call in self.calls
        ]
        return [
            torch.from_numpy(own).to(output).reshape(output.shape)
            for own, output in zip(scaled, outputs, strict=True)
        ]


def _against_the_others(grads: Floats, degrees: Floats) -> Floats:
    """NeurASP's gradient of a value: its own, less those of the slot's other values (Yang et al., 2020).

    A circuit leaves out the worlds that a slot plays no part in, which lowers all its gradients alike.
    With them, the gradients weighted by the degrees add up to 1.
    """
    if grads.shape[1] > 2:  # with two values, it cancels
        grads = grads + (1 - (grads * degrees).sum(1, keepdims=True))
    result: Floats = 2 * grads - grads.sum(1, keepdims=True)
    return result


def _atoms(pattern: str, values: Sequence[str]) -> list[str]:
    return [f"{pattern[:-2]}{value})" for value in values]
