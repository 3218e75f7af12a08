"""Replicates of a `Franchise`, shared among workers.

They come in chunks of a fixed size, each with its own stream. So a seed gives the same draws
however many workers there are, and wherever they run.
"""

import functools
from collections import deque
from concurrent.futures import Executor

import numpy as np

from ..guards import costs
from ..guards.arguments import read_integer
from ..guards.budget import foresee
from ..guards.errors import TooLargeError
from ..guards.seeds import Seed
from .franchise import Franchise
from .streams import Streams, Workers, in_order, read_threads

_CHUNK_CUSTOMERS = 1 << 19
_CHUNKS_A_TASK = 16  # for an executor, whose tasks cost more to start
_MOST_LABELS = 10**9  # twice this must fit in 32 bits


def simulate(franchise: Franchise, size: int, rng: Seed, workers: Workers) -> list[np.ndarray]:
    """``size`` replicates."""
    size = read_integer(size, "size")
    memory = size * sum(8 if width is None else 4 * width for width in franchise.columns)
    advice = "draw fewer"
    if any(franchise.columns):
        advice += ", or counts alone with sample_num_clusters"
    what = f"a sample of {size} with {franchise.customers} customers each"
    foresee(what, franchise.price(size) + costs.memory(memory), advice)
    if max(width or 0 for width in franchise.columns) > _MOST_LABELS:
        raise TooLargeError(f"a draw with labels has at most {_MOST_LABELS} customers")
    streams, results = Streams.seeded(rng), _allocate(franchise, size)
    rows = _chunk_rows(franchise)
    if isinstance(workers, Executor):
        starts = range(0, size, rows * _CHUNKS_A_TASK)
        task = functools.partial(_task, franchise, streams, rows, size)
        for start, parts in zip(starts, in_order(task, starts, workers), strict=True):
            for result, part in zip(results, parts, strict=True):
                result[start : start + len(part)] = part
        return results
    threads = read_threads(workers)

    def chunk(start: int) -> None:
        franchise.fill([r[start : start + rows] for r in results], streams[start // rows])

    deque(in_order(chunk, range(0, size, rows), threads if franchise.compiled else 1), maxlen=0)
    return results


def _chunk_rows(franchise: Franchise) -> int:
    """Enough rows for the kernel's lanes, unless their scratch space would be large.

    The seeded draws depend on it.
    """
    customers, lanes = franchise.customers, 16 if franchise.levels <= 2 else 64
    return max(_CHUNK_CUSTOMERS // max(customers, 16), lanes if customers <= 1 << 20 else 1)


def _allocate(franchise: Franchise, size: int) -> list[np.ndarray]:
    return [
        np.empty(size, np.int64) if width is None else np.empty((size, width), np.int32)
        for width in franchise.columns
    ]


def _task(
    franchise: Franchise, streams: Streams, rows: int, whole: int, first: int
) -> list[np.ndarray]:
    size = min(whole - first, rows * _CHUNKS_A_TASK)
    results = _allocate(franchise, size)
    for start in range(0, size, rows):
        franchise.fill([r[start : start + rows] for r in results], streams[(first + start) // rows])
    return results
