"""`posterior`: the law of a model's parameters given the counts.

The peaks of the posterior are found as for a fit. Then `cubature` integrates it, for one or two
parameters, or `importance` samples it. Either works on the search's objective. If that is an
approximation, it is held to the true likelihood at places drawn from the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..guards.arguments import read_integer, show
from ..guards.budget import limit_memory
from ..guards.clock import report, request, timed
from ..guards.errors import InputError, UndecidedError
from ..guards.number_types import Number
from ..guards.seeds import Seed
from ..inference.estimates.estimate import Estimate, Weights, central_chances
from ..inference.estimates.estimated_law import EstimatedLaw
from ..inference.observed import is_endless
from ..models.model import Model
from ..partitions.route import can_estimate
from ..partitions.table import read_counts
from ..sampling.streams import Streams
from .cubature import Cubature
from .domain import replaced
from .fitter import Fitter
from .importance import ImportanceSampler
from .objectives import Certified, Drawn, Smooth
from .prior import Prior, PriorDomain
from .search import Peak
from .surface import Surface

_LIKELIHOODS = 1000  # about so many serve either method
_FOR_QUANTILES = 2**15  # draws from the cubature's grid
_CHECKED_PLACES = 8
_NEGLIGIBLE_TAIL = 9.0  # in logarithms
#: Spreads of the approximation's error over the posterior: one that is not worth mending, and the
#: most that is let pass. Either goes into the errors of the means.
_SLIGHT, _TOLERABLE = 0.005, 0.2


class _Solution(NamedTuple):
    """``points`` with their ``shares`` give the quantiles; ``places`` with ``weights``, futures."""

    means: list[Estimate]
    points: np.ndarray
    shares: np.ndarray
    places: np.ndarray
    weights: Weights


class ParameterPosterior:
    """The law of the parameters given the counts, as `posterior` returns it.

    Attributes
    ----------
    draws
        By name, an array of equally weighted draws; a vector has a column for each entry. For three
        or more parameters they are picked from weighted ones, so some come more than once.
    effective_size
        The number of independent, unweighted draws that would be as good, at the least.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> from scipy.stats import gamma
    >>> build, prior = lambda theta: hx.Dirichlet(theta=theta), {"theta": gamma(2, scale=1 / 4)}
    >>> found = hx.posterior(build, [9, 4, 3, 2, 1, 1, 1, 1], prior=prior, rng=0)
    >>> found.draws["theta"].shape, found.effective_size > 400
    ((512,), True)
    """

    def __init__(self, domain: PriorDomain, fitter: Fitter, size: int, streams: Streams) -> None:
        self._domain, self._counts, self._streams = domain, fitter.counts, streams
        have_means = [_has_mean(fitter.peaks[0], i) for i in range(len(domain.priors))]
        self._solution, spread = _solve(domain, fitter, have_means, size, streams[0])
        if spread > _SLIGHT and fitter.certify():
            self._solution, spread = _solve(domain, fitter, have_means, size, streams[0])
        if spread > _TOLERABLE:
            raise UndecidedError(
                f"the posterior rests on an approximate likelihood, whose error varies over it by "
                f"{spread:.2g}; use Dirichlet groups, or raise the budget"
            )
        means, points, shares, _, weights = self._solution
        self._means = []
        for mean, values, has_mean in zip(means, points.T, have_means, strict=True):
            # By Cauchy's inequality, an error of the log-density moves a mean by at most this.
            moved = spread * math.sqrt(shares @ (np.clip(values, -1e18, 1e18) - mean.value) ** 2)
            doubt = None if has_mean else "the tail is too heavy for a mean"
            self._means.append(Estimate(mean.value, math.hypot(mean.error, moved), doubt))
        self.effective_size = weights.effective
        columns = points[streams[1].permutation(_evenly(shares, size))].T
        self.draws = {x: np.transpose(rows) for x, rows in domain.named(columns).items()}

    def __repr__(self) -> str:
        means = ", ".join(f"{name} = {self.mean(name)}" for name in self.draws)
        return f"<posterior means: {means}>"

    def _by_name(self, name: str, by_entry: Any) -> Any:
        if name not in self.draws:
            raise InputError(f"there is no parameter {show(name)}; they are {list(self.draws)}")
        return self._domain.named(by_entry)[name]

    def mean(self, name: str) -> Any:
        """The posterior mean of a parameter, as an `Estimate`; a list of them for a vector.

        Parameters
        ----------
        name
            An argument of ``build``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> from scipy.stats import gamma
        >>> build, prior = lambda theta: hx.Dirichlet(theta=theta), {"theta": gamma(2, scale=1 / 4)}
        >>> found = hx.posterior(build, [9, 4, 3, 2, 1, 1, 1, 1], prior=prior, rng=0)
        >>> round(found.mean("theta").value, 1)
        1.4
        """
        return self._by_name(name, self._means)

    def interval(self, name: str, confidence: Number = "0.95") -> Any:
        """The ends of a central credible interval, as floats; a list of pairs for a vector.

        For three or more parameters they are quantiles of draws, with a Monte Carlo error.

        Parameters
        ----------
        name
            An argument of ``build``.
        confidence
            The interval's posterior probability.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> from scipy.stats import gamma
        >>> build, prior = lambda theta: hx.Dirichlet(theta=theta), {"theta": gamma(2, scale=1 / 4)}
        >>> found = hx.posterior(build, [9, 4, 3, 2, 1, 1, 1, 1], prior=prior, rng=0)
        >>> [round(end, 1) for end in found.interval("theta", 0.5)]
        [1.0, 1.7]
        """
        chances, shares = [*map(float, central_chances(confidence))], self._solution.shares
        points = self._solution.points
        ends = np.quantile(points, chances, axis=0, weights=shares, method="inverted_cdf")
        return self._by_name(name, [*map(tuple, ends.T.tolist())])

    def num_new_clusters(self, further: Any) -> EstimatedLaw:
        """The law of the number of new clusters, with the parameters' uncertainty in it.

        One future is drawn for each draw of the parameters. It is the model's own law, and unlike
        `LikelihoodFit.forecast` is not checked against the counts.

        Parameters
        ----------
        further
            The further customers, as for `Given.num_new_clusters`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> from scipy.stats import gamma
        >>> build, prior = lambda theta: hx.Dirichlet(theta=theta), {"theta": gamma(2, scale=1 / 4)}
        >>> found = hx.posterior(build, [9, 4, 3, 2, 1, 1, 1, 1], prior=prior, size=160, rng=0)
        >>> round(found.num_new_clusters(66).mean().value)
        2
        """
        places, weights = self._solution.places, self._solution.weights
        rng, drawn = self._streams[2], np.zeros(len(places), np.int64)
        fewest, most, sweeps = math.inf, -math.inf, None
        with request():
            for i in np.flatnonzero(weights.shares > 1e-12):
                report(f"the forecast: {i} of {len(drawn)} draws")
                model = self._domain.model(places[i])
                assert model
                seen = model._given(self._counts)
                law = seen.num_new_clusters(further, precision="float64")
                tree, (low, high) = seen._observed.tree, law.support()
                fewest, most = min(fewest, low), max(most, high)
                if tree.children and can_estimate(tree) and not is_endless(further):
                    draws = Drawn(self._counts, Streams.seeded(rng), 1).draws(model, 20, sweeps)
                    sweeps = draws.sweeps
                    drawn[i] = draws.num_new_clusters(further)._pick(rng)
                else:
                    drawn[i] = law.ppf(rng.random())
        return EstimatedLaw(drawn, weights, int(fewest), most, "number of new clusters")


def _has_mean(peak: Peak, i: int) -> bool:
    """Whether the parameter times its density falls far out, and is negligible at the chart's end.

    The parameter is about ``exp(|u|)`` there.
    """
    surface, chart = peak.surface, peak.surface.domain.charts[i]
    bulk = peak.height + math.log(abs(chart.value(peak.place[i])) + chart.slope(peak.place[i]))
    for end in filter(math.isinf, chart.ends):
        near, far = (replaced(peak.place, i, math.copysign(u, end)) for u in (30, 40))
        if np.isfinite(surface.domain.log_prior(far)).all() and surface.height(far) > -math.inf:
            falls = surface.height(far) + 40 < surface.height(near) + 30 - 0.1
            if not falls or surface.height(far) + 40 > bulk - _NEGLIGIBLE_TAIL:
                return False
    return True


def _evenly(shares: np.ndarray, size: int) -> np.ndarray:
    """So many picks by weight, at even steps."""
    return np.searchsorted(np.cumsum(shares)[:-1], (np.arange(size) + 0.5) / size)


def _solve(
    domain: PriorDomain, fitter: Fitter, have_means: list[bool], size: int, rng: np.random.Generator
) -> tuple[_Solution, float]:
    """The posterior on the search's objective; and the spread of that objective's error."""
    objective = fitter.peaks[0].surface.objective
    if isinstance(objective, Smooth):
        objective.tolerance = 1e-4
    likelihood = Surface(domain, fitter.counts, objective, with_prior=False)
    if len(domain.priors) <= 2:
        found = _by_cubature(domain, likelihood, fitter, have_means, size, rng)
    else:
        sampler = ImportanceSampler(domain, likelihood, fitter.peaks, have_means)
        places, weights = sampler.sample(size, rng)
        points = domain.by_entry(Prior.values, places)
        if likelihood.refusal and _are_near(likelihood.refused, places[weights.shares > 1e-4]):
            raise likelihood.refusal
        means = [*map(weights.mean, domain.by_entry(Prior.inside, places).T)]
        found = _Solution(means, points, weights.shares, places, weights)
    drawn = found.places[_evenly(found.weights.shares, size)]
    _require_level_margins(domain, likelihood, drawn)
    return found, _spread_of_error(fitter, likelihood, domain.clipped(drawn))


def _are_near(some: list[np.ndarray], others: np.ndarray) -> bool:
    return any(np.abs(others - place).max(axis=1).min() < 1 for place in some)


def _by_cubature(
    domain: PriorDomain,
    likelihood: Surface,
    fitter: Fitter,
    have_means: list[bool],
    size: int,
    rng: np.random.Generator,
) -> _Solution:
    tolerance = max(0.25 / math.sqrt(size), 2 * likelihood.at(fitter.peaks[0].place).noise)
    grid = Cubature(domain, likelihood, fitter.peaks, have_means).integrate(tolerance)
    means = [*map(Estimate, (grid.shares @ grid.values).tolist(), grid.mean_errors.tolist())]
    picked = _evenly(grid.shares, max(_FOR_QUANTILES, 2 * size))
    places = grid.places[picked] + grid.widths[picked] * (
        rng.random(grid.places[picked].shape) - 0.5
    )
    if any(height == -math.inf for height in likelihood.heights()):  # some may lie past a wall
        places = places[[domain.model(place) is not None for place in timed(places)]]
    points = domain.by_entry(Prior.values, places)
    shares = np.full(len(places), 1 / len(places))
    return _Solution(means, points, shares, places[_evenly(shares, size)], Weights(np.zeros(size)))


def _require_level_margins(domain: PriorDomain, likelihood: Surface, drawn: np.ndarray) -> None:
    """A margin has the likelihood of its limit. If it has much mass, that must be level there."""
    labels = domain.labels()
    for i, column in enumerate((drawn - domain.clipped(drawn)).T):
        if len(outside := np.flatnonzero(column)) > len(drawn) / 100:
            place = domain.clipped(drawn[outside[0]])
            inner = replaced(place, i, place[i] - math.copysign(1, column[outside[0]]))
            if abs(likelihood.height(inner) - likelihood.height(place)) > 0.01:
                raise UndecidedError(
                    f"the posterior of {labels[i]} lies past 1e18, or within 1e-13 of its prior's "
                    "width from an end, and the likelihood still varies there; use a narrower "
                    "prior, or give the parameter another scale in build"
                )


def _spread_of_error(fitter: Fitter, likelihood: Surface, drawn: np.ndarray) -> float:
    """The standard deviation of what the objective misses, at places drawn from the posterior."""
    is_closed_form = not fitter.model(drawn[0])._tree(fitter.counts.sizes).children
    is_narrow = np.abs(drawn - fitter.peaks[0].place).max() < 1
    is_confirmed = is_narrow and not fitter.approximation
    if isinstance(likelihood.objective, Certified) or is_closed_form or is_confirmed:
        return 0.0
    order = np.argsort(drawn[:, drawn.var(axis=0).argmax()])
    places = drawn[order[_evenly(np.full(len(drawn), 1 / len(drawn)), _CHECKED_PLACES)]]
    return float(np.std([fitter.miss(likelihood, place) for place in places], ddof=1))


def posterior(
    build: Callable[..., Model],
    counts: Any = None,
    *,
    prior: Mapping[str, Any],
    frequencies: Any = None,
    start: Mapping[str, Any] | None = None,
    size: int = 512,
    rng: Seed = None,
) -> ParameterPosterior:
    """The posterior of the free parameters, under independent priors.

    No Markov chain is run, and the tables are summed out, so the result can check a sampler of
    hyperparameters. One or two parameters are integrated over the prior's whole support, and more
    are sampled. Values that ``build`` refuses have no prior mass.

    Parameters
    ----------
    build, counts, frequencies, start
        As for `maximum_likelihood`.
    prior
        For each argument of ``build``, a frozen continuous law of ``scipy.stats``. Each entry of a
        vector has that law.
    size
        The number of draws, which is rounded up to a power of two. More give smaller errors.
    rng
        The seed.

    Returns
    -------
    ParameterPosterior
        With ``mean``, ``interval``, ``draws`` and ``num_new_clusters``.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> from scipy.stats import gamma
    >>> build, prior = lambda theta: hx.Dirichlet(theta=theta), {"theta": gamma(2, scale=1 / 4)}
    >>> found = hx.posterior(build, [9, 4, 3, 2, 1, 1, 1, 1], prior=prior, rng=0).mean("theta")
    >>> abs(found.value - 1.39974893560913) < 4 * found.error < 0.05
    True
    """
    size = 2 ** (read_integer(size, "size", least=128) - 1).bit_length()
    streams = Streams.seeded(rng)
    limit_memory(f"{size} draws of the parameters", 400 * size, "draw fewer")
    with request():
        domain = PriorDomain(build, start, prior)
        fitter = Fitter(domain, read_counts(counts, frequencies), streams[3], None, _LIKELIHOODS)
        return ParameterPosterior(domain, fitter, size, streams)
