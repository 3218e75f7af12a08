"""The prior's predictive weights inside the sampler, for a rule of either kind."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arithmetic.compiling import in_kernels, inlined
from ..guards.budget import limit_memory
from ..sampling.rules import GibbsRule, Rule, ShapeRule


class _Gibbs(NamedTuple):
    gap: float
    most: int
    opening: tuple[float, float, float]
    whole: tuple[float, float, float]
    table: np.ndarray


class _Stacked(NamedTuple):
    """The groups' Gibbs rules in arrays, so that one compiled function serves any number."""

    rule_of: np.ndarray  # groups with one family share a rule
    numbers: np.ndarray  # for each rule: gap, opening and whole
    most: np.ndarray
    bounds: np.ndarray  # where each rule's rows of ``tables`` start
    tables: np.ndarray


PlainRule: TypeAlias = _Gibbs | ShapeRule
PlainRules: TypeAlias = _Stacked | list[PlainRule]


def plain(rule: Rule) -> PlainRule:
    """A Gibbs rule as a tuple, which compiled code can take; any other as it is."""
    if isinstance(rule, GibbsRule):
        return _Gibbs(rule.gap, rule.most, rule.opening, rule.whole, rule.table)
    return rule


def by_group(rules: Sequence[Rule]) -> PlainRules:
    """A rule for each group, in the form that `rule_of` takes."""
    places = {rule: place for place, rule in enumerate(dict.fromkeys(rules))}
    gibbs = [rule for rule in map(plain, places) if isinstance(rule, _Gibbs)]
    if len(gibbs) < len(places):
        return list(map(plain, rules))
    bounds = np.cumsum([0, *(len(rule.table) for rule in gibbs)])
    shape = int(bounds[-1]), max(rule.table.shape[1] for rule in gibbs)
    limit_memory("the groups' seating rules", 8 * shape[0] * shape[1])
    tables = np.zeros(shape)
    for start, rule in zip(bounds, gibbs, strict=False):
        tables[start : start + len(rule.table), : rule.table.shape[1]] = rule.table
    return _Stacked(
        np.array([places[rule] for rule in rules]),
        np.array([[rule.gap, *rule.opening, *rule.whole] for rule in gibbs]),
        np.array([rule.most for rule in gibbs]),
        bounds,
        tables,
    )


def _unstacked(rules: _Stacked, group: int) -> _Gibbs:
    i = rules.rule_of[group]
    gap, a, b, c, x, y, z = rules.numbers[i]
    table = rules.tables[rules.bounds[i] : rules.bounds[i + 1]]
    return _Gibbs(gap, rules.most[i], (a, b, c), (x, y, z), table)


@inlined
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


@in_kernels(_unstacked)  # there every rule is Gibbs
def rule_of(rules: PlainRules, group: int) -> PlainRule:
    """The rule of one group."""
    return _unstacked(rules, group) if isinstance(rules, _Stacked) else rules[group]


@in_kernels(_gibbs_weights)
def seating_weights(
    rule: PlainRule, sizes: np.ndarray, blocks: np.ndarray, out: np.ndarray
) -> float:
    """Put the chance of joining ``blocks[j]`` in ``out[j]``, and return that of a new block."""
    if not isinstance(rule, ShapeRule):
        return _gibbs_weights(rule, sizes, blocks, out)
    by_size = rule.weights_by_size(tuple(sorted(sizes[blocks].tolist(), reverse=True)))
    out[: len(blocks)] = by_size[sizes[blocks]]
    return float(by_size[0])
