"""The posterior of three or more parameters, by importance sampling.

The proposal is a mixture. One part is the prior itself, so the proposal covers the prior's whole
support, and no weight exceeds a multiple of the likelihood. Each peak has a Student law. A
parameter that the data leave free on one side makes an *arm*, along which it follows its prior; so
further parts take one parameter from its prior and the others from around the peak. An arm may
also bend, so others lie along the ridge that each parameter follows as it leaves the peak.

Pilot runs then put a new part at each draw that has much influence, which follows an arm outwards,
and share the draws out by the mass that each part has found. The last run is independent of them.
Its points are scramblings of Sobol's sequence, and the differences between those give the errors.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..guards.errors import UndecidedError
from ..inference.estimates.estimate import Weights
from ..inference.estimates.proposal import effective_size
from .domain import replaced
from .prior import Prior, PriorDomain
from .search import Peak, along_the_ridge
from .surface import Surface

SCRAMBLINGS = 16
_PILOT = 512
_PILOT_RUNS = range(2, 10)  # at least, and at most
_KEPT_SHARES = 1 / 4  # of the draws stay shared out as at first
_HEAVY = 6.0  # times the mean weight
_NEW_PARTS = 4  # in one pilot run
_FAR = 6.0  # from the peak in a chart, where an entry is taken to follow its prior
_RIDGE_DROP = 12.0  # in logarithms, to which a ridge is followed
_QUANTILES = 8  # of a prior, at which the likelihood is compared
_FREEDOM = 4  # of the Student laws, beyond the dimension


class _Part(NamedTuple):
    """The entries that are ``shaped`` have a Student law, and the others follow their priors."""

    shaped: np.ndarray
    centre: np.ndarray
    scale: np.ndarray  # a matrix over all the entries

    @property
    def _own(self) -> tuple[np.ndarray, np.ndarray, int]:
        scale = self.scale[np.ix_(self.shaped, self.shaped)]
        return self.centre[self.shaped], scale, _FREEDOM + len(scale)

    def draws(self, uniforms: np.ndarray, of_prior: np.ndarray) -> np.ndarray:
        """A row of ``uniforms`` has one for each entry and one more; ``of_prior`` its quantiles."""
        from scipy import special, stats

        (centre, scale, freedom), places = self._own, of_prior.copy()
        normals = special.ndtri(uniforms[:, :-1][:, self.shaped]) @ np.linalg.cholesky(scale).T
        radii = np.sqrt(stats.chi2.ppf(uniforms[:, -1:], freedom) / freedom)
        places[:, self.shaped] = centre + normals / radii
        return places

    def log_density(self, places: np.ndarray, of_prior: np.ndarray) -> np.ndarray:
        """``of_prior`` has the priors' log-densities, by entry."""
        from scipy import stats

        logs = of_prior[:, ~self.shaped].sum(axis=1)
        if self.shaped.any():
            logs += stats.multivariate_t.logpdf(places[:, self.shaped], *self._own)
        return logs


class _Run(NamedTuple):
    """Draws, their log-weights, and for each the chance that it came from each part."""

    places: np.ndarray
    logs: np.ndarray
    origins: np.ndarray


