"""A reasoner of the C API. It takes arrays by their addresses, whoever owns them."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ._library import Error, Handle, Native, Struct, call, decoded, encoded, ffi, floats_at, lib, load_program
from ._solving import Program

REASONINGS = ("exact", "sampled", "fuzzy")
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
        (decoded(port.pattern), list(map(decoded, port.values[0 : port.value_count])))
        for port in ports[0:count]
    ]


class Engine:
    """On the CPU, or on the thread's current GPU. Arrays of gradients are from `floats_at`."""

    def __init__(self, settings: Settings, cuda: bool = False) -> None:
        if settings.reasoning not in REASONINGS:
            raise Error(f"reasoning: {settings.reasoning!r} is not one of {'|'.join(REASONINGS)}")
        options = Struct(
            "ndprop_reasoner_options",
            inputs=list(map(encoded, settings.inputs)),
            input_count=len(settings.inputs),
            outputs=list(map(encoded, settings.outputs)),
            output_count=len(settings.outputs),
            reasoning=getattr(lib, f"NDPROP_{settings.reasoning.upper()}"),
            logic=ffi.NULL if settings.logic is None else encoded(settings.logic),
        )
        for name in ["optimal", "max_nodes", "samples", "iterations", "hidden", "lanes"]:
            options[name] = getattr(settings, name)
        context = (
            Handle("context", "create_cuda", ffi.NULL, ffi.NULL)
            if cuda
            else Handle("context", "create_cpu", settings.threads)
        )
        program = load_program(settings.program)
        self._handle = Handle(
            "reasoner", "create", context.native, program.native, options.native, parent=context
        )
        self._lock = threading.Lock()
        shape = lib.ndprop_reasoner_get_shape(self._handle.native)
        self.inputs = _ports(shape.inputs, shape.input_count)
        self.outputs = _ports(shape.outputs, shape.output_count)
        self.first_policy: list[float] = (
            list(shape.policy[0 : shape.policy_size]) if shape.policy_size else []
        )

    def _call(self, function: Callable[..., int], batch: Struct, *arguments: object) -> None:
        with self._lock:
            call(function, self._handle.native, batch.native, *arguments)

    def prepare(self, batch: Struct) -> None:
        self._call(lib.ndprop_reasoner_prepare, batch)

    def forward(self, batch: Struct, output: int) -> None:
        self._call(lib.ndprop_reasoner_forward, batch, floats_at([output]))

    def backward(self, batch: Struct, grad_output: int, grads: Native, grad_policy: int = 0) -> None:
        self._call(
            lib.ndprop_reasoner_backward, batch, floats_at([grad_output]), grads, *floats_at([grad_policy])
        )

    def log_likelihood(
        self, batch: Struct, result: int, grads: Native = ffi.NULL, grad_policy: int = 0
    ) -> None:
        logs, policy = floats_at([result, grad_policy])
        self._call(lib.ndprop_reasoner_log_likelihood, batch, logs, grads, policy)
