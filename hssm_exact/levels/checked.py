"""Levels for a user's function, which hold each value to the axioms before it is used.

The addition rule says that a partition's probability is the sum of those of the partitions that
one more item can make of it. So if the rule holds, with no negative term, at each step of some
path from one item to a partition, then that partition's probability lies in [0, 1] and agrees with
the smaller sizes. Checking every partition would take far longer than most requests, so these
levels check such paths. They never ask the function about more items than the request has.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn, cast

from ..arithmetic.interface import Arithmetic, Kind
from ..combinatorics.partitions import shape_of
from ..guards.arguments import has_undefined_function, show
from ..guards.errors import UnsoundError
from ..guards.number_types import Value
from .gibbs import GibbsLevel
from .level import Blocks, EppfLevel, Level, as_probability, possible
from .protocol import FamilyProtocol, GibbsProtocol

if TYPE_CHECKING:
    from ..arithmetic.symbols import Symbols

_WHOLE_ROWS = 20  # up to so many items, every weight or shape is checked
_LONGEST_PATH = 2000  # items; past this, only the last step to each weight is checked


class CheckedGibbsLevel(GibbsLevel):
    """Here the rule is ``V(n, k) = (n - k σ) V(n + 1, k) + V(n + 1, k + 1)``.

    ``checked`` outlasts the level. It says up to how many items each path has been followed, by
    its number of blocks and by whether the arithmetic was exact.
    """

    def __init__(self, family: GibbsProtocol, checked: dict[tuple[int, bool], int]) -> None:
        super().__init__(family)
        self._checked_up_to, self._unchecked = checked, GibbsLevel(family)

    def _single(self, ar: Arithmetic, n: int, k: int) -> Value | None:
        if (ar, n, k) not in self._singles and self._unchecked.has_single_weights(ar):
            for blocks in (1, 2 ** (k.bit_length() - 1)):
                self._follow_path(ar, min(n, _LONGEST_PATH), blocks)
            if n > _WHOLE_ROWS:
                self._check_step(ar, n - 1, min(k, n - 1))
            self._singles[ar, n, k] = self._unchecked.weight(ar, n, k)
        return self._singles.get((ar, n, k))

    def _follow_path(self, ar: Arithmetic, n: int, blocks: int) -> None:
        """It opens so many ``blocks`` at once, a power of two, and then keeps to them."""
        done = max(self._checked_up_to.get((blocks, exact), 0) for exact in (True, ar.exact))
        if not done:
            _require_one(self, ar, self._unchecked.weight(ar, 1, 1))
        for m in range(max(done, 1 if blocks == 1 else _WHOLE_ROWS), n):
            for k in range(1, m + 1) if m < _WHOLE_ROWS else [min(blocks, m)]:
                self._check_step(ar, m, k)
        self._checked_up_to[blocks, ar.exact] = max(done, n)

    def _check_step(self, ar: Arithmetic, n: int, k: int) -> None:
        now, joined, opened = (
            self._unchecked.weight(ar, *place) for place in ((n, k), (n + 1, k), (n + 1, k + 1))
        )
        _require_rule(
            self, ar, n, f"k = {k}", now, [ar.number(n - k * self.sigma) * joined, opened]
        )


class CheckedEppfLevel(EppfLevel):
    """The path to a shape fills its blocks one after the other, from the largest down.

    A law uses all the shapes of a size. So among many items, the path is followed only to the first
    shape with each number of blocks, and the others are held to [0, 1] and to the law's sum.
    """

    def __init__(self, family: FamilyProtocol) -> None:
        super().__init__(family)
        self._steps: set[tuple[Arithmetic, Blocks]] = set()
        self._reached: set[tuple[Arithmetic, int, int]] = set()

    def _unchecked(self, ar: Arithmetic, sizes: Blocks) -> Value:
        return super().eppf(ar, sizes)

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        sizes = tuple(block_sizes)
        if (place := (ar, sum(sizes), len(sizes))) not in self._reached or place[1] <= _WHOLE_ROWS:
            self._follow_path(ar, _one_item_less(shape_of(sizes)))
            self._require_symmetry(ar, sizes)
            self._reached.add(place)
        return as_probability(ar, self._unchecked(ar, sizes))

    def predictive(self, ar: Arithmetic, sizes: Sequence[int]) -> list[Value]:
        shape = shape_of(sizes)
        now = possible(ar, self.eppf(ar, sizes), sizes)
        grown = self._checked_step(ar, shape, now)
        return [grown[size] / now for size in (*sizes, 0)]

    def _follow_path(self, ar: Arithmetic, shape: Blocks) -> None:
        """Check each step up to ``shape``, and the one from it; the fewest items first."""
        if (ar, (1,)) not in self._steps:
            _require_one(self, ar, self._unchecked(ar, (1,)))
        path = []
        while shape and (ar, shape) not in self._steps:
            path.append(shape)
            shape = _one_item_less(shape) if sum(shape) <= _LONGEST_PATH else (_LONGEST_PATH,)
        for shape in reversed(path):
            self._checked_step(ar, shape, self._unchecked(ar, shape))
            self._require_symmetry(ar, shape[::-1])
            self._steps.add((ar, shape))

    def _checked_step(self, ar: Arithmetic, shape: Blocks, now: Value) -> dict[int, Value]:
        """The values after one more item, by the size of the block that it joins."""
        blocks = Counter((*shape, 0))
        grown = {size: self._unchecked(ar, _grown(shape, size)) for size in blocks}
        terms = [times * grown[size] for size, times in blocks.items()]
        _require_rule(self, ar, sum(shape), f"block sizes {show(list(shape))}", now, terms)
        return grown

    def _require_symmetry(self, ar: Arithmetic, sizes: Blocks) -> None:
        shape = shape_of(sizes)
        if sizes != shape and _differ(ar, self._unchecked(ar, sizes), self._unchecked(ar, shape)):
            _refuse(self, f"symmetry fails between the block sizes {list(sizes)} and {list(shape)}")


def _one_item_less(shape: Blocks) -> Blocks:
    return shape[:-1] if shape[-1] == 1 else (*shape[:-1], shape[-1] - 1)


def _grown(shape: Blocks, size: int) -> Blocks:
    """With one more item in a block of this size; the size 0 stands for a new block."""
    if not size:
        return (*shape, 1)
    place = shape.index(size)
    return (*shape[:place], size + 1, *shape[place + 1 :])


def _require_one(level: Level, ar: Arithmetic, value: Value) -> None:
    if _differ(ar, value, ar.number(1)):
        _refuse(level, "the partition of one item must have probability 1")


def _require_rule(
    level: Level, ar: Arithmetic, n: int, place: str, now: Value, terms: list[Value]
) -> None:
    """A partition of ``n`` items has the value ``now``, and one more item gives the ``terms``."""
    if any(map(ar.is_negative, terms)):
        _refuse(level, f"a probability is negative at n = {n + 1}, one item after {place}")
    if _differ(ar, sum(terms), now):
        _refuse(level, f"the addition rule fails from n = {n} to n = {n + 1}, at {place}")


def _differ(ar: Arithmetic, a: Value, b: Value) -> bool:
    """Nothing is known of values that hold an undefined function, such as ``V(2, 1)``."""
    if Kind.SYMBOLIC in ar.kind and has_undefined_function(cast("Symbols", ar).expression(a - b)):
        return False
    return ar.differ(a, b)


def _refuse(level: Level, fault: str) -> NoReturn:
    raise UnsoundError(f"{level.family} is not a law on partitions: {fault}")
