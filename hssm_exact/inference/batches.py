"""Draws in batches of a fixed size, so that a seed gives the same ones on any workers."""

import functools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..guards.seeds import Seed
from ..sampling.streams import Streams, Workers, in_order

_CELLS_A_BATCH = 1 << 23
_LARGEST_BATCH = 1000

_Result = TypeVar("_Result")


def in_batches(
    draw: Callable[[int, np.random.Generator], _Result],
    size: int,
    cells: int,
    rng: Seed,
    workers: Workers,
) -> Iterator[tuple[int, _Result]]:
    """Where each batch starts, and its draws; one draw has ``cells`` numbers."""
    step = max(100, min(_LARGEST_BATCH, _CELLS_A_BATCH // (cells + 1)))
    streams, starts = Streams.seeded(rng), range(0, size, step)
    tasks = [(min(step, size - start), streams[i]) for i, start in enumerate(starts)]
    return zip(starts, in_order(functools.partial(_batch, draw), tasks, workers), strict=True)


def _batch(draw: Callable[..., _Result], task: tuple[int, np.random.Generator]) -> _Result:
    return draw(*task)
