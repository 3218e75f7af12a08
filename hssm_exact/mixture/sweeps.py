"""The Chinese restaurant franchise sampler of Section 5.1.

The functions are plain Python, which serves any family; under Gibbs families numba compiles the
same text. Tables and dishes keep their numbers while in use. A list holds the numbers in use
first and the free ones after, so the next new one is always at hand.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic.compiling import compiled, inlined
from ..sampling.kernels import renumber
from .kernels import Compiled
from .likelihoods import log_likelihoods
from .seating import PlainRule, PlainRules, rule_of, seating_weights


class State(NamedTuple):
    """One chain. Group ``i`` owns the customers and the table numbers from ``bounds[i]`` on."""

    bounds: np.ndarray
    observations: np.ndarray  # a row of statistics for each customer
    table_of: np.ndarray  # -1 before a customer is seated
    dish_of: np.ndarray
    customers_at: np.ndarray
    tables_with: np.ndarray
    tables: np.ndarray
    dishes: np.ndarray
    in_use: np.ndarray  # the number of tables in each group, then of dishes
    sums: np.ndarray  # the statistics of each dish
    likelihood: np.ndarray  # the log marginal likelihood of each dish

    @classmethod
    def empty(cls, sizes: tuple[int, ...], observations: np.ndarray) -> State:
        """No one is seated yet."""
        room = len(observations) + 1
        return cls(
            bounds=np.cumsum([0, *sizes]),
            observations=observations,
            table_of=np.full(len(observations), -1),
            dish_of=np.zeros(room, np.int64),
            customers_at=np.zeros(room, np.int64),
            tables_with=np.zeros(room, np.int64),
            tables=np.arange(room),
            dishes=np.arange(room),
            in_use=np.zeros(len(sizes) + 1, np.int64),
            sums=np.zeros((room, observations.shape[1])),
            likelihood=np.zeros(room),
        )


@inlined
def _release(numbers: np.ndarray, last: int, number: int) -> None:
    place = last
    while numbers[place] != number:
        place -= 1
    numbers[place], numbers[last] = numbers[last], number


@inlined
def _choose(
    weights: np.ndarray, options: np.ndarray, dishes: np.ndarray, gains: np.ndarray, uniform: float
) -> int:
    """An option with chance proportional to ``weights[j] exp(gains[options[j]])``."""
    peak = -math.inf  # over the possible options only: any other could make them all underflow
    for j in range(len(weights)):
        peak = max(peak, gains[options[j]] if weights[j] > 0 else -math.inf)
    for dish in dishes:
        gains[dish] = math.exp(min(gains[dish] - peak, 0.0))
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * gains[options[j]]
        weights[j] = total
    chosen = 0
    for j in range(len(weights) - 1):
        chosen += 1 if (weights[j] <= uniform * total) & (weights[j] < total) else 0
    return chosen


class _Options(NamedTuple):
    """Room for one choice. An option is an old table, or a new one with some dish."""

    weights: np.ndarray  # of each option, before the likelihood
    dishes: np.ndarray  # of each option
    after: np.ndarray  # each dish's log likelihood, with the moved observations in it
    gains: np.ndarray  # how much more that is than without them
    nothing: np.ndarray  # the statistics of no observation


def sweep(
    state: State, kernel: Compiled, top: PlainRule, bottoms: PlainRules, rng: np.random.Generator
) -> None:
    """In each group, reseat every customer, then give every table its dish again."""
    room, width = state.sums.shape
    options = _Options(
        np.zeros(2 * room),
        np.zeros(2 * room, np.int64),
        np.zeros(room),
        np.zeros(room),
        np.zeros(width),
    )
    _recount(state, kernel)
    for group in range(len(state.bounds) - 1):
        _reseat_customers(state, kernel, top, rule_of(bottoms, group), group, options, rng)
        _serve_tables(state, kernel, top, group, options, rng)


def _reseat_customers(
    state: State,
    kernel: Compiled,
    top: PlainRule,
    bottom: PlainRule,
    group: int,
    options: _Options,
    rng: np.random.Generator,
) -> None:
    bounds, observations, table_of, dish_of, customers_at = state[:5]
    in_use, numbers = state.in_use, state.tables[bounds[group] : bounds[group + 1]]
    for customer in range(bounds[group], bounds[group + 1]):
        table, moved = table_of[customer], observations[customer]
        if table >= 0:
            customers_at[table] -= 1
            closed = 1 if customers_at[table] == 0 else 0
            _take(state, kernel, options, dish_of[table], moved, closed)
            if closed:
                in_use[group] -= 1
                _release(numbers, in_use[group], table)
        k = in_use[group]
        new_table = seating_weights(bottom, customers_at, numbers[:k], options.weights)
        for j in range(k):
            options.dishes[j] = dish_of[numbers[j]]
        chosen = _put(state, kernel, top, options, moved, k, new_table, rng.random())
        table_of[customer] = table = numbers[min(chosen, k)]
        dish_of[table] = options.dishes[chosen]
        customers_at[table] += 1
        if chosen >= k:
            in_use[group] += 1


def _serve_tables(
    state: State,
    kernel: Compiled,
    top: PlainRule,
    group: int,
    options: _Options,
    rng: np.random.Generator,
) -> None:
    bounds, observations, table_of, dish_of = state[:4]
    first, end, width = bounds[group], bounds[group + 1], observations.shape[1]
    by_table = np.zeros((end - first, width))
    for customer in range(first, end):
        for s in range(width):
            by_table[table_of[customer] - first, s] += observations[customer, s]
    # The order of a scan must not depend on the chain's past: go by first customers.
    for customer in range(first, end):
        table = table_of[customer]
        moved = by_table[table - first]
        if moved[0] > 0:
            _take(state, kernel, options, dish_of[table], moved, 1)
            chosen = _put(state, kernel, top, options, moved, 0, 1.0, rng.random())
            dish_of[table] = options.dishes[chosen]
            moved[0] = 0


@inlined
def _take(
    state: State, kernel: Compiled, options: _Options, dish: int, moved: np.ndarray, closed: int
) -> None:
    """Take some observations from a dish, and with them 0 or 1 ``closed`` tables."""
    tables_with, _, dishes, in_use, sums, likelihood = state[5:]
    tables_with[dish] -= closed
    for s in range(len(moved)):
        sums[dish, s] = sums[dish, s] - moved[s] if tables_with[dish] else 0.0
    if tables_with[dish] == 0:
        in_use[-1] -= 1
        _release(dishes, in_use[-1], dish)
    options.dishes[0] = dish
    log_likelihoods(kernel, sums, options.dishes[:1], options.nothing, likelihood)


@inlined
def _put(
    state: State,
    kernel: Compiled,
    top: PlainRule,
    options: _Options,
    moved: np.ndarray,
    old_tables: int,
    new_table: float,
    uniform: float,
) -> int:
    """Choose among the ``old_tables`` already in ``options``, and a new table with any dish."""
    tables_with, _, dishes, in_use, sums, likelihood = state[5:]
    weights, dish_at, after, gains, _ = options
    served = in_use[-1]
    end = old_tables + served + 1
    weights[end - 1] = seating_weights(top, tables_with, dishes[:served], weights[old_tables:])
    log_likelihoods(kernel, sums, dishes[: served + 1], moved, after)
    for j in range(served + 1):
        dish_at[old_tables + j] = dishes[j]
        weights[old_tables + j] *= new_table
        gains[dishes[j]] = after[dishes[j]] - likelihood[dishes[j]]
    chosen = _choose(weights[:end], dish_at, dishes[: served + 1], gains, uniform)
    dish = dish_at[chosen]
    if chosen == end - 1:
        in_use[-1] += 1
    if chosen >= old_tables:
        tables_with[dish] += 1
    likelihood[dish] = after[dish]
    for s in range(len(moved)):
        sums[dish, s] += moved[s]
    return chosen


def _recount(state: State, kernel: Compiled) -> None:
    """Sum the dishes' statistics afresh, so that rounding does not build up."""
    sums = state.sums
    table_of = state.table_of
    dish_of = state.dish_of
    observations = state.observations
    sums.fill(0)
    for customer in range(len(table_of)):
        if table_of[customer] < 0:
            continue
        for s in range(sums.shape[1]):
            sums[dish_of[table_of[customer]], s] += observations[customer, s]
    served = state.in_use[-1]
    log_likelihoods(
        kernel, sums, state.dishes[: served + 1], np.zeros(sums.shape[1]), state.likelihood
    )
    for dish in state.dishes[served + 1 :]:
        state.likelihood[dish] = state.likelihood[state.dishes[served]]


def advance(
    state: State,
    kernel: Compiled,
    top: PlainRule,
    bottoms: PlainRules,
    rng: np.random.Generator,
    rows: np.ndarray,
    tables: np.ndarray,
    clusters: np.ndarray,
) -> None:
    """One sweep for each of ``rows``, which says where to keep its result, or is -1."""
    for row in rows:
        sweep(state, kernel, top, bottoms, rng)
        if row >= 0:
            renumber(state.table_of, tables[row])
            renumber(state.dish_of[state.table_of], clusters[row])


compiled_advance = compiled(lambda state, *rest: 200 * len(state.table_of) * len(rest[4]))(advance)
