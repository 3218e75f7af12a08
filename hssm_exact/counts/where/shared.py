"""The dishes that two groups share under a Pitman-Yor top, with no negative term.

Take one dish with ``t`` of ``N`` tables away. Its weight is
``(1 - σ)_(t - 1) (θ + σ)_(N - t) / (θ + 1)_(N - 1)``, and the other tables have the law of
PY(σ, θ + σ). So ``s`` dishes are shared if ``s`` shared ones can be *peeled* off, and the tables
left then share none. Let ``mass[a, b]`` be the mean number of sets of ``s`` shared dishes that
leave ``a`` and ``b`` tables. Its total is ``E C(M, s)``, which bounds ``P(M >= s)``.

*The roundings,* for up to ``N`` tables. Each table that is taken away costs 5. A peel adds ``4 N``
for its dish's weight, as many for the factor of what is left, and ``N + 4`` for its sum. The chance
that none is shared has ``6 N`` in the law of the dishes, ``9 N`` in two running products, and
``N + 1`` in their sum; the last sums add ``N + 2``. So entry ``s`` has ``22 N + s (9 N + 4) + 4``.

*Underflow* errs by ``2**-1075``. In a peel, for ``σ >= -1``, such an error is multiplied by less
than ``(θ + N + 1)**2 / (θ + 1)``, by Vandermonde's identity, and afterwards by chances alone. With
parameters between ``2**-100`` and ``2**100`` and under ``2**50`` operations, that is under
``2**-800`` in all, of masses that are scaled up by ``2**400``. In the chance that none is shared,
no later factor is above 1 but for a quotient that is at most 1, so the error is under ``2**-1040``.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...arithmetic.certified import Balls, within
from ...arithmetic.doubles import Doubles, rounded_values
from ...arithmetic.values import Polynomial
from ...guards import costs
from ...guards.budget import foresee
from ...guards.clock import timed
from ...guards.errors import TooLargeError
from ...guards.number_types import Value
from ...levels.pitman_yor import PitmanYorLevel
from ...levels.window import Window
from ..count import Count
from .by_counts import ADVICE, THE_LAW

_LIFT = 200  # bits, for each group's law
_MOST_TABLES = 900  # a binomial coefficient of these, times a parameter, is still a double
_Values = Callable[[Polynomial, range], np.ndarray]


def suits_doubles(ar: Balls, top: PitmanYorLevel) -> bool:
    """Whether `shared_in_doubles` applies."""
    return ar.allows_doubles and ar.can_truncate and top.suits_doubles and top.sigma >= -1


def none_shared(ar: Balls, top: PitmanYorLevel, tables: Sequence[Count]) -> Value:
    """``P(M = 0)``, in balls."""
    a, b = (count.likely_places(ar)[-1] for count in tables)
    cost = costs.matrices(a * a * b, 3 * a * (a + b), ar.bits)
    foresee("the chance that no cluster is shared", cost, f"ask for the mean, or {ADVICE}")
    first, second = (count.truncated(ar) for count in tables)

    def values(polynomial: Polynomial, places: range) -> np.ndarray:
        return ar.values(polynomial, places).numerators

    shape = first.last + 1, second.last + 1
    apart = _apart(top.sigma, top.theta, shape, values, ar.matrix_product)
    total = first.from_zero().numerators @ apart @ second.from_zero().numerators
    return Window(0, ar.row([total]), first.omitted + second.omitted).mass(0)


def shared_in_doubles(ar: Balls, top: PitmanYorLevel, tables: Sequence[Count], high: int) -> Window:
    """The law, up to ``high`` or to where the rest of it may be omitted."""
    a, b = (count.likely_places(ar)[-1] for count in tables)
    advice = f"ask for the mean, or {ADVICE}"
    foresee(THE_LAW, costs.doubles(a * b * (a + b) * 4) * min(a, b, 2 * ar.bits), advice)
    laws = [count.truncated(ar).trimmed(ar, 4) for count in tables]
    if (n := sum(law.last for law in laws)) > _MOST_TABLES:
        raise TooLargeError(f"{THE_LAW} is for up to {_MOST_TABLES} tables, got {n}; {advice}")
    first, second = (Doubles.of(law.from_zero()) for law in laws)
    mass = np.outer(
        *(Doubles(x.mantissas, x.exponents + _LIFT, 0).values() for x in (first, second))
    )
    roundings, unit = first.roundings + second.roundings + 22 * n + 4, arb(2) ** (-2 * _LIFT)
    masses, omitted = [], laws[0].omitted + laws[1].omitted
    with np.errstate(under="ignore"):
        for s in range(high + 1):
            sets = 2 * unit * mass.sum() + unit * 2.0**-800  # twice, for the roundings
            if not mass.size:
                break
            if sets < arb(2) ** -ar.truncation_bits:
                omitted += sets
                break
            theta = top.theta + s * top.sigma
            apart = _apart(top.sigma, theta, mass.shape, rounded_values, np.matmul)
            total = (mass * apart).sum(axis=0).sum(keepdims=True)
            (chance,) = Doubles.scaled(total, -2 * _LIFT, roundings + s * (9 * n + 4))
            masses.append(chance + within(unit * 2.0**-800 + sets * 2.0**-1040))
            mass = _peeled(mass, top.sigma, theta) / (s + 1)
    return Window(0, ar.row(masses), omitted)


def _peeled(mass: np.ndarray, sigma: mpq, theta: mpq) -> np.ndarray:
    """Take the tables of one shared dish away, one by one and in every order."""
    n, (a, b) = sum(mass.shape) - 2, np.indices(mass.shape)
    wholes = np.append(1.0, rounded_values((theta, 1), range(1, n + 1)))
    of_first, of_second = (a + 1) / wholes[a + b], (b + 1) / wholes[a + b]

    def less_one(of_first_group: np.ndarray, of_second_group: np.ndarray) -> np.ndarray:
        """The first array loses a table of the first group, and the second one of the second."""
        rows, columns = of_first_group.shape
        after = np.zeros((rows, columns))
        np.multiply(of_first_group[1:], of_first[: rows - 1, :columns], out=after[:-1])
        after[:, :-1] += of_second_group[:, 1:] * of_second[:rows, : columns - 1]
        return after

    first_only, second_only = mass[1:] * of_first[:-1], mass[:, 1:] * of_second[:, :-1]
    mixed, sums = np.zeros(mass.shape), np.zeros(mass.shape)
    dishes = np.cumprod(rounded_values((-sigma, 1), range(1, n)) / np.arange(2, n + 1))
    for left, dish in zip(timed(range(n, 1, -1)), dishes, strict=True):
        mixed = mixed[:left, :left]  # fewer tables than that are left
        mixed = less_one(_plus(mixed, second_only), _plus(mixed, first_only))
        first_only = first_only[1:] * of_first[: max(len(first_only) - 1, 0)]
        second_only = second_only[:, 1:] * of_second[:, : max(second_only.shape[1] - 1, 0)]
        sums[:left, :left] += dish * mixed
    rests = np.cumprod(np.append(1.0, rounded_values((theta + sigma, 1), range(n)) / wholes[:-1]))
    return (sums * rests[a + b])[:-1, :-1]


def _plus(array: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """The sum, where the second array reaches."""
    if not corner.size:
        return array
    total, corner = array.copy(), corner[: len(array), : array.shape[1]]
    total[: len(corner), : corner.shape[1]] += corner
    return total


def _apart(
    sigma: mpq,
    theta: mpq,
    shape: tuple[int, ...],
    values: _Values,
    multiply: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """For ``a`` and ``b`` tables of the two groups, the chance that they share no dish.

    If the first have ``k`` dishes, the second avoid them with chance ``(θ + k σ)_b / (θ + a)_b``.
    Both products are divided by ``(θ + 1)_b``, which keeps them within the range of doubles.
    """
    rows, columns = shape
    wholes = values((theta, 1), range(1, rows + columns))  # θ + 1, θ + 2, ...
    apart = np.ones(shape, wholes.dtype)
    most = min(rows - 1, math.floor(theta / -sigma) if sigma < 0 else rows)
    if most < 1 or columns == 1:
        return apart
    ks = range(1, most + 1)
    opening, gaps = values((theta, sigma), ks), values((0, 1 - sigma), ks)
    dishes = np.zeros((rows - 1, most), wholes.dtype)  # from one table in one dish
    dishes[0, 0] = 1
    for a in timed(range(1, rows - 1)):
        k = min(a, most)
        law, whole = dishes[a - 1, :k], wholes[a - 1]
        joining = gaps[:k] + np.arange(a - 1, a - 1 - k, -1).astype(wholes.dtype)
        dishes[a, :k] = law * (joining / whole)
        dishes[a, 1 : k + 1] += (law * (opening[:k] / whole))[: most - 1]
    steps = np.arange(columns - 1)
    avoiding = np.cumprod((opening[:, None] + steps.astype(wholes.dtype)) / wholes[steps], axis=1)
    any_dish = np.cumprod(wholes[np.arange(rows - 1)[:, None] + steps] / wholes[steps], axis=1)
    apart[1:, 1:] = multiply(dishes, avoiding) / any_dish
    return apart
