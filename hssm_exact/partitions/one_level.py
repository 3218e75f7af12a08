"""`OneLevel`: Proposition 5 where no table is latent, so that it is the family's own EPPF."""

from functools import partial

import numpy as np

from ..arithmetic.interface import Arithmetic
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import possible
from .route import Future, Route, Sampler


class OneLevel(Route):
    """For a flat family, with or without atoms; or for any model without customers."""

    def likelihood(self, ar: Arithmetic) -> Value:
        level = self.tree.by_value().level
        if not self.tree.customers:
            return ar.number(1)
        if isinstance(level, GibbsLevel):
            sizes, times = (x.tolist() for x in self.counts.frequencies)
            return level.eppf_of_frequencies(ar, list(zip(sizes, times, strict=True)))
        return level.eppf(ar, self.counts.by_cluster)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        if not self.tree.customers:
            return [ar.number(1)]
        return self.tree.by_value().level.predictive(ar, self.counts.by_cluster)

    def sampler(self, ar: Arithmetic) -> Sampler:
        possible(ar, self.likelihood(ar))
        return partial(_one_table_each, self.counts.clusters)


def _one_table_each(cells: int, size: int, rng: np.random.Generator) -> np.ndarray:
    return np.ones((cells, size), np.int32)
