"""Every call that a probe has made, beside the truth."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...guards.budget import planned_seconds, steps_under
from ...guards.errors import InputError, TooLargeError, UndecidedError
from ..judging.claims import Claim
from ..judging.comparison import Comparison, Law, compare
from ..judging.tolerances import Tolerance
from .cases import Case
from .space import Space

#: Asks the code under test about some cases. It gives the claims of each process that it ran.
Ask = Callable[[Sequence[Case]], Iterable[Iterable[tuple[Case, Claim]]]]

_SHARE_OF_BUDGET = 1 / 60  # for one true value, since a probe needs a thousand or more


class Trial(NamedTuple):
    """A case with its worst answer, and the largest and the last case that came before that."""

    case: Case
    row: Comparison
    before: tuple[Case, ...]


class Trials:
    """Asks about cases, and keeps each one's worst answer.

    Attributes
    ----------
    inconsistent
        The cases that got both a right and a wrong answer.
    skipped
        Why cases were not judged, with a count for each reason.
    """

    def __init__(self, space: Space, tolerance: Tolerance, ask: Ask, remembers: bool) -> None:
        self.space, self.tolerance, self._ask, self._remembers = space, tolerance, ask, remembers
        self.by_case: dict[Case, Trial] = {}
        self.inconsistent: set[Case] = set()
        self.skipped: Counter[str] = Counter()
        self.calls = 0
        self.refusal: ValueError | None = None
        self.progress: Callable[[int, int], None] = lambda done, total: None
        self._judged: dict[tuple[Case, str], Comparison | None] = {}
        self._asked: set[Case] = set()
        self._before: tuple[Case, ...] = ()

    @property
    def failures(self) -> list[Trial]:
        """The cases with a wrong answer, the simplest first."""
        failed = (trial for trial in self.by_case.values() if not trial.row.passed)
        return sorted(failed, key=lambda trial: trial.case.complexity())

    @property
    def gross_failures(self) -> list[Trial]:
        """The failures whose error is of the order of the largest, or past a thousandth."""
        failures = self.failures
        largest = max((trial.row.error for trial in failures), default=0)
        return [trial for trial in failures if trial.row.error >= min(largest, 1) / 1000]

    def untried(self, cases: Iterable[Case]) -> list[Case]:
        """Those that got no answer yet, each once."""
        return [case for case in dict.fromkeys(cases) if case not in self._asked]

    def run(self, cases: Iterable[Case], again: bool = False) -> None:
        """Ask about the cases in order: about the new ones only, unless ``again``."""
        wanted = list(cases) if again else self.untried(cases)
        for answers in self._ask(wanted):
            if not self._remembers:
                self._before = ()
            for case, claim in answers:
                self._record(case, claim)
                self.progress(self.calls, 0)

    def _record(self, case: Case, claim: Claim) -> None:
        self.calls += 1
        self._asked.add(case)
        if (case, claim.text) not in self._judged:
            self._judged[case, claim.text] = self._judge(case, claim)
        row, earlier = self._judged[case, claim.text], self.by_case.get(case)
        if row and earlier and row.passed != earlier.row.passed and _differ(row, earlier.row):
            self.inconsistent.add(case)
        if row and (earlier is None or row.excess > earlier.row.excess):
            self.by_case[case] = Trial(case, row, tuple(dict.fromkeys(self._before)))
        largest = self._before[0] if self._before else case
        if case.customers > largest.customers:
            largest = case
        self._before = largest, case

    def _judge(self, case: Case, claim: Claim) -> Comparison | None:
        law = Law(case.point, [(self.calls, self.calls, case.k, claim)])
        try:
            with steps_under(planned_seconds() * _SHARE_OF_BUDGET):
                (row,) = compare(
                    self.space.quantity, self.tolerance, [law], self.space.doubles, "call"
                )
        except (InputError, TooLargeError, UndecidedError) as error:
            self.refusal = self.refusal or error
            undefined = isinstance(error, InputError)
            self.skipped[
                "have no true value" if undefined else "have a true value out of reach"
            ] += 1
            return None
        declined = claim.fault.startswith("raise") or (
            claim.value != claim.value and not claim.fault
        )
        if declined and math.isinf(float(row.truth)):
            self.skipped["gave an error or NaN where the true value is no finite double"] += 1
            return None
        return row


def _differ(one: Comparison, other: Comparison) -> bool:
    """Whether two answers differ by more than a sum's order could explain."""
    return max(one.excess, other.excess) > 2
