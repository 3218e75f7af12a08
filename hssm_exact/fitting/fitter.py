"""`Fitter`: which objective a search uses, and how its peaks are confirmed.

The peaks are found on the quickest objective that applies. The certified likelihood then checks the
highest and its close rivals, and ranks them. If it differs at any of them, and is quick enough,
each peak is climbed again on it. Where no sum is in reach, estimates take its place.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..arithmetic.interface import Kind
from ..guards.budget import planned_seconds, steps_under
from ..guards.clock import RAISING_THE_LIMIT, Stopped
from ..guards.errors import InputError, TooLargeError, UndecidedError, cause_of
from ..guards.seeds import Seed
from ..inference.answers import Answers, value_of
from ..inference.estimates.estimate import Estimate
from ..models.model import Model
from ..partitions.route import can_estimate
from ..partitions.table import Counts
from ..sampling.streams import Streams, Workers
from .domain import Domain, listed
from .objectives import Certified, Drawn, Height, Smooth
from .search import Peak, distinct, find_peaks, settle
from .surface import Surface

# Times are the predicted seconds of the longest step in a likelihood.
_SMALL_SUM = 0.002  # under this, the search runs on the certified value
_A_CLIMB = 12  # likelihoods, for each free argument and one more
#: For more than two climbs, over the number of groups. A second peak comes from the levels trading
#: roles, which each further group makes less plausible.
_FOR_CLIMBS = 4.0
_CONFIRMED, _WORTH_POLISHING = 2e-3, 1e-5  # differences from the certified log-likelihood
RIVAL = 5.0  # units of log-likelihood within which another peak is a close rival
_POOR = 1.0  # an error of the approximation, past which it may have moved the peak
_NEAR_ENOUGH = 0.3  # standard errors, between the approximation's peak and the true one
_DRAWS = 1000
_CHEAP_DIGITS, _CHEAP_DOUBLE = 0.01, 0.25


class Fitter:
    """It searches as it is made. ``peaks`` has the highest first.

    ``approximation`` names what the peaks rest on, unless a certified value has confirmed them.
    The caller will want so many ``later`` likelihoods.
    """

    def __init__(
        self,
        domain: Domain,
        counts: Counts,
        rng: Seed,
        workers: Workers,
        later: int = 0,
    ) -> None:
        self.domain = domain
        self._streams, self._workers = Streams.seeded(rng), workers
        self._seed = int(self._streams[1].integers(2**63))
        observed = self.model(self.domain.anchor)._given(counts)._observed
        self.counts, tree = observed.counts, observed.tree
        if Kind.SYMBOLIC in tree.kind:
            raise InputError("a fit needs rational parameters, not symbolic ones")
        if tree.customers < 2:
            raise InputError(
                "a fit needs at least two customers: the likelihood of fewer is always 1"
            )
        self._known: dict[bytes, float | Estimate] = {}
        self._climb = _A_CLIMB * (len(self.domain.blocks) + 1)
        #: Up to here, two climbs and the later likelihoods can all be certified.
        self._within_reach = planned_seconds() / 2 / (2 * self._climb + later)
        self.approximation = ""
        objective: Callable[[Model], Height] = Certified(self.counts)
        if Smooth.applies(tree):
            if not (tree.children and self._sums_within(_SMALL_SUM)):
                self.approximation, objective = "a saddle-point approximation", Smooth(self.counts)
        elif can_estimate(tree) and tree.children and not self._sums_within(self._within_reach):
            self.approximation = "Monte Carlo estimates of the likelihood"
            objective = Drawn(self.counts, self._streams, workers)
        self._error = 0.0  # of the search's objective, at the highest peak
        surface = self._surface(objective)
        self.peaks = self._searched(surface)
        #: Why some places, far from the highest peak, had no value.
        self.refusal = surface.refusal
        if self.approximation:
            with self.keeping_best(surface):
                self._confirm()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_workers": None}

    @contextmanager
    def keeping_best(self, surface: Surface) -> Iterator[None]:
        """If time runs out in the block, the error says how far the fit has come."""
        try:
            yield
        except Stopped as stopped:
            if surface.heights():
                error = self._cut_short(surface, "the fit has reached its limit of time")
                stopped.args, stopped.best = error.args, error.best
            raise

    def _cut_short(self, surface: Surface, cause: str) -> TooLargeError:
        best = self.domain.named(self.domain.point(surface.highest()).tolist())
        error = TooLargeError(
            f"{cause}; its best point so far, which may be no maximum, is {listed(best, {})}; "
            f"fix some parameters, or {RAISING_THE_LIMIT}"
        )
        error.best = best
        return error

    def model(self, place: np.ndarray) -> Model:
        """At a place that is known to be accepted."""
        model = self.domain.model(place)
        assert model
        return model

    def log_likelihood(self, place: np.ndarray) -> float | Estimate:
        """The certified value, or else an estimate that can be trusted."""
        if (key := place.tobytes()) not in self._known:
            seen = self.model(place)._given(self.counts)
            answers = Answers(seen, _DRAWS, self._seed, self._workers)
            try:
                self._known[key] = answers(lambda x, **precision: x.log_likelihood(**precision))
            except UndecidedError as error:
                raise UndecidedError(f"the fit's likelihood cannot be checked: {error}") from None
        return self._known[key]

    def miss(self, surface: Surface, place: np.ndarray) -> float:
        """What the surface's objective lacks of the log-likelihood."""
        return value_of(self.log_likelihood(place)) - surface.likelihood(place)

    def drops(self) -> np.ndarray:
        """How far each peak is below the highest. A close one's height is checked."""
        heights = np.array([peak.height for peak in self.peaks])
        is_close = heights > heights.max() - RIVAL
        if self.approximation and is_close.sum() > 1:
            close = itertools.compress(self.peaks, is_close)
            misses = np.array([self.miss(peak.surface, peak.place) for peak in close])
            heights[is_close] += misses - misses.min()
        return heights.max() - heights

    def _surface(self, objective: Callable[[Model], Height]) -> Surface:
        return Surface(self.domain, self.counts, objective)

    def _sums_within(self, seconds: float, place: Any = None, precision: Any = "float64") -> bool:
        seen = self.model(self.domain.anchor if place is None else place)._given(self.counts)
        try:
            with steps_under(seconds):
                seen.log_likelihood(precision=precision)
        except (TooLargeError, UndecidedError):
            return False
        return True

    def _climbs(self, objective: Callable[[Model], Height]) -> int:
        """How many to make: more where a likelihood is quick."""
        for climbs in (2 + 2 * len(self.domain.blocks), 4):
            seconds = _FOR_CLIMBS / len(self.counts.by_group) / (climbs * self._climb)
            with suppress(TooLargeError, UndecidedError), steps_under(seconds):
                objective(self.model(self.domain.anchor))
                return climbs
        return 2

    def _searched(self, surface: Surface) -> list[Peak]:
        climbs = self._climbs(surface.objective)
        surface.height(self.domain.anchor)
        if isinstance(surface.refusal, TooLargeError):
            raise surface.refusal
        with self.keeping_best(surface):
            peaks = find_peaks(surface, 20.0 * sum(self.counts.by_group) + 100, climbs)
        if not peaks:
            raise surface.refusal or InputError(
                "the counts have probability 0 at every value tried"
            )
        if surface.refusal and peaks[0].is_blocked:
            cause = f"the fit is blocked by values out of reach: {cause_of(surface.refusal)}"
            raise self._cut_short(surface, cause)
        return peaks

    def _confirm(self) -> None:
        best = self.peaks[0]
        if isinstance(drawn := best.surface.objective, Drawn):
            sweeps = drawn.draws(self.model(best.place), 200, None).sweeps
            self._climb_again(Drawn(self.counts, self._streams, self._workers, sweeps))
        elif isinstance(certified := self.log_likelihood(best.place), float):
            rivals = [peak for peak in self.peaks if peak.height > best.height - RIVAL]
            self._error = max(abs(self.miss(peak.surface, peak.place)) for peak in rivals)
            is_confirmed = self._error < _CONFIRMED + 1e-12 * abs(certified)
            if is_confirmed:
                self._rank()
            if is_confirmed or self.certify():
                self.approximation = ""
                return
        self._rank()

    def _rank(self) -> None:
        self.peaks = [self.peaks[i] for i in np.argsort(self.drops(), kind="stable")]

    def certify(self) -> bool:
        """Put the peaks on the certified likelihood, if that is within reach."""
        is_in_reach = self._sums_within(self._within_reach, self.peaks[0].place)
        if is_in_reach:
            self._climb_again(Certified(self.counts))
        return is_in_reach

    def _climb_again(self, objective: Callable[[Model], Height]) -> None:
        """From each peak, on another objective."""
        surface = self._surface(objective)
        self.peaks = distinct([settle(Peak(surface, x.place, x.edges)) for x in self.peaks])

    def polished(self, peak: Peak) -> np.ndarray:
        """A peak's place, after Newton's steps on the certified likelihood if those come cheap."""
        if self._sums_within(_CHEAP_DIGITS, peak.place, 30):
            reference = value_of(self.log_likelihood(peak.place)) - self.counts.log_factorials
            return peak.polished(self._surface(Certified(self.counts, 30, reference)), 1e-7)
        if self._error > _WORTH_POLISHING and self._sums_within(_CHEAP_DOUBLE, peak.place):
            return peak.polished(self._surface(Certified(self.counts)), 3e-3)
        if self.approximation and peak is self.peaks[0]:
            return self._corrected(peak)
        return peak.place

    def _corrected(self, peak: Peak) -> np.ndarray:
        """A poor approximation may also have its peak in the wrong place.

        The log-likelihood, one standard error to each side along each axis, shows by how much.
        """
        if abs(self.miss(peak.surface, peak.place)) < _POOR or not peak.axes[0].size:
            return peak.place
        axes, shift = peak.axes[0], np.zeros(len(peak.free))

        def slope(axis: np.ndarray) -> float:
            places = peak.moved(shift + axis), peak.moved(shift - axis)
            if not all(peak.surface.height(x) > peak.height - 50 for x in places):
                return 0.0  # the axis leads out of the domain, or is far from straight
            ahead, behind = (self.miss(peak.surface, x) for x in places)
            return (ahead - behind) / 2

        steps = np.zeros(axes.shape[1])
        for _ in range(3):
            before, steps = steps, np.array([slope(axis) for axis in axes.T])
            shift = axes @ steps
            if np.abs(steps - before).max() < _NEAR_ENOUGH and self.domain.model(peak.moved(shift)):
                return peak.moved(shift)
        raise UndecidedError(
            f"the fit cannot be settled, since {self.approximation} is too poor for these counts; "
            "fix some parameters, or use Dirichlet groups"
        )
