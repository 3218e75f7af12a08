"""The prior's predictive weights inside the sampler, for a rule of either kind."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from ..sampling.rules import GibbsRule, Rule, ShapeRule
from .likelihoods import jitable


class _Gibbs(NamedTuple):
    gap: float
    most: int
    opening: tuple[float, float, float]
    whole: tuple[float, float, float]
    table: np.ndarray


def plain(rule: Rule) -> Any:
    """A Gibbs rule as a tuple, which compiled code can take; any other as it is."""
    if isinstance(rule, GibbsRule):
        return _Gibbs(rule.gap, rule.most, rule.opening, rule.whole, rule.table)
    return rule


def seating_weights(rule: Any, sizes: np.ndarray, blocks: np.ndarray, out: np.ndarray) -> float:
    """Put the chance of joining ``blocks[j]`` in ``out[j]``, and return that of a new block."""
    if not isinstance(rule, ShapeRule):
        return _gibbs_weights(rule, sizes, blocks, out)
    by_size = rule.weights_by_size(tuple(sorted(sizes[blocks].tolist(), reverse=True)))
    out[: len(blocks)] = by_size[sizes[blocks]]
    return float(by_size[0])


@overload(seating_weights, jit_options={"error_model": "numpy"})
def _compiled_weights(rule: Any, sizes: Any, blocks: Any, out: Any) -> Any:
    def call(rule: Any, sizes: Any, blocks: Any, out: Any) -> Any:
        return _gibbs_weights(rule, sizes, blocks, out)

    return call


@jitable
def _gibbs_weights(rule: _Gibbs, sizes: np.ndarray, blocks: np.ndarray, out: np.ndarray) -> float:
    k, n = len(blocks), 0
    for block in blocks:
        n += sizes[block]
    if k == 0:
        return 1.0
    if k >= rule.most:
        new = 0.0
    elif len(rule.table):
        new = rule.table[n, k]
    else:
        (a, b, c), (x, y, z) = rule.opening, rule.whole
        new = (a + (k - 1) * (b + (k - 1) * c)) / (x + (n - 1) * (y + (n - 1) * z))
    each = max(0.0, 1 - new) / (n - k + k * rule.gap)
    for j in range(k):
        out[j] = (sizes[blocks[j]] - 1 + rule.gap) * each
    return new
