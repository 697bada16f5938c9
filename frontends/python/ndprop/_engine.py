"""A reasoner of the C API. It takes arrays by their addresses, whoever owns them."""

from __future__ import annotations

import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ._library import (
    Error,
    Handle,
    Native,
    Struct,
    call,
    decoded,
    encoded,
    ffi,
    floats_at,
    interruptible,
    lib,
    load_program,
)
from ._solving import Program, reasoning_named

SHORT_SECONDS = 0.05  # Ctrl-C can wait for a call of this length
Value = int | str | bool | tuple["Value", ...]


def split_terms(text: str, separator: str = ",") -> list[str]:
    """At the separators that stand outside brackets and strings."""
    pieces, depth = [""], 0
    for token in re.findall(r'"(?:\\.|[^"\\])*"|.', text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == separator and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]


def value_of(text: str) -> Value:
    """What a pattern's _ stands for: several are a tuple, and a pattern with none is true."""
    terms = split_terms(text)
    if len(terms) > 1:
        return tuple(map(value_of, terms))
    return int(text) if re.fullmatch(r"-?\d+", text) else text or True


def _filled(pattern: str, value: str) -> str:
    terms = iter(split_terms(value))
    return re.sub(
        r'"(?:\\.|[^"\\])*"|[\w\']+', lambda word: next(terms) if word[0] == "_" else word[0], pattern
    )


@dataclass(frozen=True)
class Settings:
    """As ndprop_reasoner_options, where 0 is the default. Pickled layers name this class and its fields."""

    program: Program
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    reasoning: str = "exact"
    optimal: bool = False
    max_nodes: int = 0
    samples: int = 0
    logic: str | None = None
    iterations: int = 0
    hidden: int = 0
    lanes: int = 0
    threads: int = 1
    logits: bool = False
    cache_megabytes: int = 0
    # The first output's atoms that came from examples' rules, in the lots in which they came.
    added_atoms: tuple[tuple[str, ...], ...] = ()

    def reads_files(self) -> bool:
        return isinstance(self.program, os.PathLike) or bool(re.search(r'#include\s*"', self.program))


class Learnt(NamedTuple):
    """As ndprop_learnt."""

    head: str
    rule: int
    room: float
    start: float


class Gpu(NamedTuple):
    """How to work on the thread's current GPU."""

    stream: Native
    allocator: Native  # an ndprop_allocator, which outlives the engine


def batch_of(examples: int, inputs: Sequence[int] = (), rules: Sequence[Native] | None = None) -> Struct:
    """`inputs` are addresses, and `rules` are encoded."""
    if rules is not None and len(rules) != examples:
        raise Error(f"rules has {len(rules)} texts for {examples} examples")
    batch = Struct("ndprop_batch", examples=examples, inputs=floats_at(inputs))
    if rules is not None:
        batch["rules"] = list(rules)
    return batch


def _ports(ports: Native, count: int) -> list[tuple[str, list[str]]]:
    return [
        (decoded(port.pattern), [decoded(port.values[i]) for i in range(port.value_count)])
        for port in (ports[0:count] if count else ())
    ]


