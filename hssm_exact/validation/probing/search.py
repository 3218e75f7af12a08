"""The stages of a probe: survey the inputs, climb towards larger errors, and shrink a failure."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence

from gmpy2 import mpq

from ...guards.errors import InputError
from ..quantities.columns import Input
from .cases import Case, nearby, simpler
from .picking import Outside, Picker
from .programs import Stop
from .regions import safe_region
from .trials import Trial, Trials

_CLIMBERS = (3, 1, 1, 1)  # how many of the worst cases move on, in each round
_TRIES_A_CASE = 30
_ROUNDS = 12
_RESTARTS = 20


class Search:
    """Spends about ``cases`` calls on the survey, and half as many again on the other stages."""

    def __init__(self, trials: Trials, cases: int, rng: random.Random) -> None:
        self._trials, self._space, self._rng = trials, trials.space, rng
        self._cases = cases
        self._shrunk: set[Case] = set()

    def run(self) -> None:
        """All the stages."""
        self._survey()
        self._climb()
        for _ in range(3):  # a region that was drawn around the failures must hold on new cases
            known, region = len(self._trials.failures), safe_region(self._trials)
            if not region:
                break
            inside = (case for case in self._picked(self._cases) if region.holds(case))
            self._trials.run(
                sorted(itertools.islice(inside, self._cases // 6), key=Case.complexity)
            )
            if len(self._trials.failures) == known:
                break
        self._shrink(lambda: self._trials.gross_failures)
        self._shrink(lambda: self._trials.failures)

    def _picked(self, count: int, customers: int | None = None) -> Iterator[Case]:
        """Up to ``count`` random cases."""

        def tries() -> Iterator[Case]:
            for _ in range(_TRIES_A_CASE * count):
                with contextlib.suppress(Outside):
                    yield self._space.pick(Picker(self._rng.randrange), customers)

        return itertools.islice(tries(), count)

    def _survey(self) -> None:
        """Sizes first rise by ones, then leap to the largest: code with a table meets both."""
        trials, sizes = self._trials, self._space.customers
        cases = sorted(set(self._picked(self._cases)), key=lambda c: (c.complexity(), str(c)))
        if not cases:
            raise InputError(f"no input was found within the ranges: {self._space.refusal}")
        steps = range(sizes[0], min(sizes[0] + self._cases // 4, sizes[-1] // 3))
        ordinary = next((c for c in cases if _is_ordinary(c)), cases[0])
        trials.run(cases[:1])
        trials.run(case for n in (*steps, sizes[-1]) for case in self._resized(ordinary, n))
        self._run_past_crashes(cases)
        wrong = [trial.case for trial in trials.failures[: self._cases // 20 + 1]]
        again = self._rng.sample(cases, len(cases) // 8)
        trials.run([case for case in (*wrong, *again) for _ in range(2)], again=True)

    def _run_past_crashes(self, cases: list[Case]) -> None:
        """A crash ends a program's run. The next run starts with the cases least like a crash."""
        trials = self._trials
        trials.run(cases)
        for _ in range(_RESTARTS):
            if not (waiting := trials.untried(cases)):
                return
            self._rng.shuffle(waiting)
            region = safe_region(trials, lambda trial: isinstance(trial.row.claim, Stop))
            trials.run([*filter(region.holds, waiting), *waiting] if region else waiting)
        if waiting := trials.untried(cases):
            trials.skipped["were not tried, after many crashes or hangs"] += len(waiting)

    def _resized(self, case: Case, n: int) -> Iterator[Case]:
        """The case with ``n`` customers, and a ``k`` at which a double should hold the value."""
        if "n" not in case.point:
            yield from self._picked(1, n)
            return
        with contextlib.suppress(Outside):
            yield self._space.case(
                {**case.point, "n": n}, 3 if self._space.quantity.subject else n - 2
            )

    def _climb(self) -> None:
        """Try the neighbours of the cases with the largest finite errors, and then of the best."""
        for width in _CLIMBERS:
            finite = [t for t in self._trials.by_case.values() if 0 < t.row.excess < math.inf]
            for start in sorted(finite, key=lambda trial: -trial.row.excess)[:width]:
                self._trials.run(self._single_moves(start.case, nearby))

    def _shrink(self, failures: Callable[[], list[Trial]]) -> None:
        """Simplify one input of the simplest of some ``failures``, while that gets simpler."""
        for _ in range(_ROUNDS):
            if not failures() or (simplest := failures()[0].case) in self._shrunk:
                return
            self._shrunk.add(simplest)
            self._trials.run(self._single_moves(simplest, simpler))

    def _single_moves(
        self, case: Case, steps: Callable[[str, Input], Sequence[Input]]
    ) -> list[Case]:
        """The cases in which one free input has taken one of its ``steps``."""
        inputs = {**case.point, "k": case.k}
        free = sorted(inputs.keys() - self._space.fixed.keys(), key=lambda c: (c != "n", c))
        moves = [{column: value} for column in free for value in steps(column, inputs[column])]
        if "n" in free:  # keep k as far from n as it is
            moves += [{"n": n, "k": n - case.customers + case.k} for n in steps("n", inputs["n"])]
        found = []
        for move in moves:
            point = inputs | move
            k = point.pop("k")
            with contextlib.suppress(Outside):
                found.append(self._space.case(point, k))
        return sorted(found, key=Case.complexity)


def _is_ordinary(case: Case) -> bool:
    return all(0.1 < x < 10 and x != 1 for _, x in case.inputs if isinstance(x, mpq))
