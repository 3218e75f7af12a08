"""`Level`: what the algorithms can do with one family, knowing only its EPPF."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import UNKNOWN_SIZE, ExactSize, evaluate_all
from ..arithmetic.rationals import RATIONALS
from ..arithmetic.row import Row
from ..combinatorics.partitions import about_how_many_shapes, partitions_with_shape, shapes
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.errors import InputError, UnsoundError
from ..guards.number_types import Parameter, Value
from .protocol import FamilyProtocol
from .tail_bounds import TailBounds
from .window import Window

#: All that a level needs to know of some blocks. Its length is their number.
Blocks = tuple[int, ...]
#: A cost, and a function from the law of a number of items to the law of their blocks.
Mixture = tuple[Cost, Callable[[Window], Window]]


class Start(NamedTuple):
    """A level has seated ``n`` items in ``k`` blocks already. The prior starts from none."""

    n: int = 0
    k: int = 0


EMPTY = Start()
IMPOSSIBLE = "the counts have probability 0 under this model"
NO_LAW = (
    "a probability lies outside [0, 1], so a family of your own is not a law on partitions; "
    "hx.check_eppf finds the first fault"
)


def possible(ar: Arithmetic, probability: Value, block_sizes: Sequence[int] = ()) -> Value:
    """The probability of what a law is conditional on, unless it is 0."""
    if ar.is_zero(probability):
        raise InputError(
            f"block_sizes {list(block_sizes)} have probability 0 under this family"
            if block_sizes
            else IMPOSSIBLE
        )
    return probability


def as_probability(ar: Arithmetic, value: Value) -> Value:
    """The last guard on a result. An estimate that rounding has taken past 0 or 1 is put back."""
    if Kind.SYMBOLIC in ar.kind or not (value < 0 or value > 1):
        return value
    end = ar.number(0 if value < 0 else 1)
    if ar.differ(1 + value, 1 + end):
        raise UnsoundError(NO_LAW)
    return end


class Level(ABC):
    """A rule that sorts any number ``n`` of items into ``K_n`` blocks, exchangeably.

    The methods here follow from `eppf` by their definitions, and subclasses replace them with
    quicker formulas. A level of a user's family serves one request, so what it remembers is never
    stale.
    """

    def __init__(
        self, family: object, parameters: Sequence[Parameter], kind: Kind, most_blocks: int | None
    ) -> None:
        self.family, self.parameters = family, tuple(parameters)  # the first, for messages
        self.kind, self.most_blocks = kind, most_blocks

    def count_range(self, n: int) -> tuple[int, int]:
        """Bounds on ``K_n``."""
        return min(n, 1), min(n, self.most_blocks or n)

    @abstractmethod
    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        """The probability of one partition with these block sizes."""

    def predictive(self, ar: Arithmetic, sizes: Sequence[int]) -> list[Value]:
        """The chance that the next item joins each block, then that it opens a new one."""
        now = possible(ar, self.eppf(ar, sizes), sizes)
        grown = [(*sizes[:i], size + 1, *sizes[i + 1 :]) for i, size in enumerate(sizes)]
        return [self.eppf(ar, after) / now for after in (*grown, (*sizes, 1))]

    def predictive_floats(self, n: int) -> tuple[Callable[[Blocks], np.ndarray], Cost]:
        """`predictive` in doubles for up to ``n`` items, and the price of a call."""
        return partial(_predictive_floats, self), self.price_eppf([n]) * (2 + n**0.5)

    def splits(self, ar: Arithmetic, n: int) -> list[tuple[Blocks, Value]]:
        """The ways to split ``n >= 1`` items, with their weights."""
        return [(shape, partitions_with_shape(shape)) for shape in shapes(n)]

    def one_block(self, ar: Arithmetic, n: int) -> tuple[Blocks, Value]:
        """The one of the `splits` that keeps the items together."""
        return (n,), 1

    def eppf_factor(self, ar: Arithmetic, n: int, blocks: Blocks) -> Value:
        """What turns the weight of `splits` of ``n`` items in all into a probability."""
        return self.eppf(ar, sorted(blocks, reverse=True))

    def masses(self, ar: Arithmetic, n: int, ks: range, start: Start = EMPTY) -> Window:
        """``P(K_n = k)`` for at least ``ks``. Only a Gibbs level can go on from a ``start``."""
        assert start == EMPTY
        cost, mix = next(self.mixtures(ar, range(n, n + 1), ks, 0))
        foresee(f"the law of the blocks among {n} items", cost, ar.advice)
        return mix(Window.point(ar, n))

    def tail_bounds(self, n: int, start: Start = EMPTY) -> TailBounds | None:
        """Bounds on the tails of `masses`, if they are known."""
        return None

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        """The ways to ``Σ_m P(M = m) P(K_m = k)`` for at least ``ks``: the sum in Proposition 6.

        ``M`` lies among ``items``, which start at 1 or later. Its masses take ``width`` bits each.
        """
        n = items[-1]
        cost = self.price_eppf([n]) * (about_how_many_shapes(n) * (1 + n**0.5))
        yield cost, partial(self._mix_by_shapes, ar, ks[-1])

    def _mix_by_shapes(self, ar: Arithmetic, k_max: int, items: Window) -> Window:
        law = ar.row([0])
        for n, chance in zip(items.places, items.row, strict=True):
            if ar.is_zero(chance):
                continue
            masses = [ar.number(0)] * (k_max + 1)
            for shape in shapes(n):
                if len(shape) <= k_max:
                    masses[len(shape)] += self.eppf(ar, shape) * partitions_with_shape(shape)
            law += self._checked(ar, ar.row(masses), n) * chance
        return Window(0, law.head(k_max + 1))

    def _checked(self, ar: Arithmetic, law: Row, n: int, first: int = 0) -> Row:
        """The law of ``K_n`` from ``first`` on, unless it shows that the family is no law."""
        whole = first <= 1 and first + len(law) > n and Kind.SYMBOLIC not in ar.kind
        if any(map(ar.is_negative, law.numerators)) or (whole and ar.differ(law.total(), 1)):
            raise UnsoundError(
                f"{self.family} is not a law on partitions of {n} items: the probabilities must "
                "be at least 0 and sum to 1; hx.check_eppf finds the first fault"
            )
        return law

    def eppf_size(self, n: int) -> ExactSize:
        """Of an exact `eppf` of ``n`` items."""
        is_rational = self.kind is Kind.RATIONAL
        return ExactSize(1, RATIONALS.width(n, *self.parameters)) if is_rational else UNKNOWN_SIZE

    def predictive_size(self, n: int) -> ExactSize:
        """Of an exact `predictive` after ``n`` items."""
        return self.eppf_size(n)

    def price_eppf(self, block_sizes: Sequence[int]) -> Cost:
        """Of one `eppf`, for sums that call it often."""
        return costs.calls(30 + sum(block_sizes))

    def about_how_many_splits(self, n: int) -> float:
        """The length of `splits`."""
        return about_how_many_shapes(n)


class EppfLevel(Level):
    """A family of which only the EPPF is known."""

    family: FamilyProtocol

    def __init__(self, family: FamilyProtocol) -> None:
        super().__init__(family, family._parameters, family._kind, family._most_blocks)

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return ar.number(self.family._eppf(ar, block_sizes))


def _predictive_floats(level: Level, sizes: Blocks) -> np.ndarray:
    return np.array(evaluate_all(lambda ar: level.predictive(ar, sizes), "float64", level.kind))
