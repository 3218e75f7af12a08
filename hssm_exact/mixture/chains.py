"""Run chains on threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..guards.workers import wait_for_one
from ..levels.level import Level
from ..models.model import Model
from ..sampling.rules import EACH_ALONE, Rule, seating_rule
from ..sampling.streams import Streams
from .data import Data
from .kernels import Compiled, Kernel

if TYPE_CHECKING:
    from .seating import PlainRule, PlainRules

_UPDATES_A_CALL = 200_000  # between reports of progress, and chances to stop


@dataclass(frozen=True)
class Sampler:
    """All that a chain needs: the data's statistics, and the kernel and the rules in doubles.

    ``bottom`` is one rule for all groups, or one for each. A ``flat`` prior is the bottom of a
    single group, under a top that gives every table a dish of its own.
    """

    sizes: tuple[int, ...]
    observations: np.ndarray
    kernel: Compiled
    top: Rule
    bottom: Rule | tuple[Rule, ...]
    flat: bool = False

    @classmethod
    def of(cls, model: Model, kernel: Kernel, data: Data) -> Sampler:
        """The rules have room for one more customer, whom the predictive density seats."""
        n, origin = len(data.values), data.values[0]
        statistics = kernel._statistics(data.values, origin), kernel._compiled(n + 1, origin)
        if model._depth == 1:
            rule = seating_rule(model._tree(n + 1).level, n + 1, whole=True)
            return cls((n,), *statistics, EACH_ALONE, rule, flat=True)
        tree = model._tree([size + 1 for size in data.sizes])
        room: dict[Level, int] = {}
        for group in tree.children:
            room[group.level] = max(room.get(group.level, 0), group.customers)
        rules = {level: seating_rule(level, most, whole=True) for level, most in room.items()}
        bottoms = tuple(rules[group.level] for group in tree.children)
        return cls(data.sizes, *statistics, seating_rule(tree.level, n + 1, whole=True), bottoms)

    @property
    def _bottoms(self) -> tuple[Rule, ...]:
        return self.bottom if isinstance(self.bottom, tuple) else (self.bottom,) * len(self.sizes)

    @property
    def compiled(self) -> bool:
        """Whether every family is Gibbs."""
        return all(rule.compiled for rule in (self.top, *self._bottoms))

    @property
    def arguments(self) -> tuple[Compiled, PlainRule, PlainRules]:
        """The kernel and the rules, as the sweeps take them."""
        from .seating import by_group, plain

        return self.kernel, plain(self.top), by_group(self._bottoms)


class Chains:
    """Chains that keep their states, so that they can be run on. ``done`` counts their sweeps."""

    def __init__(
        self,
        sampler: Sampler,
        count: int,
        streams: Streams,
        threads: int,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        from .sweeps import State

        self._sampler, self._threads, self._progress = sampler, threads, progress
        self._states = [State.empty(sampler.sizes, sampler.observations) for _ in range(count)]
        self._generators = [streams[index] for index in range(count)]
        self.done = 0

    def run(self, draws: int, burn_in: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """Tables and clusters, of shape ``(chains, draws, observations)``."""
        from .sweeps import advance, compiled_advance

        sampler, count = self._sampler, len(self._states)
        n, sweeps = len(sampler.observations), burn_in + draws * thin
        tables, clusters = np.empty((2, count, draws, n), np.int32)
        step = max(1, _UPDATES_A_CALL // (1 if sampler.compiled else 200) // n)
        move, arguments = compiled_advance if sampler.compiled else advance, sampler.arguments
        stop, lock, total = threading.Event(), threading.Lock(), self.done + count * sweeps
        start = 0 if self.done else -1  # sweep -1 only seats the customers, each given those before

        def chain(index: int) -> None:
            state, rng = self._states[index], self._generators[index]
            for first in range(start, sweeps, step):
                if stop.is_set():
                    return
                past = np.arange(first, min(first + step, sweeps)) + 1 - burn_in
                rows = np.where((past > 0) & (past % thin == 0), past // thin - 1, -1)
                move(state, *arguments, rng, rows, tables[index], clusters[index])
                with lock:
                    self.done += len(rows) - 1 if first < 0 else len(rows)
                    if self._progress:
                        self._progress(self.done, total)

        with ThreadPoolExecutor(self._threads if sampler.compiled else 1) as pool:
            try:
                for future in [pool.submit(chain, index) for index in range(count)]:
                    wait_for_one([future], pool)
                    future.result()
            finally:
                stop.set()
        return tables, clusters
