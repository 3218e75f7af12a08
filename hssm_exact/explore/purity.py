"""Whether a user's formula depends only on the values of its arguments.

A formula that is run on symbols stands for what it computes on numbers only if it cannot tell the
two apart, remembers nothing between calls, and stays in sight. `check_identity` and the prover show
each call that the formula makes to a `Purity`, which looks for the ways to break that.
"""

import builtins
import contextlib
import dis
import functools
import gc
import re
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from types import CodeType, FrameType, FunctionType, ModuleType

import numpy as np

#: Their tests of types and their caches do not change a value.
_LIBRARIES = {"hssm_exact", "proofs_check", "sympy", "mpmath", "numpy"}
_LIBRARIES |= {"scipy", "numba", "llvmlite", "lazy_loader"}
_TRUSTED = sys.stdlib_module_names | _LIBRARIES

_TESTS_TYPES = "tests the type of a value, so a symbol may take another path than a number"
_LEAVES_SIGHT = "hands work to another thread or process, where it cannot be watched"
_DISTURBS = "starts a debugger or a tracer, which disturbs the watch on it"
_KEEPS_STATE = "keeps state from one call to the next"

_NAMES = {
    _TESTS_TYPES: "isinstance|issubclass|type|hasattr|getattr|callable|id|isscalar|__class__|"
    r"dispatch|free_symbols|is_number|is_[A-Z]\w*",
    _LEAVES_SIGHT: "start_new_thread|fork",
    _DISTURBS: "breakpoint|breakpointhook|set_trace|settrace|setprofile",
    _KEEPS_STATE: "next|__next__|random|time|perf_counter|monotonic",
}
_MODULES = {"inspect": _TESTS_TYPES, "random": _KEEPS_STATE} | dict.fromkeys(
    ("threading", "concurrent", "queue", "multiprocessing", "asyncio"), _LEAVES_SIGHT
)
_DEEPEST = 5  # levels of containers in which a change is seen


def package_of(frame: FrameType | None) -> str:
    """The top-level package whose code runs in the frame."""
    return (frame.f_globals.get("__name__") or "").partition(".")[0] if frame else ""


def is_users(frame: FrameType | None) -> bool:
    """Whether the frame runs the user's own code."""
    package = package_of(frame)
    return frame is not None and package not in _TRUSTED and not package.startswith("namedtuple_")


@contextlib.contextmanager
def without_collections() -> Iterator[None]:
    """The garbage collector calls code of other people, which is no part of a formula."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def outer_values(frame: FrameType) -> list[object]:
    """What a function starts with: its arguments, its closure and the globals that it names."""
    names = _global_names(frame.f_code)
    found = [frame.f_globals.get(name, vars(builtins).get(name)) for name in names]
    return found + [value for name, value in frame.f_locals.items() if name.isidentifier()]


class Purity:
    """``fault`` completes the sentence "the formula ...", or is empty.

    A formula that is called only once may keep state, so that is a fault only if ``forbids_state``.
    """

    def __init__(self, forbids_state: bool) -> None:
        self.fault, self._forbids_state = "", forbids_state
        self._at_entry: dict[FrameType, tuple[list[object], object]] = {}
        self._import: FrameType | None = None

    @property
    def is_importing(self) -> bool:
        """Whether a module is loading. Its code is no part of the formula."""
        return self._import is not None

    def _found(self, fault: str) -> None:
        if self._forbids_state or fault != _KEEPS_STATE:
            self.fault = self.fault or fault

    def enter(self, frame: FrameType) -> None:
        """A call begins."""
        package = package_of(frame)
        if package in _LIBRARIES or self._import:
            return
        if package == "importlib":
            self._import = frame
        elif is_users(frame):
            values = outer_values(frame)
            for fault in (*_faults_in(frame.f_code), *map(_fault_of, values)):
                self._found(fault)
            if self._forbids_state:
                self._note_state(frame, values)
        elif package in _MODULES and is_users(frame.f_back):
            self._found(_MODULES[package])
        elif "dispatch" in frame.f_code.co_freevars and is_users(frame.f_back):  # singledispatch
            self._found(_TESTS_TYPES)

    def _note_state(self, frame: FrameType, values: list[object]) -> None:
        """What the user's own code passes on is the caller's to keep, and is noted there."""
        if is_users(frame.f_back):
            passed = [frame.f_locals.get(name) for name in frame.f_code.co_varnames]
            values = [value for value in values if not any(value is x for x in passed)]
        if any(isinstance(value, Iterator) for value in values):
            self._found(_KEEPS_STATE)
        self._at_entry[frame] = values, _contents(values)

    def leave(self, frame: FrameType) -> None:
        """A call ends, and must have left what it started with as it was."""
        if frame is self._import:
            self._import = None
        elif frame in self._at_entry:
            values, before = self._at_entry.pop(frame)
            if _contents(values) != before:
                self._found(_KEEPS_STATE)

    def end(self, is_undisturbed: bool) -> None:
        """The watch ends; the caller says whether its hook is still in place."""
        if not is_undisturbed:
            self._found(_DISTURBS)


@functools.lru_cache(maxsize=1000)
def _global_names(code: CodeType) -> set[str]:
    loads = ("LOAD_GLOBAL", "LOAD_NAME")
    return {step.argval for step in dis.get_instructions(code) if step.opname in loads}


@functools.lru_cache(maxsize=1000)
def _faults_in(code: CodeType) -> list[str]:
    """Those that show in a function's own instructions."""
    faults = []
    for step in dis.get_instructions(code):
        sets_closure = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        if sets_closure or step.opname == "STORE_GLOBAL":
            faults.append(_KEEPS_STATE)
        elif step.opname == "MATCH_CLASS":
            faults.append(_TESTS_TYPES)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
            faults.append(_fault_named(step.argval))
    return faults


def _fault_named(name: str) -> str:
    return next((fault for fault, names in _NAMES.items() if re.fullmatch(names, name)), "")


def _fault_of(value: object) -> str:
    """A function counts under its own name, whatever the formula calls it."""
    return _fault_named(value.__name__) if value is type or isinstance(value, type(len)) else ""


def _contents(value: object, depth: int = _DEEPEST) -> object:
    """What changes if a container, or an object of the user's, is changed in place."""
    owner = value if isinstance(value, type | FunctionType) else type(value)
    package = str(owner.__module__).partition(".")[0]
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, int | float | str):
        return hash(value)
    if not depth or package in _LIBRARIES or isinstance(value, ModuleType):
        return id(value)
    if isinstance(value, Mapping):
        return [_contents(item, depth - 1) for item in value.values()]
    if isinstance(value, list | tuple | set | deque):
        return [_contents(item, depth - 1) for item in value]
    held = [*getattr(value, "__dict__", {}).values(), getattr(value, "__defaults__", None)]
    return id(value), [_contents(x, depth - 1) for x in held]
