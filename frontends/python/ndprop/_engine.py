"""A reasoner of the C API. It takes arrays by their addresses, whoever owns them."""

from __future__ import annotations

import ctypes
import re
import threading
from collections.abc import Sequence
from ctypes import byref, c_void_p
from dataclasses import dataclass

from ._library import Batch, Error, Handle, Options, Port, calls, encoded, library, load_program, texts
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
    """As ndprop_reasoner_options, where 0 is the default."""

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


def addresses(items: Sequence[int]) -> ctypes.Array[c_void_p]:
    return (c_void_p * len(items))(*items)


def batch_of(examples: int, inputs: Sequence[int] = (), rules: Sequence[str] | None = None) -> Batch:
    if rules is not None and len(rules) != examples:
        raise Error(f"rules has {len(rules)} texts for {examples} examples")
    return Batch(
        ctypes.sizeof(Batch), examples, addresses(inputs), None, None if rules is None else texts(rules)
    )


def _ports(ports: Sequence[Port]) -> list[tuple[str, list[str]]]:
    return [
        (port.pattern.decode(), [text.decode() for text in port.values[: port.value_count]]) for port in ports
    ]


class Engine:
    """On the CPU, or on the thread's current GPU."""

    def __init__(self, settings: Settings, cuda: bool = False) -> None:
        if settings.reasoning not in REASONINGS:
            raise Error(f"reasoning must be one of {REASONINGS}, not {settings.reasoning!r}")
        options = Options(
            size=ctypes.sizeof(Options),
            inputs=texts(settings.inputs),
            input_count=len(settings.inputs),
            outputs=texts(settings.outputs),
            output_count=len(settings.outputs),
            reasoning=REASONINGS.index(settings.reasoning),
            optimal=settings.optimal,
            max_nodes=settings.max_nodes,
            samples=settings.samples,
            logic=None if settings.logic is None else encoded(settings.logic),
            iterations=settings.iterations,
            hidden=settings.hidden,
            lanes=settings.lanes,
        )
        context = (
            Handle("context", "create_cuda", None, None)
            if cuda
            else Handle("context", "create_cpu", settings.threads)
        )
        self._handle = Handle(
            "reasoner", "create", context, load_program(settings.program), byref(options), parent=context
        )
        self._lock = threading.Lock()
        shape = library.ndprop_reasoner_get_shape(self._handle).contents
        self.inputs = _ports(shape.inputs[: shape.input_count])
        self.outputs = _ports(shape.outputs[: shape.output_count])
        self.first_policy: list[float] = shape.policy[: shape.policy_size] if shape.policy_size else []

    def prepare(self, batch: Batch) -> None:
        with self._lock:
            calls.call(library.ndprop_reasoner_prepare, self._handle, byref(batch))

    def forward(self, batch: Batch, output: int) -> None:
        with self._lock:
            calls.call(library.ndprop_reasoner_forward, self._handle, byref(batch), byref(c_void_p(output)))

    def backward(
        self, batch: Batch, grad_output: int, grads: ctypes.Array[c_void_p], grad_policy: int = 0
    ) -> None:
        with self._lock:
            calls.call(
                library.ndprop_reasoner_backward,
                self._handle,
                byref(batch),
                byref(c_void_p(grad_output)),
                grads,
                c_void_p(grad_policy),
            )

    def log_likelihood(
        self, batch: Batch, result: int, grads: ctypes.Array[c_void_p] | None, grad_policy: int = 0
    ) -> None:
        with self._lock:
            calls.call(
                library.ndprop_reasoner_log_likelihood,
                self._handle,
                byref(batch),
                c_void_p(result),
                grads,
                c_void_p(grad_policy),
            )
