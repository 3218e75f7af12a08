"""The log-likelihood at each place in the charts, with its derivatives."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..guards.budget import planned_seconds, steps_under
from ..guards.clock import report
from ..guards.errors import TooLargeError, UndecidedError
from ..guards.memo import Memo
from ..models.model import Model
from ..partitions.table import Counts
from .domain import Domain, replaced
from .objectives import Height

_FEWEST_LIKELIHOODS = 10  # that any search needs
_SLIGHT = 1e-7  # a change of a coordinate, whose effect the slopes then give


class Surface:
    """``objective`` over ``domain``. It is ``-inf`` where there is no model, or no value.

    ``refusal`` says why a model had no value, if one had none, and ``refused`` lists those places.
    """

    def __init__(
        self,
        domain: Domain,
        counts: Counts,
        objective: Callable[[Model], Height],
        with_prior: bool = True,
    ) -> None:
        self._log_prior = domain.log_prior if with_prior else np.zeros_like
        self.domain, self.counts, self.objective = domain, counts, objective
        self.refusal: Exception | None = None
        self.refused: list[np.ndarray] = []
        self._values: dict[bytes, float] = {}
        self._recent, self._best = Memo(), -math.inf

    def _evaluated(self, place: np.ndarray) -> Height:
        best = self._best + self.counts.log_factorials
        report(f"the fit: {len(self._values)} likelihoods, best {best:.4f}")
        model, found = self.domain.model(place), Height(-math.inf)
        try:
            with steps_under(planned_seconds() / _FEWEST_LIKELIHOODS):
                found = self.objective(model) if model else found
        except (TooLargeError, UndecidedError) as refusal:
            self.refusal = refusal
            self.refused.append(place)
        if not (height := found.value + self._log_prior(place).sum()) > -math.inf:
            return Height(-math.inf)
        self._best = max(self._best, found.value)
        return found._replace(value=float(height))

    def at(self, place: np.ndarray) -> Height:
        """The height with its noise and slopes."""
        found = self._recent.recall(place.tobytes(), lambda: self._evaluated(place))
        self._values[place.tobytes()] = found.value
        return found

    def height(self, place: np.ndarray) -> float:
        """The log-likelihood, less the factorials of the counts, and with any prior."""
        known = self._values.get(place.tobytes())
        return self.at(place).value if known is None else known

    def likelihood(self, place: np.ndarray) -> float:
        """The objective's log-likelihood, whole and without any prior."""
        return self.height(place) - self._log_prior(place).sum() + self.counts.log_factorials

    def heights(self) -> list[float]:
        """At all the places tried so far."""
        return list(self._values.values())

    def highest(self) -> np.ndarray:
        """Of the places tried so far."""
        return np.frombuffer(max(self._values, key=self._values.__getitem__)).copy()

    def gradient(
        self, place: np.ndarray, axes: Sequence[np.ndarray], step: float = 0
    ) -> np.ndarray:
        """Along each of the ``axes``, a set of entries that move together.

        It comes from the objective's slopes where it has some, and else from forward differences.
        """
        here, log_prior = self.at(place), self._log_prior
        prior = (log_prior(place + _SLIGHT) - log_prior(place)) / _SLIGHT
        known: dict[int, float] = {}
        step = step or max(1e-6, math.sqrt(here.noise))

        if here.slopes:
            for entries in self._by_group:
                if found := self._changes(place, here, entries):
                    known.update(zip(entries.tolist(), found[1] / _SLIGHT, strict=True))

        def slope(entries: np.ndarray) -> float:
            if known.keys() >= set(entries.tolist()):
                return sum(known[i] for i in entries.tolist()) + prior[entries].sum()
            if found := self._changes(place, here, entries):
                return (found[0] + found[1].sum()) / _SLIGHT + prior[entries].sum()
            for signed in (step, -step):  # backwards at a wall
                there = self.height(replaced(place, entries, place[entries] + signed))
                if there > -math.inf:
                    return (there - here.value) / signed
            return 0.0

        return np.array([slope(entries) for entries in axes])

    def _changes(
        self, place: np.ndarray, here: Height, entries: np.ndarray
    ) -> tuple[float, np.ndarray] | None:
        """`Slopes.changes` under a slight move of the entries, if the objective has slopes."""
        if not here.slopes:
            return None
        moved = self.domain.model(replaced(place, entries, place[entries] + _SLIGHT))
        return here.slopes.changes(moved._tree(self.counts.sizes)) if moved else None

    @functools.cached_property
    def _by_group(self) -> list[np.ndarray]:
        """The vectors whose entry ``i`` acts on group ``i`` alone: one model gives their slopes.

        To check that, move the entries whose numbers have some binary digit, and see what changes.
        """
        anchor = self.domain.anchor

        def families(place: np.ndarray) -> np.ndarray:
            model = self.domain.model(place)
            tree = model._tree(self.counts.sizes) if model else None
            return np.array([x.level.family for x in (tree, *tree.children)] if tree else [None])

        def is_by_group(entries: np.ndarray) -> bool:
            before, numbers = families(anchor), np.arange(len(entries))
            for digit in range(2 * len(entries).bit_length()):
                chosen = (numbers >> digit // 2) % 2 == digit % 2
                moved = anchor[entries] + np.where(chosen, 0.001, 0)
                after = families(replaced(anchor, entries, moved))
                if (before != after).tolist() != [False, *chosen]:
                    return False
            return True

        groups = len(self.counts.by_group)
        return [x for x in self.domain.entries.values() if 1 < len(x) == groups and is_by_group(x)]

    def curvature(self, place: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Minus the Hessian in the ``free`` entries, by differences of the gradient.

        For a few entries they are taken to both sides, which cancels their first error.
        """
        axes, size = list(free[:, None]), max(3e-4, self.at(place).noise ** (1 / 3))
        while size > 1e-7 and self.domain.walls_near(place, axes, 2 * size):
            size /= 4
        halves = []
        for step in (size, -size) if len(free) <= 4 else (size,):
            here = self.gradient(place, axes, step)
            moved = (replaced(place, i, place[i] + step) for i in free)
            halves.append([(here - self.gradient(x, axes, step)) / step for x in moved])
        matrix = np.mean(halves, axis=0)
        return np.nan_to_num(matrix + matrix.T, posinf=0, neginf=0) / 2
