"""`Arrivals`: the items that the top level has, and those that it will get."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from ...arithmetic.certified import accuracy
from ...arithmetic.row import Row, objects
from ...guards.number_types import Value
from ...levels.window import Window


@dataclass(frozen=True)
class Arrivals:
    """The joint law of ``M`` and ``T``: a sum of ``parts`` in which they are independent."""

    parts: Sequence[tuple[Window, Window]]
    omitted: Value = 0

    @property
    def before(self) -> range:
        """The values of ``M``."""
        return range(min(m.first for m, _ in self.parts), max(m.last for m, _ in self.parts) + 1)

    @property
    def after(self) -> range:
        """The values of ``M + T``."""
        ends = [(m.first + t.first, m.last + t.last) for m, t in self.parts]
        return range(min(low for low, _ in ends), max(high for _, high in ends) + 1)

    @property
    def most(self) -> int:
        """The greatest ``T``."""
        return max(t.last for _, t in self.parts)

    def weighed(self, weights: Row) -> list[tuple[Window, Window]]:
        """The parts, with each ``M`` weighed by a row over `before`."""
        first = self.before.start
        return [
            (Window(m.first, m.row * weights.shifted(first - m.first)), t) for m, t in self.parts
        ]

    def expect(self, of_before: Row, of_after: Row) -> Value:
        """``E[f(M) g(M + T)]`` over the parts, for rows over `before` and `after`."""
        sums = (m.plus(t) for m, t in self.weighed(of_before))
        first = self.after.start
        return sum((law.row * of_after.shifted(first - law.first)).total() for law in sums)

    def midpoints(self) -> tuple[Arrivals, Value]:
        """The midpoints of the masses, and a ball around their ratios to the true ones.

        The mean of a function that is never negative is then the midpoints' times that ball, and
        the masses' errors take no part in what cancels on the way.
        """
        bits = min(accuracy(law.row.numerators) for part in self.parts for law in part)
        if not 8 < bits < float("inf"):
            return self, 1

        def midpoints(law: Window) -> Window:
            return Window(
                law.first, law.row.with_numerators(objects(arb(x).mid() for x in law.row))
            )

        parts = [(midpoints(m), midpoints(t)) for m, t in self.parts]
        return Arrivals(parts, self.omitted), arb(1, arb(2) ** (2 - int(bits)))
