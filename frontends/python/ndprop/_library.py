"""The C API of ndprop.h, through ctypes, which releases the GIL for each call."""

from __future__ import annotations

import ctypes
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Generator, Sequence
from ctypes import (
    CFUNCTYPE,
    POINTER,
    Structure,
    c_char_p,
    c_double,
    c_float,
    c_int,
    c_int32,
    c_int64,
    c_size_t,
    c_uint32,
    c_void_p,
)
from typing import Any

from ._paths import PACKAGE, grounder


class Error(ValueError):
    """A program, an argument or an example that cannot be used. The message names which, and why."""


BAD_INPUT, OUT_OF_MEMORY, STOPPED = 1, 2, 5
NONE_TRUE, UNOBSERVED = -1, -2
ShouldStop = CFUNCTYPE(c_int, c_void_p)
OnWarning = CFUNCTYPE(None, c_char_p, c_void_p)
OnModel = CFUNCTYPE(c_int, c_void_p, c_void_p)
OnAtom = CFUNCTYPE(None, c_size_t, c_char_p, c_double, c_double, c_void_p)


class Hooks(Structure):
    _fields_ = [
        ("size", c_size_t),
        ("should_stop", ShouldStop),
        ("on_warning", OnWarning),
        ("user", c_void_p),
        ("grounder", c_char_p),
    ]


class Fact(Structure):
    _fields_ = [("atom", c_char_p), ("degree", c_double), ("group", c_int32)]


class Options(Structure):
    _fields_ = [
        ("size", c_size_t),
        ("inputs", POINTER(c_char_p)),
        ("input_count", c_size_t),
        ("outputs", POINTER(c_char_p)),
        ("output_count", c_size_t),
        ("reasoning", c_int),
        ("optimal", c_int),
        ("max_nodes", c_int64),
        ("samples", c_int),
        ("logic", c_char_p),
        ("iterations", c_int),
        ("hidden", c_int),
        ("lanes", c_int),
    ]


class Port(Structure):
    _fields_ = [("pattern", c_char_p), ("values", POINTER(c_char_p)), ("value_count", c_size_t)]


class Shape(Structure):
    _fields_ = [
        ("inputs", POINTER(Port)),
        ("outputs", POINTER(Port)),
        ("input_count", c_size_t),
        ("output_count", c_size_t),
        ("policy", POINTER(c_float)),
        ("policy_size", c_size_t),
    ]


class Batch(Structure):
    _fields_ = [
        ("size", c_size_t),
        ("examples", c_size_t),
        ("inputs", POINTER(c_void_p)),
        ("labels", c_void_p),
        ("rules", POINTER(c_char_p)),
        ("policy", c_void_p),
        ("seed", c_uint32),
        ("stream", c_void_p),
    ]


library = ctypes.CDLL(str(PACKAGE / "lib/libndprop.so"))
library.ndprop_last_error.restype = library.ndprop_version.restype = c_char_p
library.ndprop_reasoner_get_shape.restype = POINTER(Shape)
__version__: str = library.ndprop_version().decode()


def encoded(text: str) -> bytes:
    if not isinstance(text, str):
        raise TypeError(f"expected text, not {type(text).__name__}: {text!r:.60}")
    if "\0" in text:
        raise Error(f"the text {text!r:.60} holds a NUL character")
    return text.encode()


def texts(items: Sequence[str]) -> ctypes.Array[c_char_p]:
    return (c_char_p * len(items))(*map(encoded, items))


class _Calls(threading.local):
    """A thread's hooks, and what they heard during its current call."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.raised: list[BaseException] = []
        self._hook_in()

    def _hook_in(self) -> None:
        messages = self.messages
        on_warning = OnWarning(lambda text, _: messages.append(text.decode(errors="replace")))
        self.hooks = Hooks(
            ctypes.sizeof(Hooks),
            ShouldStop(self.listener(lambda _: 0, 1)),
            on_warning,
            None,
            os.fsencode(grounder()),
        )
        library.ndprop_set_hooks(ctypes.byref(self.hooks))

    def listener(self, hear: Callable[[Any], int], stop: int) -> Callable[[Any], int]:
        """`hear` as a callback, which answers `stop` from its first exception on and keeps that for `call`.

        Python handles Ctrl-C as soon as a callback starts, and ctypes would drop the exception. A generator
        resumes inside its `try`, so it catches even that one.
        """
        raised = self.raised

        def listen() -> Generator[int, Any, None]:
            try:
                argument = yield 0
                while True:
                    argument = yield hear(argument)
            except GeneratorExit:
                return
            except BaseException as error:
                raised.append(error)
            while True:
                yield stop

        generator = listen()
        next(generator)
        return generator.send

    def call(self, function: Callable[..., int], *arguments: object) -> None:
        status = function(*arguments)
        if self.raised:
            self._hook_in()
            self.messages.clear()
            error = self.raised[0]
            self.raised.clear()
            raise error
        if status == 0 and not self.messages:
            return
        cause = library.ndprop_last_error().decode(errors="replace")
        while self.messages:
            warnings.warn(self.messages.pop(0), stacklevel=4)
        if status != 0:
            raise {BAD_INPUT: Error, OUT_OF_MEMORY: MemoryError}.get(status, RuntimeError)(cause)


calls = _Calls()


class Handle:
    """Owns what ndprop_KIND_... makes. `parent` is destroyed after it."""

    def __init__(self, kind: str, function: str, *arguments: object, parent: Handle | None = None) -> None:
        self._as_parameter_ = pointer = c_void_p()
        calls.call(getattr(library, f"ndprop_{kind}_{function}"), *arguments, ctypes.byref(pointer))
        destroy = getattr(library, f"ndprop_{kind}_destroy")
        weakref.finalize(self, lambda _parent: destroy(pointer), parent)


def load_program(program: str | os.PathLike[str]) -> Handle:
    if isinstance(program, os.PathLike):
        return Handle("program", "load", os.fsencode(program))
    return Handle("program", "parse", encoded(program))
