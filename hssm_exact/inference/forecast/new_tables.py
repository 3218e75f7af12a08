"""The tables that further customers open in their groups, jointly with those that are there.

Given its number of tables, each group goes on independently, as a `Flat` count from that start. A
Dirichlet group ignores that number, and a new group has none. The other groups depend on it: their
new tables are a mixture, over the posterior of their numbers, of convolutions.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import arb

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic, product
from ...counts.flat import Flat
from ...counts.total import total_of
from ...guards.number_types import Value
from ...levels.level import Start
from ...levels.pitman_yor import dirichlet_theta
from ...levels.window import Window
from ...partitions.latent_tables import LatentTables
from ...partitions.polynomial.route import depends_on_tables
from ...partitions.route import Future, GrowingGroup
from .arrivals import Arrivals

_WORTH_DOUBLES = range(30, 5000)  # further customers in a dependent group


def arrivals(ar: Arithmetic, latent: LatentTables, future: Future) -> Arrivals:
    """The joint law of the tables that the top level has, and of those that it will get."""
    groups = future.growing(latent.counts)
    dependent = [group for group in groups if depends_on_tables(group)]
    if not dependent:
        before, new = latent.tables(ar, None).trimmed(ar), _independent(ar, groups)
        return Arrivals([(before, new)], before.omitted + new.omitted)
    assert latent.polynomials
    rows = [group.row or 0 for group in dependent]
    terms = latent.polynomials.posterior(ar, rows)
    keys = np.column_stack([terms.tables, *map(terms.tables_of, rows)])
    states, which = np.unique(keys, axis=0, return_inverse=True)
    masses = Window.gathered(which.ravel(), terms.values).row * (1 / terms.total)
    others = _independent(ar, [group for group in groups if not depends_on_tables(group)])
    omitted, by_tables = others.omitted, defaultdict(list)
    for (tables, *by_group), mass in zip(states.tolist(), masses, strict=True):
        if ar.is_zero(mass):
            continue
        if isinstance(ar, Balls) and mass * len(states) < arb(2) ** -ar.truncation_bits:
            omitted += mass
        else:
            by_tables[tables].append((mass, by_group))
    steps = 10 * sum(map(len, by_tables.values())) * min(sum(future.further), 300)
    row_ar = terms.evaluation.row_ar
    ar.afford(
        "the law of the new tables",
        products=steps / (10 if row_ar.in_doubles else 1),
        width=ar.width(future.tree.customers),
    )
    mixture = _DependentGroups(ar, dependent, row_ar).mixture
    parts = [
        (Window.point(ar, m), mixture(ways).plus(others).trimmed(ar, len(by_tables)))
        for m, ways in by_tables.items()
    ]
    return Arrivals(parts, omitted + sum(new.omitted for _, new in parts))


def _independent(ar: Arithmetic, groups: Sequence[GrowingGroup]) -> Window:
    """The tables that groups open which are not dependent. Equal groups are computed once."""
    if not groups:
        return Window.point(ar, 0)
    count, counts = functools.cache(Flat), []
    for _, level, start, more in groups:
        if dirichlet_theta(level):
            start = Start(start.n, min(start.k, 1))
        counts.append(count(level, more, start))
    return total_of(counts).truncated(ar).trimmed(ar)


class _DependentGroups:
    """The laws of the new tables of the dependent groups, from any numbers of tables.

    They are convolved as rows of ``row_ar``: that is ``ar``, or `FLOATS`.
    """

    def __init__(self, ar: Arithmetic, groups: Sequence[GrowingGroup], row_ar: Arithmetic) -> None:
        self._ar, self._groups, self._row_ar = ar, groups, row_ar
        self._law = functools.cache(self._new_law)

    def _new_law(self, i: int, tables: int) -> Window:
        _, level, start, more = self._groups[i]
        count = Flat(level, more, Start(start.n, tables))
        law = count.truncated(self._row_ar if more in _WORTH_DOUBLES else self._ar)
        law = law.trimmed(self._ar)
        return replace(law, row=self._row_ar.row(law.row))

    def mixture(self, ways: Sequence[tuple[Value, Sequence[int]]]) -> Window:
        """Each of the ``ways`` is a mass, and each group's number of tables."""
        laws = (
            product((self._law(*pair) for pair in enumerate(tables)), Window.plus).scaled(mass)
            for mass, tables in ways
        )
        law = product(laws, Window.merged)
        return replace(law, row=self._ar.row(law.row))
