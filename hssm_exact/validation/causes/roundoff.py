"""Programs with the right formula, whose digits are lost in the arithmetic or in print.

Rounding cannot be replayed, but its size can be predicted. Each usual formula magnifies the unit
roundoff by a factor that follows from the inputs. If the errors are about that factor times
2**-53, the cause is cancellation in doubles; if about it times 2**-24, single precision.
"""

import functools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from flint import arb

from ...arithmetic.workspace import to_arb
from ..judging.comparison import Comparison
from ..quantities.quantity import Quantity
from ..quantities.truths import widened

#: The absolute error to expect at a row, in units of the roundoff.
Growth: TypeAlias = Callable[[Comparison], arb]

_DOUBLE, _SINGLE = 2.0**-53, 2.0**-24
_ABOVE, _BELOW = 30, 300  # how far an error may exceed the prediction, or the median fall short
_LONGEST_SUM = 2000


def roundoff(
    quantity: Quantity, failed: Sequence[Comparison], passed: Sequence[Comparison]
) -> str | None:
    """How the digits were lost, if a usual way accounts for the errors."""
    if not failed:
        return None
    if found := _in_print(failed, passed, 0.5):
        return found
    if _are_singles([row for row in (*failed, *passed) if row.value != 0], failed):
        return "single precision: every wrong value is a 32-bit float"
    if found := _in_print(failed, passed, 1):
        return found
    if not _is_noise(failed) or all(map(_in_last_place, failed)):
        return None
    if all(row.relative_error < 8 * _DOUBLE for row in failed):  # no digit was lost
        return None
    return _in_arithmetic(quantity, failed, passed)


def _in_arithmetic(
    quantity: Quantity, failed: Sequence[Comparison], passed: Sequence[Comparison]
) -> str | None:
    formulas = list(_formulas(quantity))
    for text, growth in formulas:
        if _explains(failed, passed, growth, _DOUBLE):
            return f"cancellation: the errors are those of {text}, in doubles"
    least = 1 if quantity.log else 0  # a logarithm has the relative error of its argument too
    plain: Growth = lambda row: arb(abs(row.truth) + least) * 4  # noqa: E731
    for text, growth in [("the arithmetic", plain), *formulas]:
        if len(failed) >= 3 and _explains(failed, passed, growth, _SINGLE):
            return f"single precision: the errors are those of {text}, in 32-bit floats"
    return None


def _gap(row: Comparison) -> arb:
    return arb(abs(row.value - row.truth))


def _in_last_place(row: Comparison) -> bool:
    """Whether too few digits are shown to tell anything of the arithmetic."""
    place = row.claim.last_place
    return place is not None and 0 < row.claim.digits < 7 and _gap(row) < arb(10) ** place


def _in_print(
    failed: Sequence[Comparison], passed: Sequence[Comparison], units: float
) -> str | None:
    """Whether every error is within so many ``units`` of the last digit that the file shows."""
    places = [place for row in failed if (place := row.claim.last_place) is not None]
    digits = max(row.claim.digits for row in failed)
    if len(places) < len(failed) or all(row.value == 0 for row in failed):
        return None

    def within(row: Comparison, place: int) -> bool:
        return bool(_gap(row) <= arb(10) ** place * units + abs(row.truth) * 1e-13)

    def as_significant(row: Comparison, place: int) -> bool:
        return row.value != 0 and within(row, place + row.claim.digits - digits)

    significant = 3 / len(failed) <= digits < 17 and all(map(as_significant, failed, places))
    fixed = -17 < min(places) <= -3 / len(failed) and all(
        within(row, min(places)) for row in failed
    )
    if units == 1:
        cut = (significant or fixed) and all(abs(row.value) < abs(row.truth) for row in failed)
        return (
            "cut digits: the last digit is cut off, not rounded"
            if cut and len(failed) > 3
            else None
        )
    if significant:
        return (
            f"rounded output: the values are right to the {digits} digits written; "
            "write 17, or use --as-written"
        )
    if fixed:
        return (
            f"fixed decimals: the values are right to the {-min(places)} decimals written; "
            "write 17 significant digits, or use --as-written"
        )
    return None


def _are_singles(rows: Sequence[Comparison], failed: Sequence[Comparison]) -> bool:
    """Whether they are 32-bit floats that use their bits; cancellation leaves few bits too."""
    if not rows or statistics.median(row.relative_error for row in failed) > 0.1:
        return False
    doubles = [float(row.value) for row in rows]
    with np.errstate(all="ignore"):
        singles = [np.float32(x) for x in doubles]
    pairs = list(zip(singles, doubles, strict=True))
    exact = all(abs(float(s) - x) <= 1e-14 * abs(x) for s, x in pairs)
    printed = all(x in (float(np.format_float_scientific(s)), float(f"{s:.9g}")) for s, x in pairs)
    if not (exact or (printed and len(rows) > 3 and max(r.claim.digits for r in rows) >= 8)):
        return False
    full = [int(math.frexp(s)[0] * 2**24) % 16 != 0 for s in singles if math.isfinite(s)]
    return sum(full) > len(rows) / 2


