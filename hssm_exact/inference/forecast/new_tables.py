"""The tables that further customers open in their groups, jointly with those that are there.

Given its number of tables, each group goes on independently, as a `Flat` count from that start. A
Dirichlet group ignores that number, and a new group has none. The other groups depend on it: their
new tables are a mixture, over the posterior of their numbers, of convolutions.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from flint import arb

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic, product
from ...counts.flat import Flat
from ...counts.total import total_of
from ...guards.clock import timed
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
        before, new = latent.likely_tables(ar), _independent(ar, groups)
        return Arrivals([(before, new)], before.omitted + new.omitted)
    assert latent.polynomials
    rows = [group.row or 0 for group in dependent]
    terms = latent.polynomials.posterior(ar, rows)
    keys = np.column_stack([terms.tables, *map(terms.tables_of, rows)])
    states, which = np.unique(keys, axis=0, return_inverse=True)
    masses = Window.gathered(which.ravel(), terms.values).row * (1 / terms.total)
    others = _independent(ar, [group for group in groups if not depends_on_tables(group)])
    omitted, likely = others.omitted, []
    least = arb(2) ** -ar.truncation_bits / len(states) if isinstance(ar, Balls) else None
    for (tables, *by_group), mass in zip(states.tolist(), masses, strict=True):
        if least is not None and mass < least:
            omitted += 0 if ar.is_zero(mass) else mass
        elif not ar.is_zero(mass):
            likely.append((tables, tuple(by_group), mass))
    mixture = _DependentGroups(ar, dependent, terms.evaluation.row_ar)
    further = sum(group.more for group in dependent)
    laws = sum(np.ptp(states[:, 1:], axis=0) + 1)
    products = (len(likely) + laws * further / 10) * min(further, 300)
    ar.foresee(
        "the law of the new tables",
        products=products / (10 if mixture.row_ar.in_doubles else 1),
        width=ar.width(future.tree.customers, *dependent[0].level.parameters),
    )
    by_tables = mixture.by_tables(likely)
    parts = [
        (Window.point(ar, m), law.plus(others).trimmed(ar, len(by_tables)))
        for m, law in sorted(by_tables.items())
    ]
    return Arrivals(parts, omitted + mixture.omitted() + sum(new.omitted for _, new in parts))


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
        self._ar, self._groups, self.row_ar = ar, groups, row_ar
        self._law = functools.cache(self._new_law)
        self._omitted: list[list[Value]] = [[] for _ in groups]

    def _new_law(self, first: int, tables: tuple[int, ...]) -> Window:
        """Of the groups from ``first`` on, with these ``tables``; but for what it omits."""
        if len(tables) > 1:
            return self._law(first, tables[:1]).plus(self._law(first + 1, tables[1:]))
        _, level, start, more = self._groups[first]
        count = Flat(level, more, Start(start.n, tables[0]))
        law = count.truncated(self.row_ar if more in _WORTH_DOUBLES else self._ar)
        law = law.trimmed(self._ar)
        self._omitted[first] += [] if law.is_complete else [arb(law.omitted).abs_upper()]
        return Window(law.first, self.row_ar.row(law.row))

    def omitted(self) -> Value:
        """A bound on what `by_tables` leaves out: for each group, the most that any law does."""
        return sum(max(masses, default=0) for masses in self._omitted)

    def by_tables(self, states: Sequence[tuple[int, tuple[int, ...], Value]]) -> dict[int, Window]:
        """For each number of tables in all, the masses of the new ones.

        A state has that number, those of the groups, and its mass. Convolving for each state would
        be slow. So the second half of the groups is summed out first, as a product of matrices,
        and the first half is convolved only with those sums.
        """
        half = len(self._groups) // 2
        by_rest: dict[int, dict[tuple[int, ...], dict[tuple[int, ...], Value]]] = {}
        for tables, by_group, mass in timed(states):
            head, tail = by_group[:half], by_group[half:]
            by_rest.setdefault(tables - sum(head), {}).setdefault(head, {})[tail] = mass
        found: dict[int, list[Window]] = defaultdict(list)
        for rest, by_head in by_rest.items():
            tails = sorted({tail for masses in by_head.values() for tail in masses})
            weights = [[masses.get(tail, 0) for tail in tails] for masses in by_head.values()]
            sums = self._mixed(weights, [self._law(half, tail) for tail in tails])
            for head, law in zip(by_head, sums, strict=True):
                found[rest + sum(head)].append(law.plus(self._law(0, head)) if head else law)
        merged = {m: product(laws, Window.merged) for m, laws in found.items()}
        return {m: Window(law.first, self._ar.row(law.row)) for m, law in merged.items()}

    def _mixed(self, weights: list[list[Value]], laws: list[Window]) -> list[Window]:
        """For each row of ``weights``, that mixture of the ``laws``."""
        places = range(min(law.first for law in laws), max(law.last for law in laws) + 1)
        rows = self.row_ar.mixtures(weights, [law.on(places) for law in laws])
        return [Window(places.start, row) for row in rows]
