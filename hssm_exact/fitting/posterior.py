"""`posterior`: the law of a model's parameters given the counts, by importance sampling.

Each parameter gets a chart onto its prior's support, and in those coordinates the peaks of the
posterior are found as for a fit. The proposal has a Student law at each peak, and a wide one at the
prior's median to guard the tails. Its points are a few independent scramblings of Sobol's sequence,
and the differences between those give the errors. Uneven weights lead to a second try, with one
more Student law that has the first draws' moments.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..guards.arguments import read_integer, show
from ..guards.errors import InputError
from ..guards.number_types import Number
from ..guards.progress import report, request
from ..guards.seeds import Seed
from ..inference.estimates.estimate import Estimate, Weights, central_chances
from ..inference.estimates.estimated_law import EstimatedLaw
from ..inference.estimates.proposal import effective_size
from ..inference.observed import is_endless
from ..models.model import Model
from ..partitions.route import can_estimate
from ..partitions.table import read_counts
from ..sampling.streams import Streams
from .domain import Chart, Domain, replaced
from .fitter import Fitter
from .objectives import Drawn, Smooth
from .search import Peak

_SCRAMBLINGS = 16
_PRIOR_SHARE = 1 / 16
_EVEN_SHARE = 0.4  # of the draws, for their effective size
_FREEDOM = 4  # of the Student laws, beyond the dimension


class _PriorDomain(Domain):
    def __init__(self, build: Callable[..., Model], start: Any, prior: Mapping[str, Any]) -> None:
        if not isinstance(prior, Mapping):
            raise InputError(f"prior must map each parameter to a law, got {show(prior)}")
        self._prior, self._medians = prior, {name: _median(name, x) for name, x in prior.items()}
        super().__init__(build, start)

    def _trials(self, names: list[str], free: list[str]) -> Iterable[Sequence[float]]:
        """The medians, and then other values of the supports."""
        if self._prior.keys() != set(names):
            raise InputError(f"prior names {list(self._prior)}, but build has {names}")
        yield [self._medians[name] for name in free]
        charts = [self._support(name) for name in free]
        for coordinates in super()._trials(names, free):
            yield [x.value(math.asinh(u)) for x, u in zip(charts, coordinates, strict=True)]

    def _chart(self, point: np.ndarray, block: np.ndarray) -> Chart:
        name = next(name for name, entries in self.entries.items() if block[0] in entries)
        return self._support(name)

    def _support(self, name: str) -> Chart:
        return Chart(*map(float, self._prior[name].support()))

    def middle(self) -> np.ndarray:
        """The place of the medians."""
        return self.place(np.hstack([[self._medians[x]] * len(i) for x, i in self.entries.items()]))

    def log_prior(self, place: np.ndarray) -> np.ndarray:
        """The logarithms of the coordinates' densities. Past a chart's limits there is no mass."""
        point, logs = self.point(place), np.full(len(place), -np.inf)
        for i, (chart, u) in enumerate(zip(self.charts, place, strict=True)):
            if chart.limits[0] - 1e-3 <= u <= chart.limits[1] + 1e-3:
                logs[i] = math.log(chart.slope(u))
        for name, entries in self.entries.items():
            inside = entries[np.isfinite(logs[entries])]
            logs[inside] += self._prior[name].logpdf(point[inside])
        return logs


def _median(name: str, law: Any) -> float:
    """It is kept to moderate sizes, for the sake of vague priors."""
    try:
        with np.errstate(all="ignore"):
            median = float(np.clip(law.median(), -1e6, 1e6))
            is_law = not math.isnan(law.logpdf(median))
    except (AttributeError, TypeError):
        is_law = False
    if not is_law:
        raise InputError(
            f"the prior of {name} must be one continuous law of scipy.stats with valid parameters, "
            f"such as gamma(2, scale=4); got {show(law)}"
        )
    low, high = law.support()
    return max(median, 1e-6) if low == 0 and high > 1 else median


class ParameterPosterior:
    """Weighted draws of the parameters, as `posterior` returns them.

    Attributes
    ----------
    draws
        By name, an array of equally weighted draws; a vector has a column for each entry. They
        are picked by weight from the weighted ones, so some come more than once.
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

    def __init__(self, domain: _PriorDomain, fitter: Fitter, size: int, streams: Streams) -> None:
        self._domain, self._counts, self._streams = domain, fitter.counts, streams
        surface = fitter.peaks[0].surface
        if isinstance(surface.objective, Smooth):
            surface.objective.tolerance = 1e-4
        parts = _around_peaks(fitter.peaks, domain.middle())
        for _ in range(2):
            self._places, densities = _propose(parts, size, streams[0])
            self._logs = np.array([surface.height(place) for place in self._places]) - densities
            if effective_size(self._logs) > _EVEN_SHARE * size:
                break
            parts = [_from_draws(self._places, self._logs), *parts]  # for one more try
        self._points = np.array([self._domain.point(place) for place in self._places])
        doubt = f"it rests on {fitter.approximation}" if fitter.approximation else None
        if surface.refusal:
            doubt = f"some values could not be tried: {surface.refusal}"
        self._weights = Weights(self._logs, doubt=doubt, batches=_SCRAMBLINGS)
        self._has_mean = [_has_mean(fitter.peaks[0], block) for block in domain.blocks]
        self.effective_size = self._weights.effective
        levels = (np.arange(len(self._logs)) + 0.5) / len(self._logs)
        picked = np.searchsorted(np.cumsum(self._weights.shares), levels)
        columns = self._points[streams[1].permutation(picked)].T
        self.draws = {x: np.transpose(rows) for x, rows in self._domain.named(columns).items()}

    def __repr__(self) -> str:
        means = ", ".join(f"{name} = {self.mean(name)}" for name in self.draws)
        return f"<posterior means: {means}>"

    def _each_entry(self, name: str, function: Callable[[np.ndarray], Any]) -> Any:
        if name not in self.draws:
            raise InputError(f"there is no parameter {show(name)}; they are {list(self.draws)}")
        columns = self._domain.named(self._points.T)[name]
        return list(map(function, columns)) if isinstance(columns, list) else function(columns)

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
        blocks = zip(self._domain.blocks, self._has_mean, strict=True)
        is_light = all(x for block, x in blocks if block[0] in self._domain.entries.get(name, ()))

        def mean(values: np.ndarray) -> Estimate:
            found = self._weights.mean(values)
            return found if is_light else replace(found, doubt="the tail is too heavy for a mean")

        return self._each_entry(name, mean)

    def interval(self, name: str, confidence: Number = "0.95") -> Any:
        """The ends of a central credible interval, as floats; a list of pairs for a vector.

        They are quantiles of the weighted draws, so they carry a Monte Carlo error too.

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
        chances, shares = [*map(float, central_chances(confidence))], self._weights.shares

        def ends(values: np.ndarray) -> tuple[float, ...]:
            return tuple(
                np.quantile(values, chances, weights=shares, method="inverted_cdf").tolist()
            )

        return self._each_entry(name, ends)

    def num_new_clusters(self, further: Any) -> EstimatedLaw:
        """The law of the number of new clusters, with the parameters' uncertainty in it.

        One future is drawn for each draw of the parameters.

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
        rng, drawn = self._streams[2], np.zeros(len(self._logs), np.int64)
        fewest, most, sweeps = math.inf, -math.inf, None
        with request():
            for i in np.flatnonzero(self._weights.shares > 1e-12):
                report(f"the forecast: {i} of {len(drawn)} draws")
                model = self._domain.model(self._places[i])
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
        return EstimatedLaw(drawn, self._weights, int(fewest), most, "number of new clusters")


