"""`SampledPartitions`: the methods of a `PartitionLaw`, by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...guards.arguments import show
from ...guards.clock import request, timed
from ...guards.errors import InputError
from ..estimates.estimate import Estimate
from .source import DrawnTables, Table, TableFunction, in_order, outcomes_of, read_function

_FEWEST_TERMS = 10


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

    def __init__(self, title: str, sample: DrawnTables) -> None:
        self._title, self._sample = title, sample

    def __repr__(self) -> str:
        return f"<SampledPartitions: {len(self._sample.tables)} draws; {self._title}>"

    def __iter__(self) -> Iterator[tuple[Table, Estimate]]:
        return iter(self.distribution(lambda counts: counts).items())

    def _values(self, f: TableFunction, name: str) -> np.ndarray:
        def number(value: Any) -> float:
            with suppress(TypeError, OverflowError):
                if not isinstance(value, str | complex) and math.isfinite(value):
                    return float(value)
            raise InputError(
                f"{name} must return a number that a float can hold, got {show(value)}"
            )

        return np.array([*map(number, map(read_function(f, name), timed(self._sample.tables)))])

    def _mean(self, values: np.ndarray, *statistics: np.ndarray) -> Estimate:
        """Of values that are at most about 1, and come from these ``statistics``.

        Values that few draws or none have shown may change both the mean and its error. The sign
        of that is a sum of squared errors whose terms have a small effective number.
        """
        weights = self._sample.weights
        found = weights.mean(values)
        squares = (weights.shares * (values - found.value)) ** 2
        if found.trusted and any(map(weights.is_nearly_constant, statistics)):
            return replace(found, doubt="the statistic is the same in nearly all the draws")
        if found.trusted and squares.sum() ** 2 < _FEWEST_TERMS * (squares @ squares):
            return replace(
                found, doubt="a few extreme draws carry the error; the tail may be heavy"
            )
        return found

    @request()
    def expect(self, f: TableFunction) -> Estimate:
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
        scale = _scale(values)
        return _times(self._mean(values / scale, values), scale)

    @request()
    def cov(self, f: TableFunction, g: TableFunction) -> Estimate:
        """The covariance of ``f(counts)`` and ``g(counts)``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> draws = hx.Dirichlet(theta=1).partitions(3).estimate(rng=0)
        >>> round(draws.cov(len, max).value, 1)  # -17/36
        -0.5
        """
        x, y, weights = self._values(f, "f"), self._values(g, "g"), self._sample.weights
        scales = _scale(x), _scale(y)
        x, y = x / scales[0], y / scales[1]
        x, y = x - weights.shares @ x, y - weights.shares @ y
        found = self._mean(x * y, x, y)
        # The means come from the same draws, which costs about the product of their errors.
        error = math.hypot(found.error, 2 * weights.mean(x).error * weights.mean(y).error)
        return _times(replace(found, error=error), math.prod(scales))

    @request()
    def distribution(self, f: TableFunction) -> dict[Any, Estimate]:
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
    def given(self, event: TableFunction) -> SampledPartitions:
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


def _scale(values: np.ndarray) -> float:
    """Values are divided by it, so that their powers stay within the range of floats."""
    return float(np.abs(values).max()) or 1.0


def _times(found: Estimate, scale: float) -> Estimate:
    if not 1e-290 < scale < 1e305:
        raise InputError("the result is past the range of floats; rescale the statistic")
    return replace(found, value=found.value * scale, error=found.error * scale)
