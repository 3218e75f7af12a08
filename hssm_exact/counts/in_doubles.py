"""float64 results from the law of a count in `Doubles`, where that is quicker than balls.

*The bound,* in roundings for ``n`` customers. A flat law has ``5 n`` in its Stirling numbers and
at most ``4 n`` in its weights. A convolution adds the length of the shorter factor to the roundings
of both; so adding ``g`` groups by halves adds at most ``n/2`` for each of ``⌈log₂ g⌉`` rounds, and
one for each group. A level above them adds ``12 n`` (`ProductLevel._mix_in_doubles`), and a tail's
sum ``n``. docs/precision.md has the totals, and the rows count their own as they go.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from gmpy2 import mpq

from ..arithmetic.workspace import nearest_double, working_precision
from ..guards.budget import first_feasible
from .count import Count

if TYPE_CHECKING:
    from ..arithmetic.doubles import Doubles

_Result = TypeVar("_Result")
_QUICK = 0.05  # estimated seconds; a single value is worth a row up to here


def doubles_or_balls(
    count: Count,
    k_max: int | None,
    by_doubles: Callable[[Doubles], _Result],
    by_balls: Callable[[], _Result],
) -> _Result:
    """The answer from the law up to ``k_max`` in doubles, or from balls, which skip more."""
    if k_max is None or k_max >= 2**31 or count.low == count.high or not count.has_doubles:
        return by_balls()
    from ..arithmetic.doubles import FLOATS

    def from_the_row() -> _Result:
        # Someone who walks along the law gets twice the row that has been left.
        last = max([k_max, *(2 * law.last for law in count.windows(FLOATS))])
        if count.known(FLOATS, range(count.low, k_max + 1)):
            last = k_max
        with working_precision(FLOATS.bits):
            row = FLOATS.row(count.masses_up_to(FLOATS, min(last, 2 * k_max)))
        return by_doubles(row) if np.isfinite(row.roundings) else by_balls()

    return first_feasible([from_the_row, by_balls], _QUICK)


def probabilities(row: Doubles, which: str, ks: np.ndarray) -> Doubles:
    """``pmf``, ``cdf`` or ``sf`` at places inside the support; ``sf`` needs the whole row."""
    if which == "sf":
        return row.flipped().cumulative().flipped().pick(ks + 1)
    return (row.cumulative() if which == "cdf" else row).pick(ks)


def moment(row: Doubles, order: int, central: bool) -> float | None:
    """A raw moment, or with ``central`` the variance if doubles can give it."""
    masses = row.values()
    places = np.arange(len(masses), dtype=np.float64)
    if not central:
        return float(masses @ places**order)
    mean = masses @ places
    variance = float(masses @ (places - mean) ** 2)
    # If the entries err by ε, the mean's error adds (ε mean)²: that must be under ε variance.
    error = max(row.roundings * 2.0**-53, 1e-8)
    return variance if variance > error * mean**2 else None


def quantile(row: Doubles, q: mpq) -> int | None:
    """The least ``k`` with ``P(X <= k) >= q``, if the roundings of the whole law leave no doubt."""
    upper = q > mpq(1, 2)  # the nearer tail has the digits
    sums = (row.flipped() if upper else row).cumulative()
    tails, level = sums.values(), nearest_double(1 - q if upper else q)
    # The level has one rounding, and so has each product below. The factor 2 covers the powers of
    # the error, and a level this far above underflow is not affected by it.
    error = 2 * (sums.roundings + 2) * 2.0**-53
    if level < 1e-290 or error > 0.01:
        return None
    surely_below = int(np.searchsorted(tails, level * (1 - error)))
    if surely_below == len(tails) or not tails[surely_below] > level * (1 + error):
        return None
    return len(tails) - 1 - surely_below if upper else surely_below
