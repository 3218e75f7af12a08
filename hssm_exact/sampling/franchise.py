"""The Chinese restaurant franchise: customers to tables, tables to dishes, dishes to values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .rules import Rule


@dataclass(frozen=True)
class Franchise:
    """Groups of ``sizes`` pass through ``rules``, from the bottom up, then onto the atoms.

    With ``labels`` there is a result for each stage; without, only the final number of blocks.
    ``edges`` are the running sums of the atoms' masses.
    """

    sizes: tuple[int, ...]
    rules: tuple[Rule, ...]
    edges: tuple[float, ...]
    labels: bool

    @property
    def customers(self) -> int:
        return sum(self.sizes)

    @property
    def columns(self) -> Sequence[int | None]:
        return [self.customers] * (len(self.rules) + bool(self.edges)) if self.labels else [None]

    @property
    def compiled(self) -> bool:
        return all(rule.compiled for rule in self.rules)

    def seconds(self, size: int) -> float:
        bottom, *above = self.rules
        seconds = sum(bottom.seconds(size * self.sizes.count(n), n) for n in set(self.sizes))
        return seconds + sum(rule.seconds(size, self.customers) / 2 for rule in above)

    def fill(self, results: Sequence[np.ndarray], rng: np.random.Generator) -> None:
        from .kernels import relabel, tie

        rows, edges = len(results[0]), np.array(self.edges)
        counts = np.tile(np.array(self.sizes, np.int64), (rows, 1))
        if not self.labels:
            for rule in self.rules:
                counts = rule.count(counts.reshape(rows, -1), rng)
            no_labels = np.empty((rows, 0), np.int32)
            results[0][:] = tie(edges, counts, no_labels, rng) if self.edges else counts
            return
        counts = self.rules[0].seat(counts, results[0], rng)
        mapping = np.empty((rows, counts.max()), np.int32)
        for stage in range(1, len(results)):
            if stage < len(self.rules):
                counts = self.rules[stage].seat(counts.reshape(rows, 1), mapping, rng)
            else:
                tie(edges, counts, mapping, rng)
            relabel(results[stage - 1], mapping, results[stage])
