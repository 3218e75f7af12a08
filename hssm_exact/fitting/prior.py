"""Independent priors from ``scipy.stats``, as a density in the charts.

A chart ends about 1e-13 from the end of a range, or at about 1e18. A vague prior may have most of
its mass beyond. So each chart gets a *margin* of one unit past each limit, over which the prior's
tail is spread evenly by its quantiles, and where the likelihood is taken to be that at the limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..guards.arguments import show
from ..guards.clock import timed
from ..guards.errors import InputError
from ..models.model import Model
from .domain import Chart, Domain


class Prior:
    """One parameter's law. Its methods take and give arrays."""

    def __init__(self, name: str, law: Any) -> None:
        try:
            with np.errstate(all="ignore"):
                median = float(law.median())
                is_law = not math.isnan(law.logpdf(median))
                is_law = is_law and not (hasattr(law, "pmf") and law.pmf(median) > 0)
        except (AttributeError, TypeError):
            is_law = False
        if not is_law:
            raise InputError(
                f"the prior of {name} must be one continuous law of scipy.stats with valid "
                f"parameters, such as gamma(2, scale=4); got {show(law)}"
            )
        self._law, self.chart = law, Chart(*map(float, law.support()))
        # scipy has two sets of names for the same functions.
        names = ("sf", "ppf", "isf") if hasattr(law, "ppf") else ("ccdf", "icdf", "iccdf")
        self._sf, self._ppf, self._isf = (getattr(law, name) for name in names)
        low, high = map(self.chart.value, self.chart.limits)
        with np.errstate(all="ignore"):
            self._tails = float(law.cdf(low)), float(self._sf(high))
        is_positive = self.chart.low == 0 and self.chart.high > 1
        #: The median, kept to moderate sizes for the sake of vague priors.
        self.middle = float(np.clip(median, 1e-6 if is_positive else -1e6, 1e6))

    def inside(self, coordinates: np.ndarray) -> np.ndarray:
        """The parameter, or in a margin that at the limit. Means are of these values."""
        return np.array([*map(self.chart.value, timed(coordinates.tolist()))])

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        """In the chart and its margins."""
        (low, high), clipped = self.chart.limits, np.clip(coordinates, *self.chart.limits)
        with np.errstate(all="ignore"):
            slopes = np.log([*map(self.chart.slope, clipped.tolist())])
            logs = np.nan_to_num(self._law.logpdf(self.inside(clipped)), False, *[-np.inf] * 3)
            beyond = [(coordinates < low - 1) | (coordinates > high + 1), coordinates < low]
            choices = [-np.inf, *np.log(self._tails)]
        return np.select([*beyond, coordinates > high], choices, logs + slopes)

    def mass(self, low: float, high: float) -> float:
        """Between two coordinates within the limits."""
        with np.errstate(all="ignore"):
            return float(np.diff(self._law.cdf(self.inside(np.array([low, high]))))[0])

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        """The parameter, also in the margins."""
        (low, high), values = self.chart.limits, self.inside(coordinates)
        depths = coordinates - low + 1, high + 1 - coordinates
        for depth, tail, quantile in zip(depths, self._tails, (self._ppf, self._isf), strict=True):
            if tail and (in_margin := (depth > 0) & (depth < 1)).any():
                with np.errstate(all="ignore"):
                    values[in_margin] = quantile(tail * depth[in_margin])
        return values

    def draws(self, uniforms: np.ndarray) -> np.ndarray:
        """The coordinates of these quantiles."""
        (low, high), (below, above) = self.chart.limits, self._tails
        with np.errstate(all="ignore"):
            inside = np.array([*map(self.chart.coordinate, self._ppf(uniforms).tolist())])
            margins = [low - 1 + uniforms / below, high + 1 - (1 - uniforms) / above]
        return np.select([uniforms < below, 1 - uniforms < above], margins, inside)


class PriorDomain(Domain):
    """Each parameter's chart covers its prior's support. ``priors`` has one for each entry."""

    def __init__(self, build: Callable[..., Model], start: Any, prior: Mapping[str, Any]) -> None:
        if not isinstance(prior, Mapping):
            raise InputError(f"prior must map each parameter to a law, got {show(prior)}")
        self._by_name = {name: Prior(name, law) for name, law in prior.items()}
        super().__init__(build, start)
        self.priors = [self._by_name[x] for x, entries in self.entries.items() for _ in entries]

    def _trials(self, names: list[str], free: list[str]) -> Iterable[Sequence[float]]:
        """The medians, and then other values of the supports."""
        if self._by_name.keys() != set(names):
            raise InputError(f"prior names {list(self._by_name)}, but build has {names}")
        yield [self._by_name[name].middle for name in free]
        charts = [self._by_name[name].chart for name in free]
        for coordinates in super()._trials(names, free):
            yield [x.value(math.asinh(u)) for x, u in zip(charts, coordinates, strict=True)]

    def _chart(self, point: np.ndarray, block: np.ndarray) -> Chart:
        name = next(name for name, entries in self.entries.items() if block[0] in entries)
        return self._by_name[name].chart

    def log_prior(self, place: np.ndarray) -> np.ndarray:
        """For the search, which has no use for the margins."""
        clipped, logs = self.clipped(place), np.empty(len(place))
        for name, entries in self.entries.items():
            logs[entries] = self._by_name[name].log_density(clipped[entries])
        return np.where(np.abs(place - clipped) < 1e-3, logs, -np.inf)

    def clipped(self, places: np.ndarray) -> np.ndarray:
        """From a margin, onto its limit."""
        return np.clip(places, *np.transpose([chart.limits for chart in self.charts]))

    def by_entry(self, method: Callable[[Prior, np.ndarray], np.ndarray], rows: Any) -> np.ndarray:
        """A method of `Prior`, on each column of the ``rows``."""
        return np.transpose([*map(method, self.priors, np.transpose(rows))])
