"""The posterior of three or more parameters, by importance sampling.

The proposal is a mixture. One part is the prior itself, so the proposal covers the prior's whole
support, and no weight exceeds a multiple of the likelihood. Each peak has a Student law. A
parameter that the data leave free on one side makes an *arm*, which may bend. So further parts lie
along the ridge that each parameter follows as it leaves a peak, and in those each parameter is at
times drawn from its prior.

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
_KEPT_SHARES = 1 / 3  # of the draws stay shared out as at first
_HEAVY, _TOO_HEAVY = 6.0, 20.0  # times the mean influence: for a new part, and for another run
_NEW_PARTS = 4  # in one pilot run
_RIDGE_DROP = 12.0  # in logarithms, to which a ridge is followed
_QUANTILES = 8  # of a prior, at which the likelihood is compared
_FREEDOM = 4  # of the Student laws, beyond the dimension


class _Student(NamedTuple):
    """A multivariate Student law, with the scale matrix ``root rootᵀ``."""

    centre: np.ndarray
    root: np.ndarray

    def draws(self, domain: PriorDomain, uniforms: np.ndarray) -> np.ndarray:
        """A row of ``uniforms`` has one for each entry, and one more."""
        from scipy import special, stats

        freedom = _FREEDOM + len(self.centre)
        radii = np.sqrt(stats.chi2.ppf(uniforms[:, -1:], freedom) / freedom)
        return self.centre + special.ndtri(uniforms[:, :-1]) @ self.root.T / radii

    def log_density(self, places: np.ndarray, of_priors: np.ndarray) -> np.ndarray:
        """``of_priors`` has their log-densities, by entry."""
        from scipy.stats import multivariate_t

        scale = self.root @ self.root.T
        return multivariate_t.logpdf(places, self.centre, scale, _FREEDOM + len(self.centre))


class _Product(NamedTuple):
    """Independent entries. Each is from its prior with some chance, and else from a Student law."""

    centre: np.ndarray
    spreads: np.ndarray
    chances: np.ndarray

    def draws(self, domain: PriorDomain, uniforms: np.ndarray) -> np.ndarray:
        """An entry's uniform first chooses the law, and what is left of it is the quantile."""
        from scipy.special import stdtrit

        uniforms = uniforms[:, :-1]
        is_prior = uniforms < self.chances
        above = (uniforms - self.chances) / np.maximum(1 - self.chances, 1e-300)
        levels = np.where(is_prior, uniforms / self.chances, above)
        near = self.centre + self.spreads * stdtrit(_FREEDOM, levels)
        return np.where(is_prior, domain.by_entry(Prior.draws, levels), near)

    def log_density(self, places: np.ndarray, of_priors: np.ndarray) -> np.ndarray:
        """As for `_Student`."""
        from scipy.stats import t

        with np.errstate(divide="ignore"):
            near = np.log1p(-self.chances) + t.logpdf(places, _FREEDOM, self.centre, self.spreads)
        return np.logaddexp(np.log(self.chances) + of_priors, near).sum(axis=1)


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
        self._peak, self._chances = peaks[0].place, self._chances_of_priors(peaks[0].place)
        self._spreads = np.linalg.norm(_root(peaks[0]), axis=1)
        self._parts, shares = map(list, zip(*self._first_parts(peaks), strict=True))
        self._first_shares = self._shares = np.array(shares) / sum(shares)

    def _chances_of_priors(self, place: np.ndarray) -> np.ndarray:
        """An entry is drawn from its prior more often if the likelihood is about level there."""
        levels, chances = (np.arange(_QUANTILES) + 1 / 2) / _QUANTILES, np.empty(len(place))
        for block in self._domain.blocks:  # a long vector's first entry speaks for all
            quantiles = self._domain.priors[block[0]].draws(levels)
            places = (self._domain.clipped(replaced(place, block[0], u)) for u in quantiles)
            is_level = (
                effective_size(np.array([*map(self._likelihood.height, places)])) > len(levels) / 2
            )
            chances[block] = 1 / 2 if is_level else 1 / 3 / len(place)
        return chances

    def _first_parts(self, peaks: Sequence[Peak]) -> Iterator[tuple[_Student | _Product, float]]:
        """With their shares. The peaks' are the masses that Laplace's method gives them."""
        from scipy.special import softmax

        roots = [*map(_root, peaks)]
        logs = [x.height + np.linalg.slogdet(y)[1] for x, y in zip(peaks, roots, strict=True)]
        alone = [int(block[0]) for block in self._domain.blocks if len(block) == 1]
        yield _Product(self._peak, self._spreads, np.ones(len(self._peak))), 1
        for peak, root, mass in zip(peaks, roots, softmax(logs) + 0.1, strict=True):
            spreads = np.linalg.norm(root, axis=1)
            yield _Student(peak.place, root), (2 + len(root) / 5) * mass
            yield _Product(peak.place, spreads, self._chances), mass
            for i, step in itertools.product(alone, (-1, 1)):
                for place in along_the_ridge(peak, i, step, _RIDGE_DROP):
                    yield _Product(place, np.minimum(spreads, 1), self._chances), mass / 8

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
        places = np.empty((len(uniforms), len(domain.priors)))
        for number in np.unique(which):
            places[which == number] = self._parts[number].draws(
                domain, uniforms[which == number, 1:]
            )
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
        values = self._domain.by_entry(Prior.inside, run.places)
        gaps = np.abs(values - weights @ values)[:, self._have_means]
        squares = (gaps / (weights @ gaps + 1e-100)) ** 2
        weights *= np.sqrt(1 + squares.sum(axis=1) / max(squares.shape[1], 1))
        return weights / weights.sum()

    def _adapt(self, run: _Run) -> bool:
        """Share the draws out anew, with any new parts; and say whether to try again."""
        weights = self._influences(run)
        heavy = [i for i in np.argsort(-weights)[:_NEW_PARTS] if weights[i] * len(weights) > _HEAVY]
        found = [*(weights @ run.origins)]
        for place, weight in zip(run.places[heavy], weights[heavy], strict=True):
            spreads = np.hypot(self._spreads, np.minimum(np.abs(place - self._peak) / 3, 1))
            self._parts.append(_Product(place, spreads, self._chances))
            found.append(min(4 * weight, 0.2))
        first = np.pad(self._first_shares, (0, len(found) - len(self._first_shares)))
        self._shares = (
            _KEPT_SHARES * first + (1 - _KEPT_SHARES) * np.array(found) / sum(found) + 1e-4
        )
        self._shares /= self._shares.sum()
        return bool(weights.max() * len(weights) > _TOO_HEAVY)


def _root(peak: Peak) -> np.ndarray:
    """Of the covariance. Along a wall, or where the curvature fails, a spread of 1 stands in."""
    root = np.eye(len(peak.place))
    root[np.ix_(peak.free, peak.free)] = np.hstack(peak.axes)
    return root
