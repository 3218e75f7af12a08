"""`Compound`: the number of blocks that a level makes of a random number ``M`` of items::

    P(K = k) = Σ_m P(M = m) P(K_m = k)

The level does that sum, by the cheapest of its `Level.mixtures`. Where the law of ``M`` is
truncated, each ``P(K = k)`` lacks at most the mass that was omitted, since ``P(K_m = k) <= 1``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls, accuracy, up_to
from ..arithmetic.interface import Arithmetic
from ..guards import costs
from ..guards.budget import cheapest, first_feasible, foresee, limit_memory
from ..guards.costs import FREE
from ..guards.errors import TooLargeError, UndecidedError
from ..guards.number_types import Value
from ..levels.level import Level, Mixture
from ..levels.pitman_yor import PitmanYorLevel
from ..levels.product import ProductLevel
from ..levels.window import LikelyRange, Window, size
from .count import Count, with_all_digits
from .flat import Flat
from .moment_bounds import bracket

_MANY_ITEMS = 2000  # likely values, from which a mean or a variance is first sought from moments


class Compound(Count):
    """The number of blocks that ``level`` makes of ``items``, which are at least one."""

    def __init__(self, items: Count, level: Level) -> None:
        high = level.most_blocks if items.high is None else level.count_range(items.high)[1]
        super().__init__(level.count_range(items.low)[0], high, items.kind | level.kind)
        self.items, self.level = items, level
        if isinstance(level, ProductLevel):
            self.has_doubles = items.has_doubles and level.suits_doubles

    def width(self, ar: Arithmetic) -> float:
        return self.items.width(ar) + ar.width(self.items.high or 1, *self.level.parameters)

    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        """From the truncated law of the items, unless ``ks`` need most of its support anyway."""
        items = self.items

        def whole_law() -> Window:
            return Window(items.low, items.masses(ar, items.support))

        def from_all() -> Window:
            return self._mixed(ar, items.support, whole_law, ks).enclosing(ks)

        def from_likely() -> Window:
            return self._lower_bounds(ar, ks).enclosing(ks)

        if items.high is None:
            return from_likely()
        if not items.is_truncated(ar) or 2 * ks[-1] >= items.high:
            return from_all()
        return with_all_digits(ar, from_likely, from_all, lambda law: law.row)

    def _lower_bounds(self, ar: Arithmetic, ks: range) -> Window:
        return self._mixed(ar, self.items.likely_places(ar), lambda: self.items.truncated(ar), ks)

    def _mixed(
        self, ar: Arithmetic, places: range, items: Callable[[], Window], ks: range
    ) -> Window:
        """The sum for ``ks``. The law of the ``items`` will lie about on ``places``."""

        def mixtures(places: range) -> list[Mixture]:
            reached = range(ks.start, min(ks.stop, places.stop))
            if not reached:
                return [(FREE, lambda _: Window(ks.start, ar.row([0])))]
            width = self.items.width(ar) if ar.exact else 0
            return list(self.level.mixtures(ar, places, reached, width))

        what = f"the law up to k = {ks[-1]}, over {places[-1]} tables,"
        limit_memory(what, 100 * size(ks), ar.advice)
        foresee(what, min(cost for cost, _ in mixtures(places)), ar.advice)
        law = items()
        methods = [(cost, functools.partial(mix, law)) for cost, mix in mixtures(law.places)]
        blocks = cheapest(what, methods, ar.advice)
        return Window(ks.start, blocks.on(ks), law.omitted + blocks.omitted)

    def _likely_range(self, ar: Balls) -> LikelyRange:
        if self.high is None:
            return super()._likely_range(ar)
        fewest, usual, most = (
            Flat(self.level, m).likely_range(ar) for m in self.items.likely_range(ar)
        )
        return LikelyRange(fewest.first, usual.centre, most.last)

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """Under a Pitman-Yor level they need only the items' law, or even just its moments."""
        level = self.level
        if self.high is not None and (law := self.known(ar, self.support)):
            return law.power_sums(order)
        if not isinstance(level, PitmanYorLevel):
            return self._moments_from_the_law(ar, order)
        if bounds := self._moments_from_moments(ar, level, order, persist=False):
            return bounds

        def from_bounds() -> list[Value]:
            if bounds := self._moments_from_moments(ar, level, order, persist=True):
                return bounds
            raise TooLargeError("the moments of the tables give no bounds")

        from_the_items = functools.partial(self._moments_from_the_items, ar, level, order)
        return first_feasible([from_the_items, from_bounds])

    def _moments_from_the_items(
        self, ar: Arithmetic, level: PitmanYorLevel, order: int
    ) -> list[Value]:
        n = size(self.items.likely_places(ar))
        width = 2 * ar.width(n, *level.parameters)
        cost = costs.numbers(steps=4 * n * order**2, products=n * order, width=width)
        foresee("a moment", cost, ar.advice)
        items = self.items.truncated(ar)
        return self._with_the_rest(ar, level.mix_moments(ar, items, order), items)

    def _moments_from_the_law(self, ar: Arithmetic, order: int) -> list[Value]:
        if not isinstance(ar, Balls) or not self.is_truncated(ar):
            return super().moments(ar, order)
        # Past the reach of doubles, whose roundings would count below as omitted mass.
        ar = Balls(ar.bits, max(ar.goal, 53), ar.kind)
        law = self._on_the_items_window(ar, order) if self.high is None else self.truncated(ar)
        items = self.items.truncated(ar)
        most = self.clip(items.last)
        sums = [law.with_omitted(x, most**r) for r, x in enumerate(law.power_sums(order))]
        return self._with_the_rest(ar, sums, items)

    def _on_the_items_window(self, ar: Balls, order: int) -> Window:
        """For an endless law: however long that window is, few blocks carry nearly all of it."""
        items = self.items.truncated(ar)
        last, noise = items.last, arb(items.omitted).abs_upper()
        for k_max in (2**i for i in range(6, 64)):
            law = self._lower_bounds(ar, range(self.low, k_max + 1))
            missing = arb(items.row.total() - law.row.total())
            if k_max >= last or missing * last**order < noise + 4 * missing.rad():
                break
        return Window(law.first, law.row, abs(missing))

    def _with_the_rest(self, ar: Arithmetic, sums: list[Value], items: Window) -> list[Value]:
        """Add what the event outside the items' window can contribute to each moment."""
        if items.is_complete or not isinstance(ar, Balls):
            return sums
        order, n = len(sums) - 1, items.last
        crude = self._with_remainder(sums, items) if self.high else None
        if crude and (self.items.high is None or accuracy(crude) >= ar.truncation_bits - 16):
            return crude
        whole = self.items.moments(ar, order)
        if isinstance(whole[-1], float):
            raise UndecidedError(
                f"moment {order} cannot be bounded: that of the tables is infinite"
            )
        beyond = [abs(x - y) for x, y in zip(whole, items.power_sums(order), strict=True)]
        # Counts are subadditive, so ||K_m|| <= (m/n + 1) ||K_n|| in every L^r.
        at_n: list[Value] = [n**r for r in range(order + 1)]
        if isinstance(self.level, PitmanYorLevel):
            at_n = self.level.moments(ar, n, order)
        return [
            sums[r] + up_to(at_n[r] * 2**r * (beyond[r] / n**r + beyond[0]))
            for r in range(order + 1)
        ]

    def _moments_from_moments(
        self, ar: Arithmetic, level: PitmanYorLevel, order: int, persist: bool
    ) -> list[Value] | None:
        """The first two moments from those of the items, by `bracket`, where items are many.

        Bounds that fall short of the goal are returned only if told to ``persist``.
        """
        items = self.items
        if not (isinstance(ar, Balls) and order in (1, 2) and items.has_closed_moments):
            return None
        if size(items.likely_places(ar)) < _MANY_ITEMS:
            return None
        known = functools.cache(items.moments)

        @functools.cache
        def functions(finer: Balls, m: mpq) -> list[Value]:
            if order == 1:
                return Flat(level, int(m)).moments(finer, 1)[1:]
            return level.alternating_moments(finer, int(m))

        goal = ar.goal if order == 1 else ar.aim + self._bits_cancelled(ar, level)
        sharper = Balls(ar.bits, goal, ar.kind)

        def expectation(i: int) -> Value:
            return bracket(
                sharper, known, lambda f, m: functions(f, m)[i], items.low, persist=persist
            )

        means = [expectation(i) for i in range(len(functions(ar, items.low)))]
        if accuracy(means) < (1 if persist else goal):
            return None
        return [1, means[0], level.second_moment(ar, means)] if order == 2 else [1, means[0]]

    def _bits_cancelled(self, ar: Balls, level: PitmanYorLevel) -> int:
        """About how many bits of the level's `alternating_moments` are lost in a variance."""
        usual = self.items.likely_range(ar).centre + 1
        greatest = sum(abs(arb(x)) for x in level.alternating_moments(ar, usual))
        ratio = greatest / arb(Flat(level, usual).variance(ar))
        return 4 + int(float(ratio.log()) / math.log(2)) if ratio > 1 else 4
