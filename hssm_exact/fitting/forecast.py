"""Forecasts from a fit. They are claims about the user's data, so the model is checked first."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np

from ..counts.count_law import CountLaw
from ..guards.clock import request
from ..guards.errors import TooLargeError, UndecidedError, cause_of
from ..guards.nesting import Sizes, flattened
from ..guards.number_types import Number
from ..inference.answers import Answers, value_of
from ..inference.estimates.estimate import central_chances
from ..inference.from_counts import (
    Extrapolation,
    chao_bound,
    good_toulmin,
    is_like_the_sample,
    pooled_singletons,
    sign_of_trimming,
    singletons,
)
from .fitter import Fitter
from .objectives import Smooth
from .plausible import Candidate, Count, extreme
from .rough_forecast import Moments, rough_forecast

Basis = Literal["model", "counts"]

_quantile = NormalDist().inv_cdf
#: About the most often that a right model fails a check of the total, and those of all the groups.
_FALSE_ALARM, _FALSE_ALARM_IN_GROUPS = 0.05, 0.01
_MOST_REPEATED = 1.2  # the factor by which the model may fall short in each further doubling
_TINY = 1e-9  # of a mean, so that one of 0 can be divided by
_AGREES = "the fitted model, which agrees with the counts alone"
_AGREES_SO_FAR = "the fitted model, beyond the range in which the counts could check it"


@dataclass(frozen=True, repr=False)
class Forecast:
    """The number of new clusters among further customers, from `LikelihoodFit.forecast`.

    Attributes
    ----------
    mean : float
        The number to expect.
    interval : tuple of int
        Its ends are included. It allows for chance in the further customers and in the counts; and,
        if it is the model's, for an error of the model that its check could not see.
    confidence : float
        The chance that the interval holds.
    basis : str
        ``"model"`` if the fitted model passed its check, and ``"counts"`` if the forecast is from
        the counts alone.
    reason : str
        Why it has that basis.
    """

    mean: float
    interval: tuple[int, int]
    confidence: float
    basis: Basis
    reason: str

    def __repr__(self) -> str:
        span = f"{self.confidence:g} interval {self.interval[0]} to {self.interval[1]}"
        return f"<new clusters: mean {self.mean:.6g}; {span}; from {self.reason}>"


class Coverage(NamedTuple):
    """Each group's coverage and its interval. The counts say nothing of a group that is empty."""

    values: list[Any]
    intervals: list[tuple[float, float]]
    basis: Basis
    reason: str


