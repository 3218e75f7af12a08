"""Averages over the draws of a chain, compiled."""

import math

import numpy as np

from ..arithmetic.compiling import compiled
from .kernels import Compiled
from .likelihoods import log_likelihoods
from .seating import PlainRule, PlainRules, rule_of, seating_weights


@compiled(lambda by_customer: 0.4 * len(by_customer) * by_customer.size)
def times_together(by_customer: np.ndarray) -> np.ndarray:
    """For each two rows, the number of columns in which they agree."""
    together = np.zeros((len(by_customer), len(by_customer)))
    for i in range(len(by_customer)):
        for j in range(i + 1):
            mine, theirs, times = by_customer[i], by_customer[j], 0
            for draw in range(len(mine)):
                if mine[draw] == theirs[draw]:
                    times += 1
            together[i, j] = together[j, i] = times
    return together


def predictive(
    kernel: Compiled,
    top: PlainRule,
    bottoms: PlainRules,
    bounds: np.ndarray,
    observations: np.ndarray,
    tables: np.ndarray,
    clusters: np.ndarray,
    points: np.ndarray,
    carriers: np.ndarray,
) -> np.ndarray:
    """Each group's predictive density at ``points`` (Section 5.2), averaged over the draws."""
    n, width = observations.shape
    densities = np.zeros((len(bounds) - 1, len(points)))
    numbers, weights = np.arange(n + 1), np.zeros(n + 1)
    for draw in range(len(tables)):
        table_of, cluster_of = tables[draw], clusters[draw]
        served = cluster_of.max() + 1
        customers_at, dish_of = np.zeros(n, np.int64), np.zeros(n, np.int64)
        tables_with, sums = np.zeros(served, np.int64), np.zeros((served + 1, width))
        for j in range(n):
            if customers_at[table_of[j]] == 0:
                tables_with[cluster_of[j]] += 1
            customers_at[table_of[j]] += 1
            dish_of[table_of[j]] = cluster_of[j]
            sums[cluster_of[j]] += observations[j]
        menu = np.zeros(served + 1)
        before = np.zeros(served + 1)
        after = np.zeros(served + 1)
        menu[served] = seating_weights(top, tables_with, numbers[:served], menu)
        log_likelihoods(kernel, sums, numbers[: served + 1], np.zeros(width), before)
        by_dish = np.zeros((served + 1, len(points)))
        for x in range(len(points)):
            log_likelihoods(kernel, sums, numbers[: served + 1], points[x], after)
            for d in range(served + 1):
                by_dish[d, x] = math.exp(after[d] - before[d] + carriers[x])
        for group in range(len(bounds) - 1):
            seated = table_of[bounds[group] : bounds[group + 1]]
            in_use = numbers[seated[0] : seated.max() + 1] if len(seated) else numbers[:0]
            chances = menu * seating_weights(rule_of(bottoms, group), customers_at, in_use, weights)
            for j in range(len(in_use)):
                chances[dish_of[in_use[j]]] += weights[j]
            for d in range(served + 1):
                for x in range(len(points)):
                    densities[group, x] += chances[d] * by_dish[d, x]
    return densities / len(tables)


compiled_predictive = compiled(lambda *rest: 5 * rest[5].size + 50 * len(rest[5]) * len(rest[7]))(
    predictive
)
