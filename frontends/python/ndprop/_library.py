"""The C API. cffi reads its structs and signatures from ndprop.h, and releases the GIL for each call."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import sys
import threading
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import cffi

from ._paths import PACKAGE, grounder

Native: TypeAlias = Any  # a pointer, an array or a struct of cffi's
Result = TypeVar("Result")
SECONDS_BETWEEN_LOOKS_FOR_SIGNALS = 0.05

ffi = cffi.FFI()
# cffi has no preprocessor.
ffi.cdef(re.sub(r"(?ms)^#ifdef __cplusplus$.*?^#endif$|^#.*?$", "", (PACKAGE / "ndprop.h").read_text()))
lib = ffi.dlopen(str(PACKAGE / "lib/libndprop.so"))


class Error(ValueError):
    """A program, an argument or an example that cannot be used. The message names which, and why.

    >>> try:
    ...     ndprop.query("#external rain.", {"snow": 0.5})
    ... except ndprop.Error as error:
    ...     print(error)
    facts:1: the program has no atom snow; declare it with #external
    """


def decoded(text: Native) -> str:
    return str(ffi.string(text), errors="replace")


def encoded(text: str) -> Native:
    """It lasts only as long as it is kept, whatever points to it."""
    if not isinstance(text, str):
        raise TypeError(f"expected text, not {type(text).__name__}: {text!r:.60}")
    if "\0" in text:
        raise Error(f"the text {text!r:.60} holds a NUL character")
    return ffi.new("char[]", text.encode())


class Struct:
    """One of the header's structs that start with their size. It keeps alive what its fields point to."""

    def __init__(self, kind: str, /, **fields: object) -> None:
        self.native, self._kept = ffi.new(f"{kind}*"), dict[str, object]()
        self.owners: list[object] = []  # of memory that a call has only the addresses of
        self.native.size = ffi.sizeof(kind)
        for name, value in fields.items():
            self[name] = value

    def __setitem__(self, name: str, value: object) -> None:
        """A list becomes an array of what the field points to."""
        native = (
            ffi.new(f"{_item_type(ffi.typeof(self.native), name)}[]", value)
            if isinstance(value, list)
            else value
        )
        self._kept[name] = value, native
        try:
            setattr(self.native, name, native)
        except OverflowError:
            raise Error(f"{name}: {value} is out of range") from None


@functools.cache
def _item_type(struct: Native, field: str) -> str:
    return str(dict(struct.item.fields)[field].type.item.cname)


def floats_at(addresses: Sequence[int]) -> list[Native]:
    return [ffi.cast("float*", address) for address in addresses]


def callback(kind: str, function: Callable[..., object], on_exception: int | None = None) -> Native:
    """`function` for C. It answers `on_exception` if it raises one, which `call` then raises again.

    Python handles Ctrl-C as soon as a callback starts, so any of them may raise.
    """
    return ffi.callback(
        kind, function, on_exception, lambda _kind, error, _where: _heard.raised.append(error)
    )


class _Heard(threading.local):
    """What a thread's hooks and callbacks heard during its current call."""

    def __init__(self) -> None:
        self.messages, self.raised = messages, raised = list[str](), list[BaseException]()
        self.held: list[str] | None = None  # see held_warnings
        self.abandoned = threading.Event()  # see interruptible
        self.hooks = Struct(
            "ndprop_hooks",
            should_stop=callback(
                "int(void*)", lambda _: bool(raised) or self.abandoned.is_set(), on_exception=1
            ),
            on_warning=callback("void(const char*, void*)", lambda text, _: messages.append(decoded(text))),
            grounder=ffi.new("char[]", os.fsencode(grounder())),
        )
        lib.ndprop_set_hooks(self.hooks.native)


_heard = _Heard()


def warn(message: str) -> None:
    """At the line of the user's that called the package."""
    if _heard.held is not None:
        _heard.held.append(message)
        return
    ours = (contextlib.__file__, str(PACKAGE), f"{os.sep}torch{os.sep}")
    frames = enumerate(traceback.walk_stack(sys._getframe()), 1)
    level = next(
        (i for i, (frame, _) in frames if not any(part in frame.f_code.co_filename for part in ours)), 1
    )
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """They are given at the end of the block, unless it raises."""
    outer, held = _heard.held, list[str]()
    _heard.held = held
    try:
        yield held
    finally:
        _heard.held = outer
    for message in held:
        warn(message)


def interruptible(work: Callable[[], Result]) -> Result:
    """Ctrl-C ends this at once, whatever the library is doing.

    Python handles signals only in the main thread, and only between calls of C. So the work goes to another
    thread, which is told to stop and left to wind down. It must keep alive all the memory that it uses.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    abandoned, results, failures, messages = (
        threading.Event(),
        list[Result](),
        list[BaseException](),
        list[str](),
    )
    done = threading.Event()  # Ctrl-C in Thread.join would mark the thread as ended

    def run() -> None:
        _heard.abandoned, _heard.held = abandoned, messages
        try:
            results.append(work())
        except BaseException as failure:
            failures.append(failure)
        done.set()

    try:
        try:
            threading.Thread(target=run, name="ndprop").start()
        except RuntimeError:  # no thread may start while Python exits
            return work()
        while not done.wait(SECONDS_BETWEEN_LOOKS_FOR_SIGNALS):
            pass
    finally:
        abandoned.set()
    for message in messages:
        warn(message)
    if failures:
        raise failures.pop()
    return results[0]


def call(function: Callable[..., int], *arguments: object) -> None:
    """Turns a status into an exception, and the library's warnings into Python's."""
    messages, raised = _heard.messages, _heard.raised
    try:
        status = function(*arguments)
        if raised:
            raise raised[0]
        cause = decoded(lib.ndprop_last_error()) if status else ""
        while messages:
            warn(messages.pop(0))
    finally:
        messages.clear()
        raised.clear()
    if status:
        kinds = {lib.NDPROP_BAD_INPUT: Error, lib.NDPROP_OUT_OF_MEMORY: MemoryError}
        raise kinds.get(status, RuntimeError)(cause)


class Handle:
    """Owns what ndprop_KIND_FUNCTION makes. `parent` is destroyed after it."""

    def __init__(self, kind: str, function: str, *arguments: object, parent: Handle | None = None) -> None:
        made, destroy = ffi.new(f"ndprop_{kind}**"), getattr(lib, f"ndprop_{kind}_destroy")
        weakref.finalize(self, lambda _parent: destroy(made[0]), parent)
        call(getattr(lib, f"ndprop_{kind}_{function}"), *arguments, made)
        self.native = made[0]


def load_program(program: str | os.PathLike[str]) -> Handle:
    if isinstance(program, os.PathLike):
        return Handle("program", "load", os.fsencode(program))
    return Handle("program", "parse", encoded(program))
