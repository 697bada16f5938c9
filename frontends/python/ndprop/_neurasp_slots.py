"""The degrees of a NeurASP program's slots: how networks' outputs become them, and gradients go back."""

from __future__ import annotations

import contextlib
import itertools
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from ._engine import Engine, Settings, batch_of, split_terms
from ._library import Error, decoded, encoded, ffi, floats_at, lib, load_program
from ._neurasp_program import CHOICE, ParsedProgram, ProbabilisticRule

Floats: TypeAlias = np.ndarray


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """NeurASP grounds with --warn=none, and its programs lean on that."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class Call:
    """One run of a network on one term's data, and where its slots are among all the degrees.

    Its methods run for every example, where each NumPy call costs more than its arithmetic.
    """

    def __init__(self, network: str, term: str, columns: np.ndarray) -> None:
        self.network, self.term = network, term
        self.columns = columns  # [slot][value], in the order of the declaration
        # Of the network's output for a slot. With two values it gives the first's probability alone.
        self.width = 1 if columns.shape[1] == 2 else int(columns.shape[1])
        self._first, self._last = columns[:, 0].copy(), columns[:, -1].copy()

    def write(self, values: Floats, degrees: Floats) -> None:
        if self.width == 1:
            degrees[self._first] = values = values.ravel()
            degrees[self._last] = 1 - values
        else:
            values = values.reshape(self.columns.shape)
            degrees[self.columns] = values / np.add.reduce(values, 1, keepdims=True)

    def gradient(self, grads: Floats, degrees: Floats) -> Floats:
        if self.width == 1:
            difference: Floats = grads[self._first] - grads[self._last]
            return difference
        return _against_the_others(grads[self.columns], degrees[self.columns])


FEWEST_AHEAD, MOST_AHEAD = 16, 1024  # observations that are compiled together


class Likelihood:
    """The log-likelihood of one example at a time, over arrays that stay in place."""

    def __init__(self, engine: Engine, degrees: Floats) -> None:
        self.engine, self.grads, self._result = engine, np.zeros_like(degrees), np.zeros(1, np.float32)
        starts = np.cumsum([0] + [len(values) for _, values in engine.inputs[:-1]]).tolist()
        self._batch = batch_of(
            1, [degrees.ctypes.data + degrees.itemsize * start for start in starts], [ffi.NULL]
        )
        self._grad_places = ffi.new(
            "float*[]", floats_at([self.grads.ctypes.data + degrees.itemsize * start for start in starts])
        )
        self._result_place = self._result.ctypes.data
        self._batch.owners += [degrees, self.grads, self._result, None]  # the last is the observation

    def prepare(self, observations: Sequence[str], first: int) -> int:
        """Grounds and compiles some from `first` on, and returns where they end."""
        end = min(first + min(max(first, FEWEST_AHEAD), MOST_AHEAD), len(observations))
        # One that is known stands for those before, so that a message has the example's own number.
        texts = [encoded(observations[max(first - 1, 0)])] * first + list(
            map(encoded, observations[first:end])
        )
        with quietly():
            self.engine.prepare(batch_of(end, rules=texts))
        return end

    def __call__(self, observation: str) -> float:
        self._batch.owners[-1] = self._batch.native.rules[0] = encoded(observation)
        self.grads.fill(0)
        self.engine.log_likelihood(self._batch, self._result_place, self._grad_places)
        return float(self._result[0])


class Slots:
    """`degrees` holds those of one example."""

    def __init__(self, program: ParsedProgram, networks: Collection[str]) -> None:
        self._program, self._networks = program, networks
        self._domains = self._find_domains()
        self._slots = self._find_slots()
        self._starts = np.cumsum([0] + [len(values) for _, values in self._slots])
        self.degrees = np.zeros(self._starts[-1], np.float32)
        self._rule_starts: list[int] = self._starts[len(self._network_slots()) :].tolist()
        self.calls = self._find_calls()
        self._likelihoods: dict[bool, Likelihood] = {}
        self._judges: dict[str, Engine] = {}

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

    def _find_domains(self) -> dict[str, list[str]]:
        """By network, its values in the order of its outputs."""
        with quietly():
            program, classes, domains = (
                load_program(self._program.text),
                ffi.new("char**"),
                dict[str, list[str]](),
            )
        for index in itertools.count():
            if not (name := lib.ndprop_program_network(program.native, index, classes)):
                break
            domain = split_terms(self._program.ground(decoded(classes[0])))
            if domains.setdefault(decoded(name), domain) != domain:
                raise Error(f"the network {decoded(name)} is declared with two lists of values")
        if domains and re.search(r"\(\s*yolo\s*,", self._program.text):
            raise NotImplementedError("nn(...) with yolo is not supported")
        return domains

    def _find_slots(self) -> list[tuple[str, list[str]]]:
        """Each slot's pattern and values: first the networks', then the probabilistic rules'."""
        rules = [
            (f"{CHOICE}({r},_)", list(map(str, range(len(rule.atoms)))))
            for r, rule in enumerate(self._program.rules)
        ]
        if not self._domains:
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
            if sorted(values) != sorted(domain := self._domains[name]):
                raise NotImplementedError(f"the values of {name} must be listed one by one, not as {domain}")
            columns.setdefault((name, ",".join(split_terms(arguments)[1:-1])), []).append(
                [start + values.index(value) for value in domain]
            )
        return [Call(name, term, np.array(own)) for (name, term), own in columns.items()]

    def with_slots(self, text: str) -> ParsedProgram:
        """Another program over the networks' atoms."""
        own = ParsedProgram.parse(text)
        own.text += "".join(
            f"#external {atom}.\n" for slot in self._network_slots() for atom in _atoms(*slot)
        )
        return own

    def likelihood(self, optimal: bool) -> Likelihood:
        if optimal not in self._likelihoods:
            patterns = tuple(pattern for pattern, _ in self._slots)
            with quietly():
                engine = Engine(Settings(self._program.text, patterns, optimal=optimal))
            self._likelihoods[optimal] = Likelihood(engine, self.degrees)
        return self._likelihoods[optimal]

    def count_optimal(self, text: str, readings: Sequence[list[int]], observations: Sequence[str]) -> int:
        """How many of the readings, as from `likeliest`, are an optimal model with their observation.

        A reading is a single world, so drawing samples from it is exact, and spares compiling. That cannot
        be done where a world may have several models.
        """
        slots = self._network_slots()
        worlds = np.zeros((len(readings), len(self.degrees)), np.float32)
        np.put_along_axis(worlds, np.array(readings, int), 1, axis=1)
        inputs = [
            worlds[:, start:end].copy() for start, end in itertools.pairwise(self._starts[: len(slots) + 1])
        ]
        batch = batch_of(len(readings), [own.ctypes.data for own in inputs], list(map(encoded, observations)))
        logs = np.zeros(len(readings), np.float32)
        batch.owners += [inputs, logs]

        def judge(engine: Engine) -> None:
            engine.log_likelihood(batch, logs.ctypes.data)
            self._judges[text] = engine

        exact = Settings(text, tuple(pattern for pattern, _ in slots), optimal=True)
        with quietly():
            try:
                judge(self._judges.get(text) or Engine(replace(exact, reasoning="sampled", samples=1)))
            except Error:
                judge(Engine(exact))
        return int((logs > -1).sum())  # each is 0, or at most the logarithm of half a sample's share

    def check(self, outputs: Sequence[Tensor], index: int) -> None:
        for call, output in zip(self.calls, outputs, strict=True):
            if not 0 <= output.min() <= output.max() <= 1:
                raise Error(
                    f"example {index}: {call.network} gives NaN or numbers outside [0, 1] for {call.term}"
                )

    def set_degrees(self, outputs: Sequence[Tensor], index: int, rules: Sequence[ProbabilisticRule]) -> None:
        for call, output in zip(self.calls, outputs, strict=True):
            values = output.numpy(force=True)
            if values.size != len(call.columns) * call.width:
                raise Error(
                    f"example {index}: {call.network} gives {values.size} numbers for {call.term}, "
                    f"not {len(call.columns)} × {call.width}"
                )
            call.write(values, self.degrees)
        for rule, start in zip(rules, self._rule_starts, strict=False):
            self.degrees[start : start + len(rule.atoms)] = rule.probabilities

    def ascend(self, grads: Floats, outputs: Sequence[Tensor], scale: float, rate: float) -> list[Tensor]:
        """Moves the learnable probabilities up their gradient; returns `scale` times that of each output."""
        for rule, start in zip(self._program.rules, self._rule_starts, strict=False):
            columns = np.arange(start, start + len(rule.atoms))[None]
            steps = rate * _against_the_others(grads[columns], self.degrees[columns])[0] * rule.learnable
            rule.probabilities = (steps + rule.probabilities).tolist()
            rule.normalise()
        tensors = []
        for call, output in zip(self.calls, outputs, strict=True):
            own = torch.from_numpy((scale * call.gradient(grads, self.degrees)).reshape(output.shape))
            tensors.append(own if output.is_cpu and output.dtype == own.dtype else own.to(output))
        return tensors


def _against_the_others(grads: Floats, degrees: Floats) -> Floats:
    """NeurASP's gradient of a value: its own, less those of the slot's other values (Yang et al., 2020).

    A circuit leaves out the worlds that a slot plays no part in, which lowers all its gradients alike.
    With them, the gradients weighted by the degrees add up to 1.
    """
    if grads.shape[1] > 2:  # with two values, it cancels
        grads = grads + (1 - np.add.reduce(grads * degrees, 1, keepdims=True))
    result: Floats = 2 * grads - np.add.reduce(grads, 1, keepdims=True)
    return result


def _atoms(pattern: str, values: Sequence[str]) -> list[str]:
    return [f"{pattern[:-2]}{value})" for value in values]
