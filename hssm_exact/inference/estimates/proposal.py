"""`Proposal`: weighted draws of the tables, and the choice of how much to temper them.

Where the weights of a simple law's draws are uneven, they are brought in by degrees (annealed
importance sampling): a power of them grows from 0 to 1, and after each rise every cell gets a
Metropolis step. The draws stay independent, and their mean weight stays unbiased.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...guards import costs
from ...guards.budget import is_feasible
from ...guards.costs import Cost

PILOT = 200
_MOST_CHEAP_SWEEPS = 50
_NEXT_TO_NOTHING = costs.calls(300_000)
_EVEN = 0.3  # a variance of the log-weights that needs no more tempering

#: Gives a proposal around other extra tables, by cell; or, if told to settle, around the mode to
#: which a climb leads from there. It gives none if that is the first proposal's own mode.
Move: TypeAlias = "Callable[[np.ndarray, bool], Proposal | None]"


@dataclass(frozen=True, kw_only=True)
class Proposal(ABC):
    """A picklable recipe for weighted draws, whose mean weight is the likelihood."""

    sweeps: int = 0

    @abstractmethod
    def __call__(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The log-weights, and the extra tables in each cell of `Layers` that can have any."""

    @abstractmethod
    def price(self, size: int) -> Cost:
        """Of ``size`` draws."""

    def price_settling(self) -> Cost:
        """Of a `Move` to another mode, where that is dear beside the draws."""
        return costs.calls(1)

    def tempered(self, size: int, rng: np.random.Generator) -> Proposal:
        """With as many sweeps as pilot runs show to be needed, and the budget allows.

        A pilot run can miss a few large weights, so sweeps that cost next to nothing are made too.
        """
        proposal = self._needed(size, rng)
        each = replace(self, sweeps=1).price(size).seconds - self.price(size).seconds
        cheap = min(_MOST_CHEAP_SWEEPS, _NEXT_TO_NOTHING.seconds / each) if each else 0
        return replace(self, sweeps=max(proposal.sweeps, int(cheap)))

    def _needed(self, size: int, rng: np.random.Generator) -> Proposal:
        proposal = self
        for _ in range(4):
            logs = proposal(PILOT // 2 if proposal.sweeps else PILOT, rng)[0]
            finite = logs[np.isfinite(logs)]
            unevenness = finite.var() if len(finite) > 1 else 30
            if unevenness < _EVEN * (1.5 if proposal.sweeps else 0.5):
                break
            wanted = math.ceil((proposal.sweeps + 2) * min(unevenness / _EVEN, 50))
            while wanted > proposal.sweeps and not is_feasible(
                replace(self, sweeps=wanted).price(size)
            ):
                wanted = 3 * wanted // 4
            if wanted <= proposal.sweeps:
                break
            proposal = replace(self, sweeps=wanted)
        return proposal


def effective_size(logs: np.ndarray) -> float:
    """The number of unweighted draws that would be as good as those with these log-weights."""
    if not np.isfinite(logs).any():
        return 0
    return math.exp(2 * np.logaddexp.reduce(logs) - np.logaddexp.reduce(2 * logs))
