"""The number of clusters that meet a condition on which groups they have customers in.

Only the groups' numbers of tables matter to it. A set of groups is written as the bits of a number.

*The mean* needs no law. Let ``u_i`` be 1 if a cluster misses group ``i``, and else 0. The condition
is a polynomial in these, and one less a product of them says that the cluster is seen in some of
those groups. So the mean is a sum, with signs, of mean numbers of clusters in sets of groups.
"""

import functools
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic, Kind
from ...guards import costs
from ...guards.budget import first_feasible, foresee
from ...guards.clock import timed
from ...guards.number_types import Value
from ...levels.atoms import AtomLevel
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import PitmanYorLevel
from ...levels.tree import Node
from ...levels.window import Window
from ..compound import Compound
from ..count import Count
from ..flat import FLOAT_BITS
from ..hierarchy import count_blocks
from ..listing import Listing, price_seated, seated
from ..total import total_of
from .by_counts import ADVICE, QUICK, THE_LAW, CountWhere
from .shared import none_shared, shared_in_doubles, suits_doubles
from .two_groups import BOTH, two_group_law

_FEW_TERMS = 1000


class ByPresence(CountWhere):
    """A cluster is counted if the set of its groups is among the ``presences``."""

    def __init__(self, tree: Node, presences: Sequence[int]) -> None:
        root = tree.by_value()
        kept = [i for i, group in enumerate(root.children) if group.customers]
        self._top, counts = root.level, {x: count_blocks(x) for x in set(root.children)}
        self._tables = [counts[root.children[i]] for i in kept]
        self._presences = {
            sum((x >> i & 1) << place for place, i in enumerate(kept))
            for x in presences
            if x.bit_count() == sum(x >> i & 1 for i in kept)
        }
        super().__init__(tree, *self._range())
        self.high_is_sharp = tree.allows_any_partition and self._presences == {2 ** len(kept) - 1}
        is_shared = self._presences == {BOTH} and len(kept) == 2
        self._peeled = self._top if is_shared and isinstance(self._top, PitmanYorLevel) else None
        if self._peeled:
            self.float_bits = FLOAT_BITS

    def _range(self) -> tuple[int, int]:
        """A cluster takes a table of each of its groups; some group may have no other cluster."""
        if not self._presences:
            return 0, 0
        tables, groups = [x.high or 0 for x in self._tables], range(len(self._tables))
        fewest, most = self._top.count_range(sum(tables))
        if most == 1:
            certain = int(2 ** len(tables) - 1 in self._presences)
            return certain, certain
        in_all = functools.reduce(operator.and_, self._presences)
        smallest = min(x.bit_count() for x in self._presences)
        bounds = [most, sum(tables) // smallest, *(tables[i] for i in groups if in_all >> i & 1)]
        if smallest > 1:
            bounds.append((sum(tables) - fewest) // (smallest - 1))
        with_each = (sum(x >> i & 1 for x in self._presences) for i in groups)
        return int(2 ** (len(tables) - 1) in with_each), min(bounds)

    def _law_routes(self, ar: Arithmetic) -> Iterator[Callable[[], Window]]:
        if self._peeled and isinstance(ar, Balls) and suits_doubles(ar, self._peeled):
            yield functools.partial(shared_in_doubles, ar, self._peeled, self._tables, self.high)
        yield functools.partial(self._by_listing, ar)
        if len(self._tables) == 2 and isinstance(self._top, GibbsLevel):
            yield functools.partial(
                two_group_law, ar, self._top, self._tables, self._presences, self.high
            )

    def _by_listing(self, ar: Arithmetic) -> Window:
        tables = [x.high or 0 for x in self._tables]
        parts = functools.reduce(lambda so_far, n: min(so_far * (n + 1), 1e40), tables, 1.0)
        cost = price_seated(ar, self._top, sum(tables), parts, min(3 * parts * sum(tables), 1e40))
        foresee(THE_LAW, cost, f"ask for the mean, or {ADVICE}")
        by_group = (
            Listing([(1 << i,) * k for k in count.support], count.masses(ar, count.support))
            for i, count in enumerate(self._tables)
        )
        received = functools.reduce(Listing.beside, by_group)
        blocks = seated(ar, self._top, received, operator.or_, lambda x: int(x in self._presences))
        return self._counted(blocks)

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        return self._or_at_zero(ar, ks, functools.partial(super().entries, ar, ks), upper=False)

    def tails(self, ar: Arithmetic, ks: Sequence[int], upper: bool) -> list[Value]:
        return self._or_at_zero(ar, ks, functools.partial(super().tails, ar, ks, upper), upper)

    def _or_at_zero(
        self,
        ar: Arithmetic,
        ks: Sequence[int],
        from_the_law: Callable[[], list[Value]],
        upper: bool,
    ) -> list[Value]:
        """The chance that no cluster is shared takes far less than the law."""
        top = self._peeled
        if any(ks) or not (top and isinstance(ar, Balls) and ar.can_truncate):
            return from_the_law()

        def alone() -> list[Value]:
            chance = none_shared(ar, top, self._tables)
            return [1 - chance if upper else chance] * len(ks)

        return first_feasible([from_the_law, alone], QUICK)

    def _moment_routes(self, ar: Arithmetic, order: int) -> Iterator[Callable[[], list[Value]]]:
        if order == 1 and Kind.ESTIMATE not in ar.kind:  # it would cancel an estimate's digits
            yield lambda: [1, self._mean(ar)]

    def _mean(self, ar: Arithmetic) -> Value:
        """Equal groups are one object, so their sets are counted once."""
        if isinstance(ar, Balls):  # all the bits of a double, though the law in doubles has fewer
            ar = Balls(ar.bits, max(ar.goal, 64), ar.kind)
        distinct = list(dict.fromkeys(self._tables))
        polynomial: Counter[tuple[int, ...]] = Counter()
        for presence in self._presences:
            terms = Counter[tuple[int, ...]]({(): 1})
            for i, count in enumerate(self._tables):
                is_present, variable = presence >> i & 1, distinct.index(count)
                sign = -1 if is_present else 1
                missed = {tuple(sorted((*x, variable))): sign * c for x, c in terms.items()}
                terms = terms if is_present else Counter()
                terms.update(missed)
                if len(terms) > _FEW_TERMS:
                    cost = costs.calls(1e4 * 2.0 ** min(len(distinct), 200))
                    foresee("the mean over all sets of groups", cost, ADVICE)
            polynomial.update(terms)
        means = (
            self._clusters([distinct[i] for i in groups]).moments(ar, 1)[1] * -times
            for groups, times in timed(polynomial.items())
            if groups and times
        )
        return sum(means, ar.number(0))

    def _clusters(self, tables: list[Count]) -> Count:
        """The number of clusters in the groups with these ``tables``."""
        if not isinstance(self.tree.level, AtomLevel):
            return Compound(total_of(tables), self._top)
        return Compound(Compound(total_of(tables), self.tree.children[0].level), self.tree.level)
