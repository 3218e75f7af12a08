"""One input of a probe, how simple it is, and the inputs near it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from ...guards.arguments import read_rational
from ...guards.nesting import flattened
from ..quantities.columns import Input, Point
from .picking import DECADES

_ROUND = (0, 1, 0.5, 2, 0.25, 0.75, -1, -0.5, -0.25)


class Case(NamedTuple):
    """The ``inputs`` by column, ``k`` (0 for a quantity without it), and how many customers."""

    inputs: tuple[tuple[str, Input], ...]
    k: int
    customers: int

    @property
    def point(self) -> Point:
        """The inputs as a mapping."""
        return dict(self.inputs)

    def complexity(self) -> tuple[float, ...]:
        """Fewer customers are simpler; then shorter lists, fewer digits, and values nearer 1."""
        numbers = [_complexity(x) for _, x in self.inputs if isinstance(x, mpq)]
        entries = [n for _, x in self.inputs if isinstance(x, tuple) for n in flattened(x)]
        digits, distance = (sum(pair[i] for pair in numbers) for i in (0, 1))
        return self.customers, len(entries), sum(entries), digits, distance, self.k


def _complexity(value: mpq) -> tuple[int, float]:
    if value == 0:
        return 0, 0
    mantissa = repr(float(value)).partition("e")[0].replace(".", "").strip("-0")
    return len(mantissa), abs(math.log10(abs(float(value)))) + (0.1 if value < 0 else 0)


def refilled(nested: object, entries: Iterable[object]) -> Input:
    """Tuples that nest as ``nested`` does, with ``entries`` in the places of its numbers."""
    source = iter(entries)

    def copy(part: object) -> object:
        return tuple(map(copy, part)) if isinstance(part, tuple | list) else next(source)

    return copy(nested)


def simpler(column: str, value: Input) -> Sequence[Input]:
    """Simpler values for one input, the simplest first, and then the value itself."""
    if column == "group":
        return [value]
    if isinstance(value, tuple):
        lists = {tidy for x in _shorter(value) if (tidy := _tidied(column, x))} - {value}
        return [*sorted(lists, key=lambda x: (sum(flattened(x)), len(str(x)), str(x)))[:200], value]
    if isinstance(value, int):
        steps = [2**j for j in range(value.bit_length())]
        sixteenths = (value * j // 16 for j in range(17))
        return sorted({*steps, *(value - step for step in steps), *sixteenths})
    x = float(value)
    powers = [10.0**e for e in range(-DECADES, DECADES + 1)]
    doubles = [*_ROUND, *(float(f"{x:.{places}e}") for places in range(16))]
    doubles += [math.copysign(power, x) for power in powers] + [
        1 - p for p in powers if p < 1 < 2 * x
    ]
    options = {read_rational(double, column) for double in doubles if math.isfinite(double)}
    plainer = (y for y in options if _complexity(y) < _complexity(value))
    return [*sorted(plainer, key=lambda y: (_complexity(y), y)), value]


def _shorter(nested: tuple[Input, ...]) -> Iterator[tuple[Input, ...]]:
    """With a part left out, with all entries lowered, or with one."""
    yield from (nested[: len(nested) // 2], nested[len(nested) // 2 :])
    yield from (nested[:i] + nested[i + 1 :] for i in range(min(len(nested), 12)))
    entries = list(flattened(nested))
    yield refilled(nested, ((n + 1) // 2 for n in entries))
    for i in sorted(range(len(entries)), key=lambda i: -entries[i])[:8]:
        for lower in simpler("", entries[i])[:-1]:
            yield refilled(nested, [*entries[:i], lower, *entries[i + 1 :]])


def _tidied(column: str, nested: tuple[Input, ...]) -> tuple[Input, ...] | None:
    """Without the clusters that have lost all their customers."""
    if column not in ("block_sizes", "counts") or not nested:
        return nested or None

    def rows(part: tuple[Input, ...]) -> list[tuple[int, ...]]:
        return (
            [row for inner in part for row in rows(inner)] if isinstance(part[0], tuple) else [part]
        )

    def kept(part: tuple[Input, ...]) -> tuple[Input, ...]:
        if isinstance(part[0], tuple):
            return tuple(map(kept, part))
        return tuple(n for n, is_used in zip(part, used, strict=True) if is_used)

    used = [any(cluster) for cluster in zip(*rows(nested), strict=True)]
    return kept(nested) if any(used) else None


def nearby(column: str, value: Input) -> Sequence[Input]:
    """The value itself, and then others ever further from it, on both sides."""
    factors = [2.0 ** (side * step) for step in (0.1, 0.5, 1, 2, 4, 8, 16) for side in (1, -1)]
    if column == "group" or isinstance(value, tuple):
        return [value]
    if isinstance(value, int):
        moved = [value + 1, value - 1, *(round(value * factor) for factor in factors)]
        return list(dict.fromkeys([value, *(n for n in moved if n >= 0)]))
    x, doubles = float(value), []
    for factor in factors:
        for edge in (0, 1) if 0.5 < x < 1 else (0,):
            distance = float(f"{(x - edge) * factor:.2e}")
            if 10.0**-DECADES <= abs(distance) <= 10.0**DECADES:
                doubles.append(edge + distance)
    return list(dict.fromkeys([value, *(read_rational(double, column) for double in doubles)]))