class Engine:
    """Arrays of gradients are from `floats_at`. A batch must own every array that it is used with.

    Attributes:
        settings: That make the same engine again, with no file.
    """

    def __init__(self, settings: Settings, gpu: Gpu | None = None) -> None:
        self._lock, self._is_on_gpu = threading.Lock(), gpu is not None
        self._examples_in_a_short_call = 0.0
        if gpu:
            self._create(settings, Handle("context", "create_cuda", gpu.stream, gpu.allocator))
        else:
            interruptible(lambda: self._create(settings, Handle("context", "create_cpu", settings.threads)))

    def _create(self, settings: Settings, context: Handle) -> None:
        options = Struct(
            "ndprop_reasoner_options",
            inputs=list(map(encoded, settings.inputs)),
            input_count=len(settings.inputs),
            outputs=list(map(encoded, settings.outputs)),
            output_count=len(settings.outputs),
            reasoning=reasoning_named(settings.reasoning),
            logic=ffi.NULL if settings.logic is None else encoded(settings.logic),
        )
        for name in "optimal max_nodes samples iterations hidden lanes logits cache_megabytes".split():
            options[name] = getattr(settings, name)
        program = load_program(settings.program)
        self._handle = Handle(
            "reasoner", "create", context.native, program.native, options.native, parent=context
        )
        shape = lib.ndprop_reasoner_get_shape(self._handle.native)
        self.inputs = _ports(shape.inputs, shape.input_count)
        self.outputs = _ports(shape.outputs, shape.output_count)
        self.axes = [
            [values for _, values in _ports(shape.axes[i], shape.axis_counts[i])]
            if shape.axis_counts[i]
            else []
            for i in range(shape.input_count)
        ]
        self.learnt = [
            Learnt(decoded(own.head), own.rule, own.room, own.start)
            for own in (shape.learnt[i] for i in range(shape.learnt_count))
        ]
        self.first_policy: list[float] = (
            list(shape.policy[0 : shape.policy_size]) if shape.policy_size else []
        )
        self.settings = replace(settings, added_atoms=())
        if settings.reads_files():
            text, patterns = (
                decoded(lib.ndprop_program_text(program.native)),
                tuple(name for name, _ in self.inputs),
            )
            self.settings = replace(self.settings, program=text, inputs=patterns)
        for atoms in settings.added_atoms:
            self.add_rules(batch_of(1, rules=[encoded("".join(f"{atom}. " for atom in atoms))]))
        if self.settings.added_atoms != settings.added_atoms:
            raise Error("the values that examples' rules gave this layer's output cannot be restored")

    def _call(self, function: Callable[..., int], batch: Struct, *arguments: object) -> None:
        """A training step cannot afford a thread, so the last call's pace tells whether this one needs it."""
        examples = batch.native.examples

        def work() -> None:
            with self._lock:
                start = time.perf_counter()
                call(function, self._handle.native, batch.native, *arguments)
                self._examples_in_a_short_call = examples * SHORT_SECONDS / (time.perf_counter() - start)

        if self._is_on_gpu or examples <= self._examples_in_a_short_call:
            work()
        else:
            interruptible(work)

    def prepare(self, batch: Struct) -> None:
        self._examples_in_a_short_call = 0
        self._call(lib.ndprop_reasoner_prepare, batch)
        self._examples_in_a_short_call = 0

    def add_rules(self, batch: Struct) -> list[str]:
        """Returns the values that the first output gains."""
        self._examples_in_a_short_call = 0
        self._call(lib.ndprop_reasoner_add_rules, batch)
        self._examples_in_a_short_call = 0
        port, (pattern, values) = (
            lib.ndprop_reasoner_get_shape(self._handle.native).outputs[0],
            self.outputs[0],
        )
        added = [decoded(port.values[i]) for i in range(len(values), port.value_count)]
        if added:
            values += added
            atoms = tuple(_filled(pattern, value) for value in added)
            self.settings = replace(self.settings, added_atoms=(*self.settings.added_atoms, atoms))
        return added

    def forward(self, batch: Struct, output: int) -> None:
        self._call(lib.ndprop_reasoner_forward, batch, floats_at([output]))

    def backward(self, batch: Struct, grad_output: int, grads: Native, grad_policy: int = 0) -> None:
        self._call(
            lib.ndprop_reasoner_backward, batch, floats_at([grad_output]), grads, *floats_at([grad_policy])
        )

    def ask(self, batch: Struct, question: Struct) -> None:
        batch.owners.append(question)
        self._call(lib.ndprop_reasoner_ask, batch, question.native)

    def log_likelihood(
        self, batch: Struct, result: int, grads: Native = ffi.NULL, grad_policy: int = 0
    ) -> None:
        logs, policy = floats_at([result, grad_policy])
        self._call(lib.ndprop_reasoner_log_likelihood, batch, logs, grads, policy)