def _has_mean(peak: Peak, block: np.ndarray) -> bool:
    """Whether, far out, the parameter times its density still falls. It is ``exp(|u|)`` there."""
    surface, refusal = peak.surface, peak.surface.refusal
    for end in filter(math.isinf, surface.domain.charts[block[0]].ends):
        near, far = (replaced(peak.place, block[0], math.copysign(u, end)) for u in (30, 40))
        is_possible = np.isfinite(surface.domain.log_prior(far)).all()
        if is_possible and surface.height(far) + 40 > surface.height(near) + 30 - 0.1 > -math.inf:
            return False
        surface.refusal = refusal
    return True


class _Part(NamedTuple):
    """A Student law of the proposal, with the scale matrix ``root rootᵀ``."""

    share: float
    centre: np.ndarray
    root: np.ndarray


def _around_peaks(peaks: Sequence[Peak], middle: np.ndarray) -> list[_Part]:
    """The prior's part, and one for each peak with the mass that Laplace's method gives it."""
    from scipy.special import softmax

    dimension, roots = len(peaks[0].place), []
    for peak in peaks:  # along a wall, or where the curvature fails, a spread of 1 stands in
        roots.append(np.eye(dimension))
        roots[-1][np.ix_(peak.free, peak.free)] = np.hstack(peak.axes)
    masses = softmax(
        [x.height + np.linalg.slogdet(y)[1] for x, y in zip(peaks, roots, strict=True)]
    )
    parts = map(_Part, (1 - _PRIOR_SHARE) * masses, (peak.place for peak in peaks), roots)
    return [_Part(_PRIOR_SHARE, middle, 2 * np.eye(dimension)), *parts]