class ImportanceSampler:
    """``likelihood`` has no prior in it."""

    def __init__(
        self,
        domain: PriorDomain,
        likelihood: Surface,
        peaks: Sequence[Peak],
        have_means: list[bool],
    ) -> None:
        self._domain, self._likelihood, self._have_means = domain, likelihood, have_means
        self._informed = self._informed_entries(peaks[0].place)
        first = _first_parts(domain, peaks, self._informed)
        self._parts, shares = map(list, zip(*first, strict=True))
        self._first_shares = self._shares = np.array(shares) / sum(shares)

    def _informed_entries(self, place: np.ndarray) -> np.ndarray:
        """Those on which the data say much. For any other, its prior is the best proposal."""
        levels = (np.arange(_QUANTILES) + 1 / 2) / _QUANTILES
        informed = []
        for i, prior in enumerate(self._domain.priors):
            places = (self._domain.clipped(replaced(place, i, u)) for u in prior.draws(levels))
            logs = np.array([*map(self._likelihood.height, places)])
            informed.append(effective_size(logs) < _QUANTILES / 2)
        return np.array(informed)

    def sample(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, Weights]:
        """At least so many places, and more until their weights can be trusted."""
        for runs in range(1, _PILOT_RUNS.stop):
            if not self._adapt(self._run(_PILOT, rng)) and runs in _PILOT_RUNS:
                break
        for times in (1, 4, 16):
            run = self._run(times * size, rng)
            weights = Weights(run.logs, batches=SCRAMBLINGS)
            if not weights.doubt:
                return run.places, weights
        raise UndecidedError(
            f"the posterior cannot be sampled: {weights.doubt}; fix some parameters, "
            "or give narrower priors or a larger size"
        )

    def _run(self, size: int, rng: np.random.Generator) -> _Run:
        from scipy import special, stats

        domain, power = self._domain, math.ceil(math.log2(size / SCRAMBLINGS))
        engines = (stats.qmc.Sobol(len(domain.priors) + 2, seed=rng) for _ in range(SCRAMBLINGS))
        uniforms = np.vstack([engine.random_base2(power) for engine in engines]) + 2.0**-31
        which = np.searchsorted(np.cumsum(self._shares)[:-1], uniforms[:, 0])
        places = domain.by_entry(Prior.draws, uniforms[:, 1:-1])
        for number, part in enumerate(self._parts):
            if part.shaped.any() and (chosen := which == number).any():
                places[chosen] = part.draws(uniforms[chosen, 1:], places[chosen])
        prior = domain.by_entry(Prior.log_density, places)
        by_part = np.transpose([part.log_density(places, prior) for part in self._parts])
        by_part += np.log(self._shares)
        logs = prior.sum(axis=1) - special.logsumexp(by_part, axis=1)
        for i in np.flatnonzero(logs > -math.inf):
            logs[i] += self._likelihood.height(domain.clipped(places[i]))
        return _Run(places, logs, special.softmax(by_part, axis=1))

    def _influences(self, run: _Run) -> np.ndarray:
        """A draw's weight, raised where it lies far out: there a little mass moves a mean much."""
        from scipy.special import softmax

        weights = softmax(run.logs)
        values = self._domain.by_entry(Prior.values, self._domain.clipped(run.places))
        gaps = np.abs(values - weights @ values)[:, self._have_means]
        squares = (gaps / (weights @ gaps + 1e-100)) ** 2
        weights *= np.sqrt(1 + squares.sum(axis=1) / max(squares.shape[1], 1))
        return weights / weights.sum()

    def _adapt(self, run: _Run) -> bool:
        """Share the draws out anew, and say whether any weight was large enough for a new part."""
        weights, peak = self._influences(run), self._parts[0]
        heavy = [i for i in np.argsort(-weights)[:_NEW_PARTS] if weights[i] * len(weights) > _HEAVY]
        found = [*(weights @ run.origins)]
        for place, weight in zip(run.places[heavy], weights[heavy], strict=True):
            step = place - peak.centre
            scale = peak.scale + np.outer(step, step) / 9
            is_near = (np.abs(step) < _FAR) & (place == self._domain.clipped(place))
            self._parts.append(_Part(is_near & self._informed, place, scale))
            found.append(min(4 * weight, 0.2))
        first = np.pad(self._first_shares, (0, len(found) - len(self._first_shares)))
        self._shares = (
            _KEPT_SHARES * first + (1 - _KEPT_SHARES) * np.array(found) / sum(found) + 1e-4
        )
        self._shares /= self._shares.sum()
        return bool(heavy)


def _first_parts(
    domain: PriorDomain, peaks: Sequence[Peak], informed: np.ndarray
) -> Iterator[tuple[_Part, float]]:
    """With their shares. The peaks' are the masses that Laplace's method gives them."""
    from scipy.special import softmax

    dimension, roots = len(domain.priors), []
    for peak in peaks:  # along a wall, or where the curvature fails, a spread of 1 stands in
        roots.append(np.eye(dimension))
        roots[-1][np.ix_(peak.free, peak.free)] = np.hstack(peak.axes)
    masses = softmax(
        [x.height + np.linalg.slogdet(y)[1] for x, y in zip(peaks, roots, strict=True)]
    )
    entries = np.arange(dimension)
    for peak, root, mass in zip(peaks, roots, masses, strict=True):
        yield _Part(entries >= 0, peak.place, root @ root.T), 3 * mass + 0.1
        yield _Part(informed, peak.place, root @ root.T), mass + 0.1
        for i in entries:
            yield (
                _Part(informed & (entries != i), peak.place, 2 * root @ root.T),
                (mass + 0.1) / dimension,
            )
        alone = [int(block[0]) for block in domain.blocks if len(block) == 1 and informed[block[0]]]
        for i, step in itertools.product(alone, (-1, 1)):
            for place in along_the_ridge(peak, i, step, _RIDGE_DROP):
                yield _Part(informed, place, root @ root.T), (mass + 0.1) / 4
    yield _Part(entries < 0, peaks[0].place, np.eye(dimension)), 1
