"""`SampledPartitions`: the methods of a `PartitionLaw`, by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...guards.arguments import show
from ...guards.clock import request, timed
from ...guards.errors import InputError
from ..estimates.estimate import Estimate
from .source import Sample, Statistic, Table, in_order, outcomes_of, read_function


class SampledPartitions:
    """Simulated tables of counts, as `PartitionLaw.estimate` returns them.

    All questions are answered from the same draws. An `Estimate` that rests on too few of them
    says so, and its ``trusted`` is false.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> hx.Dirichlet(theta=1).partitions(1000).estimate(500, rng=0)
    <SampledPartitions: 500 draws; Dirichlet(theta=1), n = 1000>
    """

    def __init__(self, title: str, sample: Sample) -> None:
        self._title, self._sample = title, sample

    def __repr__(self) -> str:
        return f"<SampledPartitions: {len(self._sample.tables)} draws; {self._title}>"

    def __iter__(self) -> Iterator[tuple[Table, Estimate]]:
        return iter(self.distribution(lambda counts: counts).items())

    def _values(self, f: Statistic, name: str) -> np.ndarray:
        def number(value: Any) -> float:
            try:
                if not isinstance(value, str) and math.isfinite(value):
                    return float(value)
            except (TypeError, OverflowError):
                pass
            raise InputError(
                f"{name} must return a number that a float can hold, got {show(value)}"
            )

        return np.array([*map(number, map(read_function(f, name), timed(self._sample.tables)))])

    def _with_doubts(self, found: Estimate, *statistics: np.ndarray) -> Estimate:
        """Values that few draws or none have shown may change both the mean and its error."""
        if found.trusted and any(map(self._sample.weights.is_nearly_constant, statistics)):
            return replace(found, doubt="the statistic is the same in nearly all the draws")
        return found

    @request()
    def expect(self, f: Statistic) -> Estimate:
        """The mean of ``f(counts)``. If ``f`` is true or false, that is its probability.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> draws = hx.Dirichlet(theta=1).partitions(3).estimate(rng=0)
        >>> round(draws.expect(max).value, 1)  # 13/6
        2.2
        """
        values, weights = self._values(f, "f"), self._sample.weights
        if np.isin(values, (0, 1)).all():
            return weights.chance(values)
        return self._with_doubts(weights.mean(values), values)

    @request()
    def cov(self, f: Statistic, g: Statistic) -> Estimate:
        """The covariance of ``f(counts)`` and ``g(counts)``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> draws = hx.Dirichlet(theta=1).partitions(3).estimate(rng=0)
        >>> round(draws.cov(len, max).value, 1)  # -17/36
        -0.5
        """
        x, y, weights = self._values(f, "f"), self._values(g, "g"), self._sample.weights
        x, y = x - weights.shares @ x, y - weights.shares @ y
        found = weights.mean(x * y)
        # The means come from the same draws, which costs about the product of their errors.
        error = math.hypot(found.error, 2 * weights.mean(x).error * weights.mean(y).error)
        return self._with_doubts(replace(found, error=error), x, y)

    @request()
    def distribution(self, f: Statistic) -> dict[Any, Estimate]:
        """The probability of each value of ``f(counts)`` that was drawn.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=1).partitions(3).estimate(rng=0).distribution(len)
        >>> {k: round(chance.value, 1) for k, chance in law.items()}
        {1: 0.3, 2: 0.5, 3: 0.2}
        """
        values = outcomes_of(read_function(f, "f"), self._sample.tables)
        places = {value: i for i, value in enumerate(in_order(dict.fromkeys(values)))}
        drawn, weights = np.array([places[value] for value in values]), self._sample.weights
        return {value: weights.chance(drawn == place) for value, place in timed(places.items())}

    @request()
    def given(self, event: Statistic) -> SampledPartitions:
        """The draws of which ``event(counts)`` is true.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> draws = hx.Dirichlet(theta=1).partitions(3).estimate(rng=0)
        >>> round(draws.given(lambda sizes: 1 in sizes).expect(len).value)  # 9/4
        2
        """
        sample = self._sample.given(read_function(event, "event"))
        return SampledPartitions(f"{self._title}, given an event", sample)
