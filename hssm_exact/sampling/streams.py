"""Numbered random streams, and tasks that run on threads or an executor."""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from ..guards.arguments import read_integer
from ..guards.seeds import Seed, read_rng
from ..guards.workers import spread

#: A number of threads, an executor, or ``None`` for a thread on every core.
Workers: TypeAlias = int | Executor | None


_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def read_threads(workers: Workers) -> int:
    """How many threads ``workers`` stands for."""
    if workers is not None:
        return read_integer(workers, "workers", least=1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Streams:
    """Independent generators, numbered from 0."""

    entropy: tuple[int, ...]

    @classmethod
    def seeded(cls, rng: Seed) -> "Streams":
        """Take the entropy from ``rng``, which advances it."""
        return cls(tuple(read_rng(rng).integers(2**63, size=4).tolist()))

    def __getitem__(self, index: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.entropy, spawn_key=(index,))
        return np.random.Generator(np.random.SFC64(seed))


def in_order(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: Workers
) -> Iterator[_Result]:
    """The result of each task, from an executor or from so many threads."""
    with contextlib.ExitStack() as stack:
        if not isinstance(workers, Executor):
            threads = min(read_threads(workers), len(tasks))
            workers = stack.enter_context(ThreadPoolExecutor(threads)) if threads > 1 else 1
            function = functools.partial(_on_the_clock, contextvars.copy_context(), function)
        yield from stack.enter_context(spread(function, tasks, workers, in_order=True))


def _on_the_clock(
    caller: contextvars.Context, function: Callable[[_Task], _Result], task: _Task
) -> _Result:
    """In a thread too, a task ends at its caller's deadline."""
    return caller.copy().run(function, task)
