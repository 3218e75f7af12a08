"""What the counts say of the unseen clusters by themselves, with no model.

These estimates assume only that the customers are a random sample from a fixed population. They
are the check on a fitted model, and the answer where it fails. Throughout, ``f_r`` is the number of
clusters seen ``r`` times over all the groups.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..partitions.route import Future
from ..partitions.table import Counts

_FEWEST_TERMS = 8
_RARE = 0.001  # the chance of a random sample whose groups' sizes are taken for other ones
_LOWEST_CLUSTERS = 60  # so many show how the numbers of clusters run at the low end
_LIKELY, _CLEAR = 2.0, 3.5  # standard errors, by which the smallest clusters may fall short
_POISSON_SPREAD = 2.0  # standard deviations, from the median size to the upper tenth


class Extrapolation(NamedTuple):
    """An estimate of the ``mean`` number of new clusters, and the ``variance`` of that estimate."""

    mean: float
    variance: float

    def times(self, factor: float) -> Extrapolation:
        """For a count whose mean is so many times this one's."""
        return Extrapolation(factor * self.mean, factor**2 * self.variance)

    def interval(self, score: float) -> tuple[float, float]:
        """For the count itself, which adds a Poisson's variance; ``score`` is a normal quantile."""
        reach = score * math.sqrt(self.mean + self.variance)
        return self.mean - reach, self.mean + reach


def good_toulmin(counts: Counts, t: float) -> Extrapolation:
    """The new clusters among ``t`` times as many customers again, for ``t`` up to about 1.

    Good and Toulmin's series ``-Σ (-t)**r f_r`` is unbiased, but its terms do not fall at
    ``t = 1``. Euler's smoothing weighs term ``r`` by ``P(Binomial(L, 1 / (1 + t)) >= r)``. That
    leaves a bias of at most about ``f_1 / 2**L``, so ``L`` grows with ``f_1`` to keep it under
    half the standard error. The ``f_r`` are about independent and Poisson, which gives the
    variance; one that is 0 by chance counts as 1/2.
    """
    from scipy.stats import binom

    (singletons,) = _frequencies(counts, 1)
    terms = max(_FEWEST_TERMS, math.ceil(1 + math.log2(singletons + 1) / 2))
    r, f = np.arange(1, terms + 1), _frequencies(counts, terms)
    weights = -((-t) ** r) * binom.sf(r - 1, terms, 1 / (1 + t))
    mean = np.clip(weights @ f, 0, t * sum(counts.by_group))
    return Extrapolation(float(mean), float(weights**2 @ np.maximum(f, 1 / 2)))


def chao_bound(counts: Counts, t: float) -> float:
    """The fewest new clusters to expect among ``t`` times as many customers again, for any ``t``.

    Given ``f_1`` and ``f_2``, they are fewest if all unseen clusters are equally common. There are
    then about ``f_1**2 / (2 f_2)`` of them, which is Chao's estimate.
    """
    once, twice = _frequencies(counts, 2)
    unseen = once * (once - 1) / (2 * twice + 2)
    return float(-unseen * math.expm1(-t * once / unseen)) if unseen else 0.0


def _frequencies(counts: Counts, largest: int) -> np.ndarray:
    """``f_1`` to ``f_largest``."""
    sizes, times = counts.pooled_frequencies
    return np.bincount(sizes[sizes <= largest], times[sizes <= largest], largest + 1)[1:]


def is_like_the_sample(counts: Counts, future: Future) -> bool:
    """Whether `good_toulmin` applies: at most as many again, in the same groups and proportions.

    The other half of a sample that was split at random is neither exactly as large nor exactly in
    proportion. So both conditions allow for that much chance.
    """
    from scipy.stats import chi2, norm

    seen = np.array([0 if row is None else counts.by_group[row] for row in future.rows], float)
    further = np.array(future.further, float)
    n, m = seen.sum(), further.sum()
    if further[seen == 0].any() or m - n > norm.isf(_RARE) * math.sqrt(2 * n):
        return False
    seen, further = seen[seen > 0], further[seen > 0]
    if not m or len(seen) == 1:
        return True
    pearson = np.sum((n * further - m * seen) ** 2 / (seen + further)) / (n * m)
    return bool(pearson < chi2.isf(_RARE, len(seen) - 1))