def _from_draws(places: np.ndarray, logs: np.ndarray) -> _Part:
    """With the mean and covariance of weighted draws, and twice the share of all other parts."""
    weights = np.exp(logs - logs.max())
    covariance = np.cov(places.T, aweights=weights, ddof=0) + 1e-8 * np.eye(places.shape[1])
    return _Part(2, np.average(places, 0, weights), np.linalg.cholesky(covariance))


def _propose(
    parts: Sequence[_Part], size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Places, one scrambling after the other, and the logarithm of their density."""
    from scipy import special, stats

    shares, centres, roots = map(np.array, zip(*parts, strict=True))
    shares, dimension = shares / shares.sum(), centres.shape[1]
    power, freedom = math.ceil(math.log2(size / _SCRAMBLINGS)), _FREEDOM + dimension
    engines = (stats.qmc.Sobol(dimension + 2, seed=rng) for _ in range(_SCRAMBLINGS))
    uniforms = np.vstack([engine.random_base2(power) for engine in engines]) + 2.0**-31
    which = np.searchsorted(np.cumsum(shares)[:-1], uniforms[:, -1])
    normals = special.ndtri(uniforms[:, :-2])
    normals /= np.sqrt(stats.chi2.ppf(uniforms[:, -2:-1], freedom) / freedom)
    places = centres[which] + np.einsum("nij,nj->ni", roots[which], normals)
    logs = [
        stats.multivariate_t.logpdf(places, centre, root @ root.T, freedom)
        for centre, root in zip(centres, roots, strict=True)
    ]
    return places, special.logsumexp(logs, axis=0, b=shares[:, None])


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
    hyperparameters. Values that ``build`` refuses have no prior mass.

    Parameters
    ----------
    build, counts, frequencies, start
        As for `maximum_likelihood`.
    prior
        For each argument of ``build``, a frozen continuous law of ``scipy.stats``. Each entry of a
        vector has that law.
    size
        The number of draws, which is rounded up to a power of two.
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
    size, streams = read_integer(size, "size", least=128), Streams.seeded(rng)
    with request():
        domain = _PriorDomain(build, start, prior)
        fitter = Fitter(domain, read_counts(counts, frequencies), streams[3], None, size)
        found = ParameterPosterior(domain, fitter, size, streams)
    if found._weights.doubt:
        message = f"the errors cannot be trusted: {found._weights.doubt}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return found
