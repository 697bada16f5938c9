"""What a layer has outside PyTorch: an engine for each device, and the numbers that its operators go by."""

from __future__ import annotations

import hashlib
import secrets
import weakref
from collections.abc import Sequence
from typing import Any, TypeAlias

import torch
from torch import Tensor

from ._engine import Engine, Gpu, Settings, Value, batch_of, value_of
from ._library import Error, Native, Struct, callback, encoded, ffi, lib

CUDA_LEGACY_STREAM = 1  # PyTorch calls it 0, which to the library means none

Observed: TypeAlias = Tensor | Sequence[Any]
Rules: TypeAlias = Tensor | Sequence[str]


def _allocate(size: int, _user: Native) -> Native:
    return ffi.cast("void*", torch.cuda.caching_allocator_alloc(size))


def _release(memory: Native, _user: Native) -> None:
    torch.cuda.caching_allocator_delete(int(ffi.cast("uintptr_t", memory)))


# GPU memory comes from PyTorch's pool. A second pool beside it would find the GPU full.
_CALLBACKS = callback("void*(size_t, void*)", _allocate), callback("void(void*, void*)", _release)
ALLOCATOR = ffi.new("ndprop_allocator*", _CALLBACKS)


def current_stream(device: torch.device | int) -> Native:
    return ffi.cast("void*", torch.cuda.current_stream(device).cuda_stream or CUDA_LEGACY_STREAM)


def _plain(value: Any) -> Any:
    """A tensor, an array or a list stands for its one number, or for the tuple of several."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return value
    return _plain(value[0]) if len(value) == 1 else tuple(map(_plain, value))


class Engines:
    """Pickled layers name this class, in this module or in _torch_ops."""

    _by_number: weakref.WeakValueDictionary[int, Engines] = weakref.WeakValueDictionary()

    def __init__(self, settings: Settings) -> None:
        self.cpu, self.has_read_files = Engine(settings), settings.reads_files()
        self.values: list[Value] = [value_of(text) for _, texts in self.cpu.outputs for text in texts]
        # By input: the shape of its part of a world, and its classes.
        self.shapes = [tuple(map(len, axes)) for axes in self.cpu.axes]
        self.widths = [len(texts) for _, texts in self.cpu.inputs]
        self._labels = {value: index for index, value in enumerate(self.values)}
        if self.values == [True] and self.values[0] is True:
            self._labels[False] = lib.NDPROP_NONE_TRUE
        self._gpus: dict[int, Engine] = {}
        self._prepared: list[Struct] = []  # for GPUs that are yet to be used
        self._rules: dict[int, Native] = {}  # by their numbers
        self.number = secrets.randbits(62)  # never used again, as compiled graphs are cached by it
        self._by_number[self.number] = self

    @property
    def settings(self) -> Settings:
        return self.cpu.settings

    def __reduce__(self) -> tuple[type, tuple[Settings]]:
        return Engines, (self.settings,)

    @classmethod
    def numbered(cls, number: int) -> Engines:
        if (engines := cls._by_number.get(number)) is None:
            raise Error(
                "this graph was traced from a Reasoner that is not in this process. A graph does not "
                "hold the program; save the module with torch.save, and trace it where it is to run"
            )
        return engines

    def on(self, device: torch.device) -> Engine:
        if device.type == "cpu":
            return self.cpu
        if device.type != "cuda":
            raise Error(f"the inputs are on {device}, but only the CPU and CUDA are supported")
        if device.index not in self._gpus:
            with torch.cuda.device(device):
                self._gpus[device.index] = Engine(self.settings, Gpu(current_stream(device), ALLOCATOR))
            for batch in self._prepared:
                self._prepare_gpu(device.index, batch)
        return self._gpus[device.index]

    def prepare(self, examples: int, observed: Observed | None, rules: Tensor | None) -> None:
        batch = batch_of(examples, rules=None if rules is None else self.texts_for(rules))
        if observed is not None:
            batch["labels"] = self.labels_for(observed)
        self.cpu.prepare(batch)
        for index in self._gpus:
            self._prepare_gpu(index, batch)
        if torch.cuda.is_available():
            self._prepared.append(batch)

    def _prepare_gpu(self, index: int, batch: Struct) -> None:
        batch["stream"] = current_stream(index)
        self._gpus[index].prepare(batch)

    def labels_for(self, observed: Observed) -> list[int]:
        values = observed.tolist() if isinstance(observed, Tensor) else observed
        try:
            return [self._labels[value] for value in values]
        except (KeyError, TypeError):
            return [self._label_for(_plain(value), example) for example, value in enumerate(values)]

    def _label_for(self, value: Any, example: int) -> int:
        try:
            return self._labels[value]
        except (KeyError, TypeError):
            pattern = self.cpu.outputs[0][0]
            raise Error(
                f"observed, example {example}: the program cannot derive {value!r} for {pattern}"
            ) from None

    def numbers_for(self, rules: Sequence[str]) -> list[int]:
        """Operators take no lists of texts, so each text goes by a digest of it."""
        texts = list(map(encoded, rules))
        digests = [hashlib.blake2b(ffi.buffer(text), digest_size=8).digest() for text in texts]
        numbers = [int.from_bytes(digest, "big", signed=True) for digest in digests]
        if not all(number in self._rules for number in numbers):
            if self.cpu.outputs:
                self._add_values(batch_of(len(texts), rules=texts))
            for number, text in zip(numbers, texts, strict=True):
                self._rules.setdefault(number, text)
        return numbers

    def _add_values(self, batch: Struct) -> None:
        """The output gets the values that it has only with the batch's rules."""
        added = self.cpu.add_rules(batch)
        for value in map(value_of, added):
            self._labels[value] = len(self.values)
            self.values.append(value)
        for index, engine in self._gpus.items() if added else ():
            batch["stream"] = current_stream(index)
            engine.add_rules(batch)

    def texts_for(self, rules: Tensor) -> list[Native]:
        try:
            return [self._rules[number] for number in rules.tolist()]
        except (KeyError, TypeError):
            raise Error("rules: a tensor must hold numbers that this layer's prepare has returned") from None
