"""Programs that compute something else, and compute it well."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...arithmetic.workspace import nearest_double
from ...guards.errors import TooLargeError
from ..judging.comparison import Comparison
from ..quantities.columns import Input, Point
from ..quantities.conventions import CONVENTIONS
from ..quantities.quantity import Quantity
from ..quantities.truths import widened
from .effort import spare_effort

#: What a wrong program would give at a row.
Guess: TypeAlias = Callable[[Comparison], arb | float]

_DIGITS = 25
_PASSED_TRIED = 12
_TWINS = {
    "eppf": ("shape", "shape: these are the probabilities of shapes, not of one partition"),
    "partition": (
        "shape",
        "shape: these are the probabilities of all partitions with these counts, not of one",
    ),
    "shape": (
        "likelihood",
        "shape: these are the probabilities of one partition, not of its shape",
    ),
    "cdf": ("sf", "tail: these are P(K > k)"),
    "sf": ("cdf", "tail: these are P(K <= k)"),
}
_PAIRS = (("sigma", "theta"), ("gamma", "zeta"), ("sigma", "beta"), ("top", "bottom"))


def mistake(
    quantity: Quantity,
    failed: Sequence[Comparison],
    passed: Sequence[Comparison],
) -> str | None:
    """The first known mistake that gives the wrong values, and the right ones too."""
    rows = [*failed, *passed[:_PASSED_TRIED]]
    for text, guess in _guesses(quantity):
        with spare_effort():
            if _fits(rows, guess):
                return text
    return None


def _fits(rows: Sequence[Comparison], guess: Guess) -> bool:
    """Whether it misses few rows, and is far closer than the truth in enough of the failed ones."""
    hits = misses = tried = failures = 0
    for row in rows:
        try:
            guessed = guess(row)
        except TooLargeError:
            break
        except ValueError:
            if not row.passed:
                failures += 1
            continue
        tried += 1
        if not row.passed:
            failures += 1
        # Many mistakes give a 0 or an infinity, so those alone prove nothing.
        is_telling = not row.passed and not isinstance(row.value, float) and row.value != 0
        if not _is_close(row, guessed):
            misses += 1
        elif is_telling:
            hits += 1
        if misses > hits / 9 + 1:
            return False
    return hits > 0 and hits >= failures / 4 and misses <= tried / 10


def _is_close(row: Comparison, guessed: arb | float) -> bool:
    value = row.value
    if isinstance(guessed, float) or isinstance(value, float):
        return isinstance(value, float) and float(guessed) == value
    near = abs(value) * 1e-5 + (1e-300 if value == 0 else 0)
    if not row.passed and row.finite:
        near = near.min(abs(value - row.truth) / 100)
    return bool(abs(value - guessed) <= near)


def _as_single(value: mpq) -> mpq:
    with np.errstate(over="ignore"):
        single = float(np.float32(nearest_double(value)))
    return mpq(single) if math.isfinite(single) else value


def _guesses(quantity: Quantity) -> Iterator[tuple[str, Guess]]:
    yield (
        "inputs: these are right for the parameters as written, not as doubles; use "
        "--inputs decimal",
        _instead(quantity, lambda row: row.written),
    )
    yield "sign: the values have the wrong sign", lambda row: -row.truth
    for guesses in (_other_scales, _other_places, _other_parameters, _other_statistics):
        yield from guesses(quantity)


def _instead(
    quantity: Quantity,
    point: Callable[[Comparison], Point] = lambda row: row.point,
    k: Callable[[Comparison], int] = lambda row: row.k,
) -> Guess:
    return lambda row: widened(quantity.values(point(row), [max(0, k(row))], _DIGITS)[0])


def _changed(quantity: Quantity, column: str, change: Callable[..., Input]) -> Guess:
    return _instead(quantity, lambda row: {**row.point, column: change(row.point[column])})


def _other_scales(quantity: Quantity) -> Iterator[tuple[str, Guess]]:
    other_scale = _instead(replace(quantity, log=not quantity.log))
    if quantity.log:
        yield "log: these are the values, not their logarithms", other_scale
        yield "log: these logarithms are to base 10", lambda row: row.truth / math.log(10)
        yield "log: these logarithms are to base 2", lambda row: row.truth / math.log(2)
    else:
        yield "log: these are the logarithms, not the values", other_scale
    if quantity.subject is not None:
        return
    for name, convention in CONVENTIONS.items():
        if name != quantity.convention and (quantity.parameters or not convention.scale):
            topic = "sign" if {name, quantity.convention} == {"plain", "signed"} else "convention"
            text = f"{topic}: these are {convention.formula}; use --convention {name}"
            yield text, _instead(replace(quantity, convention=name))


def _other_places(quantity: Quantity) -> Iterator[tuple[str, Guess]]:
    def shifted(step: int) -> Guess:
        return _instead(quantity, k=lambda row: row.k + step)

    def mirrored(first: int) -> Guess:
        return _instead(quantity, k=lambda row: first + quantity.ks(row.point)[-1] - row.k)

    for step, sign in ((1, "+"), (-1, "-")):
        if quantity.by_k:
            yield f"k off by one: these are the values at k {sign} 1", shifted(step)
        if quantity.size_column == "n":
            guess = _changed(quantity, "n", lambda n, step=step: max(0, n + step))
            yield f"n off by one: these are the values at n {sign} 1", guess
    if quantity.by_k:
        for first in (1, 0):
            yield "reversed: each row runs backwards in k", mirrored(first)


def _other_parameters(quantity: Quantity) -> Iterator[tuple[str, Guess]]:
    def swapped(names: dict[str, str]) -> Guess:
        return _instead(quantity, lambda row: {c: row.point[names.get(c, c)] for c in row.point})

    for first, second in _PAIRS:
        swap = {first: second, second: first}
        names = {
            label: "_".join(swap.get(word, word) for word in label.split("_"))
            for label in quantity.parameters
        }
        if set(names.values()) == set(names) and any(a != b for a, b in names.items()):
            yield f"swapped: {first} and {second} are swapped", swapped(names)
    for label in quantity.parameters:
        if label.rpartition("_")[2] == "p":
            text = f"convention: these are for 1 - {label} in place of {label}"
            yield text, _changed(quantity, label, lambda p: 1 - p)
    for label in quantity.parameters:
        text = f"single precision: {label} was rounded to a 32-bit float"
        yield text, _changed(quantity, label, _as_single)


def _other_statistics(quantity: Quantity) -> Iterator[tuple[str, Guess]]:
    law, dash, statistic = quantity.name.rpartition("-")
    if statistic in _TWINS:
        twin, text = _TWINS[statistic]
        if twin == "likelihood" and quantity.size_column == "block_sizes":
            twin = "eppf"
        yield text, _instead(replace(quantity, name=law + dash + twin))
    if statistic == "variance" and not quantity.log:
        yield "root: these are standard deviations", lambda row: arb(row.truth).sqrt()
