"""Run chains on threads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..sampling.rules import Rule
from ..sampling.streams import Streams
from .kernels import Compiled

_UPDATES_A_CALL = 200_000  # between reports of progress, and chances to stop


@dataclass(frozen=True)
class Sampler:
    """All that a chain needs: the data's statistics, and the kernel and the rules in doubles."""

    sizes: tuple[int, ...]
    observations: np.ndarray
    kernel: Compiled
    top: Rule
    bottom: Rule

    @property
    def compiled(self) -> bool:
        """Whether both levels are Gibbs."""
        return self.top.compiled and self.bottom.compiled

    @property
    def arguments(self) -> tuple[Compiled, Any, Any]:
        """The kernel and the rules, as the sweeps take them."""
        from .seating import plain

        return self.kernel, plain(self.top), plain(self.bottom)

    def run(
        self,
        shape: tuple[int, int],
        burn_in: int,
        thin: int,
        streams: Streams,
        threads: int,
        progress: Callable[[int, int], None] | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tables and clusters for ``shape = (chains, draws)``."""
        from .sweeps import State, advance, compiled_advance

        n, sweeps = len(self.observations), burn_in + shape[1] * thin
        tables, clusters = np.empty((2, *shape, n), np.int32)
        step = max(1, _UPDATES_A_CALL // (1 if self.compiled else 200) // n)
        stop, lock, done = threading.Event(), threading.Lock(), [0]

        def chain(index: int) -> None:
            state, rng = State.empty(self.sizes, self.observations), streams[index]
            # Sweep -1 only seats the customers, each given those before.
            for first in range(-1, sweeps, step):
                if stop.is_set():
                    return
                past = np.arange(first, min(first + step, sweeps)) + 1 - burn_in
                rows = np.where((past > 0) & (past % thin == 0), past // thin - 1, -1)
                move = compiled_advance if self.compiled else advance
                move(state, *self.arguments, rng, rows, tables[index], clusters[index])
                with lock:
                    done[0] += len(rows) - (first < 0)
                    if progress:
                        progress(done[0], shape[0] * sweeps)

        with ThreadPoolExecutor(threads if self.compiled else 1) as pool:
            try:
                list(pool.map(chain, range(shape[0])))
            finally:
                stop.set()
        return tables, clusters
