"""The stages of a probe: survey the inputs, climb towards larger errors, and shrink a failure."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence

from gmpy2 import mpq
from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings, target
from hypothesis import strategies as st

from ...guards.arguments import Number
from ...guards.errors import InputError
from ..steadiness import seed_only
from .cases import Case, nearby, simpler
from .picking import Outside, Picker
from .programs import Stop
from .regions import safe_region
from .trials import Trial, Trials

#: For each input that may change, the values that it may take.
Ladders = dict[str, Sequence[Number]]

_TRIES_A_CASE = 30
_ROUNDS = 12
_RESTARTS = 20


class _Fails(Exception):
    """Tells Hypothesis that a case is one to shrink."""


class Search:
    """Spends about ``cases`` calls on the survey, and half as many again on the other stages.

    Hypothesis asks about one case at a time; each of its runs may ask about ``singles`` new ones.
    """

    def __init__(self, trials: Trials, cases: int, singles: int, rng: random.Random) -> None:
        self._trials, self._space, self._rng = trials, trials.space, rng
        self._cases, self._singles = cases, singles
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
        """Hypothesis's targeting, from the cases with the largest finite errors."""
        finite = [t for t in self._trials.by_case.values() if 0 < t.row.excess < math.inf]
        for start in sorted(finite, key=lambda trial: -trial.row.excess)[:3]:
            ladders = self._ladders(start.case, nearby)
            self._trials.run(self._single_moves(start.case, ladders))

            def score(trial: Trial) -> None:
                target(math.log(min(max(trial.row.excess, 1e-300), 1e300)))

            self._explore(start.case, ladders, score, Phase.target, self._cases // 12 + 1)

    def _shrink(self, failures: Callable[[], list[Trial]]) -> None:
        """Hypothesis's shrinking of the simplest of some ``failures``, while that gets simpler.

        Every case that it tries goes on record, so its own result is not needed.
        """

        def check(trial: Trial) -> None:
            if not trial.row.passed and any(trial is failure for failure in failures()):
                raise _Fails

        for _ in range(_ROUNDS):
            if not failures() or (simplest := failures()[0].case) in self._shrunk:
                return
            self._shrunk.add(simplest)
            ladders = self._ladders(simplest, simpler)
            self._trials.run(self._single_moves(simplest, ladders))  # in one batch, for a program
            if failures()[0].case == simplest:
                with contextlib.suppress(_Fails):
                    self._explore(simplest, ladders, check, Phase.shrink, 100)

    def _ladders(self, case: Case, steps: Callable[[str, Number], Sequence[Number]]) -> Ladders:
        inputs = {**case.point, "k": case.k}
        free = sorted(inputs.keys() - self._space.fixed.keys(), key=lambda c: (c != "n", c))
        return {column: steps(column, inputs[column]) for column in free}

    def _moved(self, case: Case, changes: dict[str, Number]) -> Case:
        inputs = {**case.point, "k": case.k, **changes}
        k = inputs.pop("k")
        return self._space.case(inputs, k)

    def _single_moves(self, case: Case, ladders: Ladders) -> list[Case]:
        moves = [{column: value} for column, ladder in ladders.items() for value in ladder]
        if "n" in ladders:  # keep k as far from n as it is
            moves += [{"n": n, "k": n - case.customers + case.k} for n in ladders["n"]]
        found = []
        for move in moves:
            with contextlib.suppress(Outside):
                found.append(self._moved(case, move))
        return sorted(found, key=Case.complexity)

    def _explore(
        self, start: Case, ladders: Ladders, test: Callable[[Trial], None], phase: Phase, count: int
    ) -> None:
        """Let Hypothesis choose a rung of each ladder, and ``test`` the case there.

        To shrink it must first hit the failure, at the ladders' tops, so it may overshoot them.
        """
        reach = 2 * len(ladders) if phase is Phase.shrink else 1
        rungs = st.tuples(*(st.integers(0, reach * len(x) - 1) for x in ladders.values()))
        trials, allowed = self._trials, self._trials.calls + self._singles
        visits: dict[Case, Trial | None] = {}
        interruptions: list[BaseException] = []

        def visit(case: Case) -> Trial | None:
            if case not in visits:
                trials.run([case] * (trials.calls < allowed and not interruptions))
                visits[case] = trials.by_case.get(case)
            return visits[case]

        @seed(self._rng.getrandbits(64))
        @settings(
            settings.get_profile("default"),
            max_examples=count,
            phases=[Phase.generate, phase],
            database=None,
            deadline=None,
            verbosity=Verbosity.quiet,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        )
        @given(rungs)
        def attempt(chosen: tuple[int, ...]) -> None:
            pairs = zip(ladders.items(), chosen, strict=True)
            changes = {column: ladder[min(i, len(ladder) - 1)] for (column, ladder), i in pairs}
            try:
                trial = visit(self._moved(start, changes))
            except Outside:
                return
            except BaseException as error:  # Hypothesis would take it for a failure, and replay it
                interruptions.append(error)
                return
            if trial:
                test(trial)

        try:
            with seed_only():
                attempt()
        finally:
            if interruptions:
                raise interruptions[0]


def _is_ordinary(case: Case) -> bool:
    return all(0.1 < x < 10 and x != 1 for _, x in case.inputs if isinstance(x, mpq))
