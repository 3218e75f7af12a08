"""`EstimatedLaw`: the law of a count, from weighted draws of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpq

from ...files.pictures import given_or_new
from ...guards.arguments import elementwise, read_rational, require
from ...guards.number_types import Number
from .estimate import Estimate, Weights, central_chances


class EstimatedLaw:
    """The law of a count ``X`` from weighted draws, with the main methods of a `CountLaw`.

    Each number is an `Estimate`, which is not ``trusted`` if it rests on too few of the draws.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(20)
    >>> law.pmf(5).trusted, law.pmf(19).trusted
    (True, False)
    """

    def __init__(self, draws: np.ndarray, weights: Weights, low: int, high: Any, name: str) -> None:
        self._draws, self._weights, self._name = draws, weights, name
        self._low, self._high = low, high

    def __repr__(self) -> str:
        return f"<estimated law of the {self._name}, with mean {self.mean()}>"

    def _pick(self, rng: np.random.Generator) -> int:
        return int(rng.choice(self._draws, p=self._weights.shares))

    def support(self) -> tuple[int, int]:
        """A lower and an upper bound on ``X``, which are certain.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> law.support()
        (0, 2)
        """
        return self._low, self._high

    def pmf(self, k: Any) -> Any:
        """``P(X = k)``, for a number ``k`` or an array.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.pmf(0).value, 1)
        0.1
        """
        return _each(k, "k", lambda x: self._between(math.ceil(x), math.floor(x)))

    def cdf(self, k: Any) -> Any:
        """``P(X <= k)``, for a number ``k`` or an array.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> law.cdf(2)
        Estimate(1 ± 0)
        """
        return _each(k, "k", lambda x: self._between(self._low, math.floor(x)))

    def sf(self, k: Any) -> Any:
        """``P(X > k)``, for a number ``k`` or an array.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.sf(0).value, 1)
        0.9
        """
        return _each(k, "k", lambda x: self._between(math.floor(x) + 1, self._high))

    def _between(self, first: int, last: int) -> Estimate:
        first, last = int(max(first, self._low)), int(min(last, self._high))
        if first > last:
            return Estimate(0.0, 0.0)
        if (first, last) == self.support():
            return Estimate(1.0, 0.0)
        return self._weights.chance((first <= self._draws) & (self._draws <= last))

    def ppf(self, q: Any) -> Any:
        """The least ``k`` with ``P(X <= k) >= q``, for ``0 < q < 1``; ``q`` may be an array.

        Its error is how far it moves as ``q`` moves by two standard errors, halved.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> law.ppf(0.3).value
        1
        """
        return _each(q, "q", self._quantile)

    def _quantile(self, q: mpq) -> Estimate:
        require(0 < q < 1, "q", q, "strictly between 0 and 1")
        order = np.argsort(self._draws)
        sums = np.cumsum(self._weights.shares[order])[:-1]
        place = int(np.searchsorted(sums, float(q)))
        below = self._weights.chance(np.argsort(order) <= place)
        ends = self._draws[
            order[np.searchsorted(sums, float(q) + 2 * below.error * np.array([-1, 1]))]
        ]
        value = int(self._draws[order[place]])
        return Estimate(value, float(np.abs(ends - value).max() / 2), below.doubt)

    def median(self) -> Estimate:
        """`ppf` at 1/2.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> law.median().value
        1
        """
        return self.ppf("1/2")

    def interval(self, confidence: Number = "0.95") -> tuple[Estimate, Estimate]:
        """The central interval that holds ``X`` with chance ``confidence``, at the least.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> [end.value for end in law.interval(0.9)]
        [0, 2]
        """
        low, high = central_chances(confidence)
        return self._quantile(low), self._quantile(high)

    def expect(self, f: Callable[[int], Any]) -> Estimate:
        """``E[f(X)]``, for a function ``f`` from a whole number to a real one.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.expect(lambda k: 2**k).value)
        3
        """
        places, which = np.unique(self._draws, return_inverse=True)
        found = self._weights.mean(np.array([float(f(k)) for k in places.tolist()])[which])
        if self._low == self._high or not self._weights.is_nearly_constant(which):
            return found
        error = max(found.error, 1 / self._weights.effective)
        return Estimate(found.value, error, found.doubt or "nearly all draws have the same count")

    def moment(self, r: Number) -> Estimate:
        """``E[X**r]``, for a real ``r``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.moment(2).value)
        2
        """
        order = float(read_rational(r, "r"))
        require(order >= 0 or self._low > 0, "r", r, ">= 0 for a count that can be 0")
        return self.expect(lambda k: float(k) ** order)

    def mean(self) -> Estimate:
        """``E[X]``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> abs(law.mean().value - 27 / 20) < 4 * law.mean().error
        True
        """
        return self.moment(1)

    def var(self) -> Estimate:
        """``E[(X - E[X])**2]``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.var().value, 1)
        0.4
        """
        mean = self.mean().value
        return self.expect(lambda k: (k - mean) ** 2)

    def std(self) -> Estimate:
        """The square root of `var`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> round(law.std().value, 1)
        0.7
        """
        variance = self.var()
        root = math.sqrt(variance.value)
        return Estimate(root, math.sqrt(variance.value + variance.error) - root, variance.doubt)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the estimated chances with bars of one standard error, and return the axes.

        Parameters
        ----------
        ax
            The axes to draw on; new ones if omitted.
        **style
            Passed to ``Axes.errorbar``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=3).given([1]).estimate(rng=0).num_new_clusters(2)
        >>> law.plot().get_ylabel()
        'probability'
        """
        from matplotlib import ticker

        self._weights.require_trust()
        places = np.unique(self._draws)
        chances = self.pmf(places)
        ax = given_or_new(ax)
        values, errors = [x.value for x in chances], [x.error for x in chances]
        ax.errorbar(
            places, values, errors, **{"fmt": ".", "elinewidth": 0.6, "label": "estimated", **style}
        )
        ax.set(xlabel=self._name, ylabel="probability")
        ax.set_ylim(bottom=0, auto=None)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        ax.legend(frameon=False)
        return ax


def _each(values: Any, name: str, function: Callable[[mpq], Estimate]) -> Any:
    return elementwise(lambda given: [function(read_rational(x, name)) for x in given], values)