class Singletons(NamedTuple):
    """Of a group's ``customers``, ``alone`` are alone in their clusters over all groups, and
    ``pairs`` of them have a cluster to themselves.
    """

    customers: int
    alone: int
    pairs: int

    def coverage(self) -> float:
        """Good and Turing's estimate."""
        return 1 - self.alone / self.customers

    def interval(self, score: float) -> tuple[float, float]:
        """For the coverage; ``score`` is a normal quantile.

        The number alone differs from ``n`` times the unseen mass with a variance of about
        ``alone + 2 pairs``. As in Wilson's interval, the first term is taken at each end, so
        that a sample without singletons gives no certainty.
        """
        if not self.customers:
            return 0.0, 1.0
        middle = self.alone + score**2 / 2
        reach = score * math.sqrt(self.alone + 2 * self.pairs + score**2 / 4)
        low, high = (1 - (middle + side) / self.customers for side in (reach, -reach))
        return max(low, 0.0), min(high, 1.0)


def singletons(counts: Counts) -> Sequence[Singletons]:
    """For each group."""
    groups = len(counts.by_group)
    if groups == 1:
        return [pooled_singletons(counts)]
    totals = np.array(counts.by_cluster)[counts.columns]
    alone, pairs = (
        np.bincount(counts.rows[(counts.cells == r) & (totals == r)], minlength=groups).tolist()
        for r in (1, 2)
    )
    return list(map(Singletons, counts.by_group, alone, pairs))


def pooled_singletons(counts: Counts) -> Singletons:
    """For all the groups together."""
    return Singletons(sum(counts.by_group), *map(int, _frequencies(counts, 2)))


def sign_of_trimming(counts: Counts) -> str | None:
    """What shows that the rare clusters were removed from the table, if anything does.

    In a random sample the numbers of clusters cannot drop from many to none between neighbouring
    sizes. Take two equal ranges of sizes from the smallest one up, with ``a`` and ``b`` clusters.
    If the numbers ran on geometrically, the range below would have ``a**2 / b``.

    They fall faster than that where the rarest clusters are about equally common, but never faster
    than a Poisson law's, by Cauchy's inequality: so ``E f_1 >= 2 (E f_2)**2 / (3 E f_3)``. That
    bound is used where there are some singletons, where the numbers rise from the smallest size,
    and where all sizes vary as little as a Poisson law's.
    """
    sizes, times = counts.pooled_frequencies
    smallest = int(sizes.min())
    if smallest == 1:
        once, twice, thrice = _frequencies(counts, 3)
        if _shortfall(once, twice, thrice, 2 / 3) < _CLEAR:
            return None
        return f"{twice:.0f} clusters were seen twice, but only {once:.0f} once"
    order, half = np.argsort(sizes), times.sum() / 2
    ranks = [min(_LOWEST_CLUSTERS, half), half, 1.8 * half]
    last, median, high = sizes[order][np.searchsorted(np.cumsum(times[order]), ranks)].tolist()
    width = min((last - smallest) // 2 + 1, smallest - 1)
    first, second = (int(times[(sizes - smallest) // width == i].sum()) for i in (0, 1))
    is_even = high <= median + _POISSON_SPREAD * math.sqrt(median)
    if is_even or second > first + math.sqrt(first + second):
        is_short = _shortfall(0, first, second, math.exp(-(width**2) / (smallest + 1 / 2))) > _CLEAR
    else:
        is_short = _shortfall(0, first, second, 1) > _LIKELY
    if not is_short:
        return None
    span = f"{smallest} to {smallest + width - 1}" if width > 1 else smallest
    return f"no cluster has fewer than {smallest} customers, though {first} have {span}"


def _shortfall(below: float, first: float, second: float, factor: float) -> float:
    """By how many standard errors ``below`` is under ``factor first**2 / second``.

    The square root of a Poisson count has the variance 1/4, and the delta method gives the rest.
    """
    bound = factor * first**2 / (second + 1)
    variance = 1 / 4 + bound * (1 / max(first, 1) + 1 / (4 * (second + 1)))
    return (math.sqrt(bound) - math.sqrt(below)) / math.sqrt(variance)