def _is_noise(failed: Sequence[Comparison]) -> bool:
    """Whether the errors change sign from law to law. Those of a wrong formula seldom do."""
    signs = {tuple(row.point.values()): bool(row.value > row.truth) for row in failed}
    return len(signs) < 8 or len(set(signs.values())) > 1


def _explains(
    failed: Sequence[Comparison], passed: Sequence[Comparison], growth: Growth, unit: float
) -> bool:
    def ratio(row: Comparison) -> float:
        expected = growth(row) * unit
        return float(_gap(row) / expected) if expected > 0 else math.inf

    ratios = sorted(map(ratio, failed))
    if ratios[len(ratios) * 9 // 10] > _ABOVE or ratios[len(ratios) // 2] < 1 / _BELOW:
        return False
    spared = sum(1 for row in passed if ratio(row) < 1 / _BELOW**2)
    return spared <= max(len(failed), len(passed) / 2) / 2


def _formulas(quantity: Quantity) -> Iterator[tuple[str, Growth]]:
    """The usual formulas that lose digits."""

    def log_gammas(row: Comparison, scaled: bool = False) -> arb:
        """The size of the largest log-gamma: at θ + n, or at θ/σ + n."""
        sizes = [abs(x) for name in ("theta", "gamma", "shift") for x in _parameters(row, name)]
        if scaled:
            pairs = zip(_parameters(row, "theta"), _parameters(row, "sigma"), strict=False)
            sizes += [abs(theta / sigma) for theta, sigma in pairs if sigma != 0]
        return (max(sizes, default=arb(0)) + quantity.customers(row.point) + 3).lgamma() + 1

    def relative(row: Comparison, factor: arb) -> arb:
        if quantity.log:
            return factor
        return factor * arb(abs(row.truth)).max(abs(row.value))

    def over_sigma(row: Comparison, power: int) -> arb:
        sigmas = [abs(sigma) for sigma in _parameters(row, "sigma") if sigma != 0]
        thetas = [abs(theta) + 1 for theta in _parameters(row, "theta")]
        lost = (max(thetas) / min(sigmas)) ** power if sigmas and thetas else arb(0)
        return lost * log_gammas(row) / (arb(row.truth).exp() if quantity.log else 1)

    statistic = quantity.name.rpartition("-")[2]
    yield "a difference of log-gammas", lambda row: relative(row, log_gammas(row))
    yield (
        "a difference of log-gammas at theta/sigma",
        lambda row: relative(row, log_gammas(row, True)),
    )
    if statistic in ("mean", "variance"):
        power = 1 if statistic == "mean" else 2
        yield "a difference of near numbers over sigma", lambda row: over_sigma(row, power)
        yield (
            "a difference of digammas times theta",
            lambda row: sum(
                (abs(x) * (abs(x) + 2).log() for x in _parameters(row, "theta")), arb(0)
            ),
        )
    if statistic == "variance" and not quantity.log:
        yield "E[K^2] - E[K]^2", lambda row: arb(quantity.customers(row.point)) ** 2
    if statistic in ("cdf", "sf"):
        yield (
            "one minus the other tail",
            lambda row: (-arb(row.truth)).exp() * 4 if quantity.log else arb(4),
        )
    if quantity.name in ("stirling", "pmf") and quantity.size_column == "n":
        yield "the alternating sum for Stirling numbers", functools.partial(_alternating, quantity)


def _parameters(row: Comparison, name: str) -> list[arb]:
    return [to_arb(x) for column, x in row.point.items() if column.endswith(name)]


def _alternating(quantity: Quantity, row: Comparison) -> arb:
    sigma = sum(_parameters(row, "sigma"), arb(0))
    n = quantity.customers(row.point)
    k = row.k
    if not 1e-300 < abs(sigma) < 1e100 or not 0 < k <= min(n, _LONGEST_SUM):
        return arb(0)
    s = float(sigma)
    logs = (  # of |(-i σ)_n| / (i! (k - i)!); a term with a pole is 0
        math.lgamma(n - i * s) - math.lgamma(-i * s) - math.lgamma(i + 1) - math.lgamma(k - i + 1)
        for i in range(1, k + 1)
        if i * s < 0 or (i * s) % 1
    )
    largest = arb(max(logs, default=-1e9)).exp()
    try:
        plain = Quantity("stirling", False, None, {})
        point = {"sigma": next(x for c, x in row.point.items() if c.endswith("sigma")), "n": n}
        number = arb(widened(plain.values(point, [k], 15)[0]))
    except ValueError:
        return arb(0)
    factor = largest / abs(sigma) ** k / abs(number) * math.sqrt(n * k)
    return factor if quantity.log else factor * abs(row.truth)
