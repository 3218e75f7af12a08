"""`Fitter`: which objective a search uses, and how its peaks are confirmed.

The peaks are found on the quickest objective that applies. The certified likelihood then checks the
highest. If the two differ, and the budget allows, each peak is climbed again on the certified one.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..arithmetic.interface import Kind
from ..guards.budget import (
    OutOfBudget,
    allowance,
    budget,
    current_budget,
    foresee,
    seconds_left,
)
from ..guards.costs import Cost
from ..guards.errors import InputError, TooLargeError, UndecidedError
from ..guards.seeds import Seed
from ..models.model import Model
from ..partitions.route import can_estimate
from ..partitions.table import Counts
from ..sampling.streams import Streams, Workers
from .domain import Domain
from .objectives import Certified, Drawn, Height, Smooth
from .search import Peak, distinct, find_peaks, settle
from .surface import Surface

_SMALL_SUM = 0.003  # estimated seconds, under which the search runs on the certified value
_A_CLIMB = 12  # likelihoods, for each free argument and one more
#: Estimated seconds that more than two climbs may take, over the number of groups. A second peak
#: comes from the levels trading roles, which each further group makes less plausible.
_FOR_CLIMBS = 8.0
_CONFIRMED, _WORTH_POLISHING = 2e-3, 1e-5  # differences from the certified log-likelihood
_CHEAP_DIGITS, _CHEAP_DOUBLE = 0.02, 0.35  # estimated seconds


class Fitter:
    """It searches as it is made. ``peaks`` has the highest first, and ``doubts`` are sentences.

    ``approximation`` names what the peaks rest on, unless a certified value has confirmed them.
    The caller will want so many ``later`` likelihoods within the same budget.
    """

    def __init__(
        self,
        domain: Domain,
        counts: Counts,
        rng: Seed,
        workers: Workers,
        later: int = 0,
    ) -> None:
        self.domain, self._later = domain, later
        self._streams, self._workers = Streams.seeded(rng), workers
        observed = self.model(self.domain.anchor)._given(counts)._observed
        self.counts, tree = observed.counts, observed.tree
        if Kind.SYMBOLIC in tree.kind:
            raise InputError("a fit needs rational parameters, not symbolic ones")
        if tree.customers < 2:
            raise InputError(
                "a fit needs at least two customers: the likelihood of fewer is always 1"
            )
        self._certified: dict[bytes, float] = {}
        self._climb = _A_CLIMB * (len(self.domain.blocks) + 1)
        self.approximation = ""
        objective: Callable[[Model], Height] = Certified(self.counts)
        if Smooth.applies(tree):
            if not (tree.children and self._sums_within(min(_SMALL_SUM, self._share(6)))):
                self.approximation, objective = "a saddle-point approximation", Smooth(self.counts)
        elif can_estimate(tree) and tree.children and not self._sums_within(self._share(2)):
            self.approximation = "Monte Carlo estimates of the likelihood"
            objective = Drawn(self.counts, self._streams, workers)
        self.doubts: list[str] = []
        self._error = 0.0  # of the search's objective, at the highest peak
        self.peaks = self._searched(self._surface(objective))
        if self.approximation:
            self._confirm()

    def model(self, place: np.ndarray) -> Model:
        """At a place that is known to be accepted."""
        model = self.domain.model(place)
        assert model
        return model

    def log_likelihood(self, place: np.ndarray) -> float:
        """The certified value."""
        if (key := place.tobytes()) not in self._certified:
            seen = self.model(place)._given(self.counts)
            self._certified[key] = seen.log_likelihood(precision="float64")
        return self._certified[key]

    def _surface(self, objective: Callable[[Model], Height]) -> Surface:
        return Surface(self.domain, self.counts, objective)

    def _share(self, climbs: float) -> float:
        """The seconds that one likelihood may take, if so many climbs are to fit the budget."""
        return seconds_left() / (climbs * self._climb + self._later)

    def _sums_within(self, seconds: float, place: Any = None, precision: Any = "float64") -> bool:
        seen = self.model(self.domain.anchor if place is None else place)._given(self.counts)
        try:
            with allowance(min(seconds, self._share(1))):
                seen.log_likelihood(precision=precision)
        except (TooLargeError, UndecidedError):
            return False
        return True

    def _searched(self, surface: Surface) -> list[Peak]:
        before = seconds_left()
        surface.height(self.domain.anchor)
        if isinstance(surface.refusal, TooLargeError):
            raise surface.refusal
        each = before - seconds_left()
        one_climb, least = each * self._climb, each * (self._climb + self._later / 2)
        foresee("the fit", Cost(least), "fix some parameters, or use Dirichlet groups")
        most = 2 + 2 * len(self.domain.blocks)
        climbs = min(
            max(int(_FOR_CLIMBS / len(self.counts.by_group) / (one_climb + 1e-9)), 2), most
        )
        with _most_of_the_budget(0.75):
            peaks, is_whole = find_peaks(surface, 20.0 * sum(self.counts.by_group) + 100, climbs)
        if not peaks:
            raise surface.refusal or InputError(
                "the counts have probability 0 at every value tried"
            )
        if not is_whole:
            self.doubts.append(
                "the budget ran out before the search ended, so this may be no maximum"
            )
        if surface.refusal:
            self.doubts.append(f"some values could not be tried: {surface.refusal}")
        return peaks

    def _confirm(self) -> None:
        best = self.peaks[0]
        if isinstance(drawn := best.surface.objective, Drawn):
            sweeps = drawn.draws(self.model(best.place), 200, None).sweeps
            self._climb_again(Drawn(self.counts, self._streams, self._workers, sweeps))
            return
        try:
            certified = self.log_likelihood(best.place)
        except (TooLargeError, UndecidedError):
            return
        found = best.height - self.domain.log_prior(best.place).sum() + self.counts.log_factorials
        self._error = abs(certified - found)
        is_confirmed = self._error < _CONFIRMED + 1e-12 * abs(certified)
        if not is_confirmed and self._sums_within(self._share(2), best.place):
            is_confirmed = self._climb_again(Certified(self.counts))
        if is_confirmed:
            self.approximation = ""

    def _climb_again(self, objective: Callable[[Model], Height]) -> bool:
        """From each peak, on another objective; false if the budget runs out."""
        surface = self._surface(objective)
        try:
            with _most_of_the_budget(0.85):
                self.peaks = distinct([settle(Peak(surface, x.place, x.edges)) for x in self.peaks])
        except OutOfBudget:
            return False
        return True

    def polished(self, peak: Peak) -> np.ndarray:
        """A peak's place, after Newton's steps on the certified likelihood if those come cheap."""
        if self._sums_within(_CHEAP_DIGITS, peak.place, 30):
            reference = self.log_likelihood(peak.place) - self.counts.log_factorials
            return peak.polished(self._surface(Certified(self.counts, 30, reference)), 1e-7)
        if self._error > _WORTH_POLISHING and self._sums_within(_CHEAP_DOUBLE, peak.place):
            return peak.polished(self._surface(Certified(self.counts)), 3e-3)
        return peak.place


def _most_of_the_budget(share: float) -> AbstractContextManager[None]:
    """The rest is kept for the standard errors."""
    return budget(seconds=share * current_budget()["seconds"])
