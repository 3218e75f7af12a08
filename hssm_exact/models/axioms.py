"""The check that a function is an EPPF."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..arithmetic.interface import Arithmetic
from ..arithmetic.precision import always_exact, evaluate_all
from ..combinatorics.partitions import shape_of, shapes
from ..guards.arguments import read_integer, show
from ..guards.budget import foresee
from ..guards.errors import InputError
from ..guards.number_types import Value
from ..levels.checked import CheckedEppfLevel, CheckedGibbsLevel
from ..levels.level import EppfLevel, Level
from .family import Family

Sizes = tuple[int, ...]


@dataclass(frozen=True)
class Violation:
    """Where a function fails to be an EPPF: under ``rule``, ``found`` should equal ``expected``."""

    rule: str
    block_sizes: Sizes
    found: Any
    expected: Any

    def __str__(self) -> str:
        return (
            f"{self.rule} fails at block sizes {list(self.block_sizes)}: "
            f"{show(self.found)} instead of {show(self.expected)}"
        )


@always_exact()
def check_eppf(family: Family, *, up_to: int = 7) -> Violation | None:
    """Check ``family`` for normalisation, sign, symmetry and the addition rule.

    Every partition of up to ``up_to`` items is tried.

    Returns the first violation, the fewest items first, or ``None``. Rational and symbolic values
    are compared exactly, balls by overlap, and estimates to nine digits.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> hx.check_eppf(hx.Gnedin(gamma=3, zeta=10)) is None
    True
    >>> print(hx.check_eppf(hx.Gibbs(sigma=0, weight=lambda n, k: 1)))
    the addition rule fails at block sizes [1]: 2 instead of 1
    """
    if not isinstance(family, Family):
        raise InputError(f"family must be a family, such as CustomEPPF(g), got {show(family)}")
    up_to, level = read_integer(up_to, "up_to", least=1), family._level
    if isinstance(level, CheckedEppfLevel | CheckedGibbsLevel):  # they would raise at a fault
        level = EppfLevel(family)
    foresee(
        f"a check up to {up_to} items",
        level.price_eppf([up_to]) * 2.0 ** min(up_to, 200),
    )
    place: list[Any] = []

    def formula(ar: Arithmetic) -> list[Value]:
        for rule, sizes, found, expected in _conditions(ar, level, up_to):
            if ar.differ(found, expected):
                place[:] = rule, sizes
                return [found, expected]
        return []

    values = evaluate_all(formula, None, level.kind)
    return Violation(place[0], place[1], *values) if values else None


def _conditions(
    ar: Arithmetic, level: Level, up_to: int
) -> Iterator[tuple[str, Sizes, Value, Value]]:
    known: dict[Sizes, Value] = {(1,): level.eppf(ar, (1,))}
    yield "normalisation", (1,), known[(1,)], ar.number(1)
    for n in range(2, up_to + 1):
        for shape in shapes(n):
            known[shape] = value = level.eppf(ar, shape)
            if ar.is_negative(value):
                yield "non-negativity", shape, value, ar.number(0)
        for order in _compositions(n):
            yield "symmetry", order, level.eppf(ar, order), known[shape_of(order)]
        for shape in shapes(n - 1):
            grown = [(*shape[:i], size + 1, *shape[i + 1 :]) for i, size in enumerate(shape)]
            total = sum(known[shape_of(sizes)] for sizes in (*grown, (*shape, 1)))
            yield "the addition rule", shape, total, known[shape]


def _compositions(n: int) -> Iterator[Sizes]:
    for cuts in range(n):
        for inner in itertools.combinations(range(1, n), cuts):
            yield tuple(b - a for a, b in itertools.pairwise((0, *inner, n)))
