"""Sums that leave out their lightest terms, and the loop that leaves out less until it suffices."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from flint import arb

from ..arithmetic.certified import Balls, accuracy
from ..arithmetic.interface import Arithmetic, Kind, Value
from ..arithmetic.precision import Formula, Precision, evaluate_all, read_precision
from ..guards import costs
from ..guards.errors import TooLargeError

#: A float64 result is certified to a relative error of ``2**-27``, which is below ``1e-8``.
FLOAT_BITS = 27
#: At this depth, what is left out is below the least positive double.
UNDERFLOW_DEPTH = 1120

#: Entering the compiled kernels. This price keeps small sums from having to load them.
LOADING = costs.calls(12_000)

_DOUBLES_REACH = 52  # bits; a goal beyond it is not worth a try in doubles
_LAST_PLACES = 2.0**-52  # of a logarithm, which its double does not hold anyway
_FIRST_DEPTH = 80
_DEEPEST = 1 << 24
_REMEMBERED = 6

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Pruned(Balls):
    """Balls, in sums that may leave out ``2**-depth`` of their weight and add a bound on it.

    With ``doubles``, a sum may run in floating point and add a bound on its rounding. A sum whose
    logarithm is wanted, and is known to be large, may have so many ``spare_bits`` fewer.
    """

    depth: int = 0
    doubles: bool = False
    spare_bits: int = 0


def depth_of(ar: Arithmetic) -> int | None:
    """How little ``ar`` lets a sum leave out; ``None`` for nothing."""
    if isinstance(ar, Pruned):
        return ar.depth
    return ar.bits if isinstance(ar, Balls) else None


def allows_doubles(ar: Arithmetic) -> bool:
    """Whether a result with a double's accuracy may be of use."""
    return isinstance(ar, Pruned) and ar.doubles


def to_the_tails(ar: Arithmetic) -> Arithmetic:
    """``ar``, deep enough for any double. A whole law would only waste a shallower try."""
    if isinstance(ar, Pruned) and ar.doubles:
        return replace(ar, depth=max(ar.depth, UNDERFLOW_DEPTH))
    return ar


class Memo(dict[Hashable, Any]):
    """The last few results. A pickle holds none of them."""

    def recall(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """The result under ``key``, computed if it is not there."""
        value = self.pop(key) if key in self else compute()
        self[key] = value
        if len(self) > _REMEMBERED:
            del self[next(iter(self))]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()


def evaluate_pruned(
    formula: Formula,
    precision: Precision,
    kind: Kind,
    *,
    float_bits: int = FLOAT_BITS,
    depth: int | None = None,
    logs: bool = False,
) -> list[Any]:
    """`evaluate_all`, for a formula whose sums can be pruned, or run in doubles.

    Doubles come first where they may reach the goal, and last where nothing else is affordable.
    A formula that knows the ``depth`` that it needs is not tried deeper at the same precision.
    The ``logs`` of values that are right to ``float_bits`` are right to as many binary places.
    """
    floats = read_precision(precision) == "float64"

    def pruned(ar: Arithmetic) -> list[Value]:
        if not isinstance(ar, Balls):
            return list(formula(ar))
        goal, spare = float_bits if floats else ar.goal, (ar.bits - ar.goal) // 2
        first = max(_FIRST_DEPTH, ar.goal + spare) if depth is None else depth + spare - 32
        short_of = functools.partial(_short_of, goal=goal, floats=floats, logs=logs)
        best: list[Value] = []
        refusal = None
        for doubles in (True, False) if goal <= _DOUBLES_REACH else (False, True):
            if doubles and goal > _DOUBLES_REACH and refusal is None:
                break
            tries = _deepening(formula, Pruned(ar.bits, ar.goal, ar.kind, first, doubles), short_of)
            try:
                for best, wide in itertools.islice(tries, None if depth is None else 1):
                    if not wide:
                        return [_rounded(x) for x in best] if floats else best
            except TooLargeError as error:
                refusal = refusal or error
        if refusal and (not best or accuracy(short_of(best)) < 4):
            raise refusal
        return best

    return evaluate_all(pruned, precision, kind)


def _deepening(
    formula: Formula, ar: Pruned, short_of: Callable[[list[Value]], list[arb]]
) -> Iterator[tuple[list[Value], list[arb]]]:
    """The values and the wide ones among them, at ever greater depths while that narrows those."""
    radius = arb("inf")
    while ar.depth < _DEEPEST:
        values = [x if isinstance(x, float) else ar.number(x) for x in formula(ar)]
        wide = short_of(values)
        yield values, wide
        earlier, radius = radius, sum((x.rad() for x in wide), arb(0)).mid()
        still_left_out = radius < arb(2) ** -ar.depth  # so light a term needs more depth to count
        if earlier.is_finite() and not 16 * radius < earlier and not still_left_out:
            return
        deeper = 4 * ar.depth
        ar = replace(
            ar, depth=UNDERFLOW_DEPTH if ar.depth < UNDERFLOW_DEPTH < 4 * deeper else deeper
        )


def _short_of(values: list[Value], goal: int, floats: bool, logs: bool) -> list[arb]:
    least, widest_log = arb(2) ** -1080, arb(2) ** -goal

    def is_wide(x: arb) -> bool:
        if floats and abs(x) < least:
            return False
        if floats and logs and not x.rad() < widest_log + abs(x) * _LAST_PLACES:
            return True
        return not x.is_finite() or x.rel_accuracy_bits() < goal

    return list(filter(is_wide, (arb(x) for x in values if not isinstance(x, float))))


def _rounded(value: Value) -> Value:
    """As a double, unless it is past their range, which `evaluate_all` reports."""
    double = float(arb(value))
    return value if math.isinf(double) else double