class Forecaster:
    """``answers`` are the fitted model's. Where it cannot tell, it raises `UndecidedError`."""

    def __init__(self, fitter: Fitter, answers: Answers, confidence: Number) -> None:
        self._fitter, self._answers, self._confidence = fitter, answers, confidence
        self._observed, self._counts = answers.seen._observed, answers.seen._observed.counts
        self._tail = float(central_chances(confidence)[0])
        self._score = -_quantile(self._tail)
        self._smooth = Smooth(self._counts)
        self._candidates: list[Candidate] = []

    @request()
    def forecast(self, further: Any) -> Forecast:
        """The model's if it passes its checks, or else that of the counts where it applies."""
        sizes = self._observed.read_further(further)
        counts_apply = is_like_the_sample(self._counts, self._observed.future(sizes))
        self._require_whole_table()
        try:
            fault = self._fault or (self._disagreement(sizes) if counts_apply else None)
            if not fault:
                return self._by_model(sizes, counts_apply, search=True)
        except (TooLargeError, UndecidedError) as error:
            fault = f"the fitted model's forecast is out of reach: {cause_of(error)}"
        if not counts_apply:
            raise UndecidedError(
                f"{fault}. The counts alone give a forecast only for up to as many customers "
                "again, in the same groups and proportions"
            )
        return self._by_counts(sizes, f"the counts alone, since {fault}")

    def on_the_way(self, last: Forecast, last_sizes: Sizes, sizes: Sizes) -> Forecast:
        """For a part of the customers of the ``last`` forecast, on the same basis."""
        if last.basis == "counts":
            return self._by_counts(sizes, last.reason)
        counts_apply = is_like_the_sample(self._counts, self._observed.future(last_sizes))
        return self._by_model(sizes, counts_apply, search=False)

    def _require_whole_table(self) -> None:
        if sign := sign_of_trimming(self._counts):
            raise UndecidedError(
                f"the rare clusters seem to have been removed from the table ({sign}), and only "
                "they can tell of those that were not seen"
            )

    def _extrapolated(self, sizes: Sizes) -> Extrapolation:
        return good_toulmin(self._counts, sum(flattened(sizes)) / self._observed.tree.customers)

    def _mean(self, sizes: Sizes) -> float:
        return value_of(self._answers.about_new_clusters(sizes, lambda law: law.mean()))

    @functools.cached_property
    def _fault(self) -> str | None:
        """The check on as many customers again, which is as far as the counts can see."""
        return self._disagreement(self._counts.sizes)

    def _disagreement(self, sizes: Sizes) -> str | None:
        by_model, by_counts = self._mean(sizes), self._extrapolated(sizes)
        error = math.sqrt(by_counts.variance)
        if abs(by_model - by_counts.mean) <= _quantile(1 - _FALSE_ALARM / 2) * error:
            return None
        return (
            f"the fitted model fails its check: among {sum(flattened(sizes))} further customers "
            f"it expects {by_model:.1f} new clusters, where the counts show "
            f"{by_counts.mean:.1f} ± {error:.1f}"
        )

    def _by_counts(self, sizes: Sizes, reason: str) -> Forecast:
        found = self._extrapolated(sizes)
        return self._result(sizes, found.mean, found.interval(self._score), "counts", reason)

    def _by_model(self, sizes: Sizes, counts_apply: bool, search: bool) -> Forecast:
        """The interval spans the model's own, that under the fit's error, and the `_guard`."""
        mean, *ends = map(value_of, self._answers.new_clusters(sizes, self._confidence))
        ends += self._with_error_of_fit(sizes, search)
        ends += self._guard(sizes, mean, counts_apply)
        reason = _AGREES if counts_apply else _AGREES_SO_FAR
        return self._result(sizes, mean, (min(ends), max(ends)), "model", reason)

    def _guard(self, sizes: Sizes, mean: float, counts_apply: bool) -> tuple[float, float]:
        """An allowance for an error of the model that is too small for the check to see.

        Such an error lies on one side. There the guard reaches as far as the counts' own interval
        with four times the usual tail, so a 95% interval still holds about nine times in ten.

        The counts see one doubling of the sample, and past it no interval is sure to hold. What
        follows is a rule of thumb, which the benchmarks try. The counts' interval is carried on in
        the model's proportion, but widens upwards no faster than the customers grow. Each further
        doubling may bring the model's error again, and the clusters may run out.
        """
        score = -_quantile(min(4 * self._tail, 1 / 2))
        if counts_apply:
            return self._extrapolated(sizes).interval(score)
        seen, t = self._counts.sizes, sum(flattened(sizes)) / self._observed.tree.customers
        growth = (mean + _TINY) / (self._mean(seen) + _TINY)
        as_many_again = self._extrapolated(seen)
        low, high = as_many_again.times(growth).interval(score)
        high = mean + (high - mean) * min(max(t, 1) / growth, 1)
        below, above = (max(end, 0) / (mean + _TINY) for end in (low, high))
        repeats = max(math.log2(1 + t) - 1, 0)
        if repeats:
            low = min(low * min(below, 1) ** repeats, chao_bound(self._counts, t) * min(below, 1))
            low = max(low, as_many_again.interval(score)[0] * min(growth, 1))
        more = min(above, _MOST_REPEATED)
        return low, high + mean * more * (more**repeats - 1)

    def _result(
        self, sizes: Sizes, mean: float, ends: tuple[float, float], basis: Basis, reason: str
    ) -> Forecast:
        low, high = (min(max(round(end), 0), sum(flattened(sizes))) for end in ends)
        return Forecast(float(mean), (low, high), round(1 - 2 * self._tail, 15), basis, reason)

    def _with_error_of_fit(self, sizes: Sizes, search: bool) -> list[int]:
        """The ends that `plausible` gives. Without a ``search``, the last one's places serve."""
        count, scores = self._count(sizes), (-self._score, self._score)
        if search:
            losses = zip(self._fitter.peaks, 2 * self._fitter.drops(), strict=True)
            peaks = [(peak, loss) for peak, loss in losses if loss < self._score**2]
            self._candidates = [extreme(*each, count, x) for each in peaks for x in scores]
        return [math.floor(count.end(each, x)) for each in self._candidates for x in scores]

    def _count(self, sizes: Sizes) -> Count:
        """Rough moments are corrected by what they miss at the fit itself."""
        known: dict[bytes, np.ndarray] = {}

        def rough(place: np.ndarray) -> np.ndarray:
            if place.tobytes() not in known:
                known[place.tobytes()] = np.array(self._rough_moments(place, sizes))
            return known[place.tobytes()]

        missed = np.array(_moments(self._answers, sizes)) - rough(self._fitter.peaks[0].place)
        missed[1] = max(missed[1], 0)
        return Count(lambda place: Moments(*(rough(place) + missed)), sum(flattened(sizes)))

    def _rough_moments(self, place: np.ndarray, sizes: Sizes) -> Moments:
        model, surface = self._fitter.model(place), self._fitter.peaks[0].surface
        seen = model._given(self._counts)
        tree, future = seen._observed.tree, seen._observed.future(sizes)
        if not Smooth.applies(tree):
            return _moments(self._answers.about(seen), sizes)
        height = surface.at(place) if isinstance(surface.objective, Smooth) else self._smooth(model)
        return rough_forecast(self._counts, future, height.extra_tables)

    @request()
    def coverage(self) -> Coverage:
        """The model's if it passes its checks, or else Good and Turing's estimates.

        The intervals are always from the counts, so they need no allowance for the fit.
        """
        self._require_whole_table()
        groups = singletons(self._counts)
        intervals = [group.interval(self._score) for group in groups]
        try:
            if not (fault := self._fault):
                values = self._answers.coverage()
                fault = self._fault_in_coverage(np.array([*map(value_of, values)]))
        except (TooLargeError, UndecidedError) as error:
            fault = f"the fitted model's coverage is out of reach: {cause_of(error)}"
        if fault:
            values = [group.coverage() if group.customers else None for group in groups]
            return Coverage(values, intervals, "counts", f"the counts alone, since {fault}")
        pairs = zip(intervals, map(value_of, values), strict=True)
        intervals = [(min(low, x), max(high, x)) for (low, high), x in pairs]
        return Coverage(values, intervals, "model", _AGREES)

    def _fault_in_coverage(self, values: np.ndarray) -> str | None:
        """Over all the groups, and in each."""
        from scipy.stats import poisson

        mean = np.average(values, weights=self._counts.by_group)
        checks = [("over all groups", pooled_singletons(self._counts), mean, _FALSE_ALARM / 2)]
        pairs = zip(singletons(self._counts), values, strict=True)
        tail = _FALSE_ALARM_IN_GROUPS / 2 / len(values)
        checks += [("in one group", group, value, tail) for group, value in pairs]
        for where, group, value, tail in checks:
            low, high = group.interval(-_quantile(tail))
            # Where few singletons are expected, a normal law makes one or two too surprising.
            expected = group.customers * (1 - value)
            if value < low or (value > high and poisson.sf(group.alone - 1, expected) < tail):
                return (
                    f"the fitted model fails the check of its coverage: {where} it gives "
                    f"{value:.6g}, where the counts show {group.coverage():.6g}"
                )
        return None


def _moments(answers: Answers, sizes: Sizes) -> Moments:
    def ask(law: Any) -> list[Any]:
        return [law.mean(), law._rough_var() if isinstance(law, CountLaw) else law.var()]

    found = answers.about_new_clusters(sizes, ask)
    return Moments(*map(value_of, found))
