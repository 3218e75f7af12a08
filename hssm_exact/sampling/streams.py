"""Random streams, and the split of a batch among workers.

Replicates come in chunks of a fixed size, each with its own stream. So a seed gives the same
draws however many workers there are, and wherever they run.
"""

import contextlib
import functools
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from ..guards import costs
from ..guards.arguments import read_integer
from ..guards.budget import afford
from ..guards.errors import TooLargeError
from ..guards.seeds import Seed, read_rng
from ..guards.workers import spread

#: A number of threads, an executor, or ``None`` for a thread on every core.
Workers: TypeAlias = int | Executor | None


_CHUNK_CUSTOMERS = 1 << 19
_CHUNKS_A_TASK = 16  # for an executor, whose tasks cost more to start
_MOST_LABELS = 10**9  # twice this must fit in 32 bits

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Simulation(Protocol):
    """A picklable recipe for replicates."""

    @property
    def customers(self) -> int:
        """How many customers a replicate seats."""

    @property
    def levels(self) -> int:
        """Through how many levels the customers pass."""

    @property
    def columns(self) -> Sequence[int | None]:
        """For each result, its number of labels a replicate; ``None`` for one count."""

    @property
    def compiled(self) -> bool:
        """Whether threads help."""

    def price(self, size: int) -> costs.Cost:
        """Of ``size`` replicates."""

    def fill(self, results: Sequence[np.ndarray], rng: np.random.Generator) -> None:
        """Draw a replicate into each row."""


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
        yield from stack.enter_context(spread(function, tasks, workers, in_order=True))


def simulate(simulation: Simulation, size: int, rng: Seed, workers: Workers) -> list[np.ndarray]:
    """``size`` replicates."""
    size = read_integer(size, "size")
    memory = size * sum(8 if width is None else 4 * width for width in simulation.columns)
    advice = "draw fewer"
    if any(simulation.columns):
        advice += ", or counts alone with sample_num_clusters"
    what = f"a sample of {size} with {simulation.customers} customers each"
    afford(what, simulation.price(size) + costs.memory(memory), advice)
    if max(width or 0 for width in simulation.columns) > _MOST_LABELS:
        raise TooLargeError(f"a draw with labels has at most {_MOST_LABELS} customers")
    streams, results = Streams.seeded(rng), _allocate(simulation, size)
    rows = _chunk_rows(simulation)
    if isinstance(workers, Executor):
        starts = range(0, size, rows * _CHUNKS_A_TASK)
        task = functools.partial(_task, simulation, streams, rows, size)
        for start, parts in zip(starts, in_order(task, starts, workers), strict=True):
            for result, part in zip(results, parts, strict=True):
                result[start : start + len(part)] = part
        return results
    threads = read_threads(workers)

    def chunk(start: int) -> None:
        simulation.fill([r[start : start + rows] for r in results], streams[start // rows])

    deque(in_order(chunk, range(0, size, rows), threads if simulation.compiled else 1), maxlen=0)
    return results


def _chunk_rows(simulation: Simulation) -> int:
    """Enough rows for the kernel's lanes, unless their scratch space would be large.

    The seeded draws depend on it, so for up to two levels it stays as it was released.
    """
    customers, lanes = simulation.customers, 16 if simulation.levels <= 2 else 64
    return max(_CHUNK_CUSTOMERS // max(customers, 16), lanes if customers <= 1 << 20 else 1)


def _allocate(simulation: Simulation, size: int) -> list[np.ndarray]:
    return [
        np.empty(size, np.int64) if width is None else np.empty((size, width), np.int32)
        for width in simulation.columns
    ]


def _task(
    simulation: Simulation, streams: Streams, rows: int, whole: int, first: int
) -> list[np.ndarray]:
    size = min(whole - first, rows * _CHUNKS_A_TASK)
    results = _allocate(simulation, size)
    for start in range(0, size, rows):
        simulation.fill(
            [r[start : start + rows] for r in results], streams[(first + start) // rows]
        )
    return results
