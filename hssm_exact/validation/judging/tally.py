"""What is kept of any number of comparisons, in bounded memory and in whatever order they come."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...guards.errors import UndecidedError
from ..quantities.quantity import Quantity
from .comparison import BEYOND, Comparison

_WORST, _SAMPLED, _PLOTTED = 20, 60, 5000
_GOLDEN = (5**0.5 - 1) / 2


class FaultCount(NamedTuple):
    """Rows of one sort: the fewest customers among them, its first such row, and how many."""

    customers: int
    line: int
    text: str
    rows: int

    def joined(self, other: FaultCount | None) -> FaultCount:
        """Both together."""
        return min(self, other)._replace(rows=self.rows + other.rows) if other else self


def _sampling_key(row: Comparison) -> float:
    """A number in [0, 1) that is spread evenly over any regular pattern of rows."""
    return row.ordinal * _GOLDEN % 1


@dataclass
class Tally:
    """Counts of all rows, the worst of them, and even samples of those that pass and that fail.

    ``gaps`` holds the failures that are no ordinary number, by the text of what went wrong.
    """

    rows: int = 0
    failures: int = 0
    fewest_customers: float = math.inf
    worst: list[Comparison] = field(default_factory=list)
    failed: list[Comparison] = field(default_factory=list)
    passed: list[Comparison] = field(default_factory=list)
    dots: list[Comparison] = field(default_factory=list)
    gaps: dict[str, FaultCount] = field(default_factory=dict)
    remarks: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, quantity: Quantity, comparisons: Iterable[Comparison], among: int = 0) -> Tally:
        """Of some rows, which may be ``among`` a greater number."""
        rows = list(comparisons)
        failed = [row for row in rows if row.excess > 1]
        points = {id(row.point): row.point for row in rows}
        customers = {key: quantity.customers(point) for key, point in points.items()}
        share = 2 * _PLOTTED / max(among, len(rows), 1)
        plotted = [row for row in rows if _sampling_key(row) < share]
        tally = cls(len(rows), len(failed), min(customers.values(), default=math.inf), rows, failed)
        tally.passed = [row for row in plotted if row.passed]
        tally.dots = plotted
        tally.remarks.update(row.remark for row in rows if row.remark)
        for row in failed:
            if sort := _gap(row):
                faults = FaultCount(customers[id(row.point)], row.line, row.claim.text, 1)
                tally.gaps[sort] = faults.joined(tally.gaps.get(sort))
        tally._trim()
        return tally

    @property
    def notes(self) -> list[str]:
        """Each remark, with its number of rows."""
        return [f"{rows} {remark}" for remark, rows in sorted(self.remarks.items())]

    def require_evidence(self) -> None:
        """A 0 or an ``Inf`` beyond the doubles' range is no fault, but it is no evidence."""
        if not self.failures and self.remarks[BEYOND] == self.rows:
            raise UndecidedError(
                f"cannot tell: all {self.rows} true values lie outside the doubles' range, where "
                "any code gives 0 or Inf; add smaller sizes, or check the logarithms"
            )

    def add(self, other: Tally) -> None:
        """Take in other rows."""
        self.rows, self.failures = self.rows + other.rows, self.failures + other.failures
        self.fewest_customers = min(self.fewest_customers, other.fewest_customers)
        self.remarks.update(other.remarks)
        for name in ("worst", "failed", "passed", "dots"):
            getattr(self, name).extend(getattr(other, name))
        for sort, faults in other.gaps.items():
            self.gaps[sort] = faults.joined(self.gaps.get(sort))
        self._trim()

    def _trim(self) -> None:
        self.worst = heapq.nlargest(
            _WORST, self.worst, key=lambda row: (row.excess, row.relative_error, -row.ordinal)
        )
        self.failed = heapq.nsmallest(_SAMPLED, self.failed, key=_sampling_key)
        self.passed = heapq.nsmallest(_SAMPLED, self.passed, key=_sampling_key)
        self.dots = heapq.nsmallest(_PLOTTED, self.dots, key=_sampling_key)


def _gap(row: Comparison) -> str:
    if isinstance(row.value, float):
        return row.claim.fault or str(row.value)
    return "0" if row.value == 0 else ""
