"""Exact statements about laws on the integers.

Each takes a `CountLaw`, or a list of probabilities indexed from 0. Rational laws are decided
exactly. Others are decided on balls, and raise `UndecidedError` where those overlap.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence, Sized
from contextlib import suppress
from typing import TypeAlias

from gmpy2 import mpq

from ..arithmetic.ball import Ball
from ..arithmetic.precision import DEFAULT_DIGITS, always_exact
from ..arithmetic.result_types import Arguments
from ..counts.count_law import CountLaw
from ..guards.arguments import read_list, read_rational, require, show
from ..guards.errors import InputError, NotRationalError, UndecidedError

Mass: TypeAlias = Ball | mpq
Law: TypeAlias = CountLaw | Sequence[object]


def _exactly_if_undecided(predicate: Callable[Arguments, bool]) -> Callable[Arguments, bool]:
    """A long law comes in digits by default, and those cannot show that two values are equal."""

    @functools.wraps(predicate)
    def settled(*laws: Arguments.args, **named: Arguments.kwargs) -> bool:
        with suppress(UndecidedError):
            return predicate(*laws, **named)
        with always_exact():
            return predicate(*laws, **named)

    return settled


def _listed(law: Sequence[object], which: str, length: int) -> list[Mass]:
    masses = [
        p if isinstance(p, Ball) else read_rational(p, "a probability")
        for p in read_list(law, "law")
    ]
    for mass in masses:
        require(isinstance(mass, Ball) or mass >= 0, "a probability", mass, "at least 0")
    masses += [0] * (length - len(masses))
    if which == "sf":
        return list(itertools.accumulate(reversed(masses[1:]), initial=0))[::-1]
    return list(itertools.accumulate(masses)) if which == "cdf" else masses


def _values(law: Law, which: str = "pmf", length: int = 0) -> list[Mass]:
    """The pmf, cdf or sf at ``0, 1, ...``, through the support and to at least ``length``."""
    if not isinstance(law, CountLaw):
        return _listed(law, which, length)
    if math.isinf(law.support()[1]):
        raise InputError("this needs a law with a finite support")
    places, method = range(max(_length(law), length)), getattr(law, which)
    try:
        return [
            read_rational(value, "a probability") for value in method(places, precision="exact")
        ]
    except NotRationalError:
        values = method(
            places, precision=law._precision if isinstance(law._precision, int) else DEFAULT_DIGITS
        )
    if not all(isinstance(value, Ball) for value in values):
        raise UndecidedError("the law's values are estimates, which prove nothing")
    return list(values)


def _length(law: Law) -> int:
    if isinstance(law, CountLaw):
        return int(min(law.support()[1], 2**62)) + 1
    if not isinstance(law, Sized):
        raise InputError(f"law must be a list, got {show(law)}")
    return len(law)


def _pair(a: Law, b: Law, which: str) -> list[tuple[Mass, Mass]]:
    length = max(_length(a), _length(b))
    return list(zip(_values(a, which, length), _values(b, which, length), strict=True))


def _all(test: Callable[..., bool], cases: Iterable[Sequence[object]]) -> bool:
    """``all``, where one sure failure outweighs any number of undecided cases."""
    doubt = None
    for case in cases:
        try:
            if not test(*case):
                return False
        except UndecidedError as error:
            doubt = error
    if doubt:
        raise doubt
    return True


@_exactly_if_undecided
def is_unimodal(law: Law) -> bool:
    """Whether the probabilities never rise again after they have fallen.

    Parameters
    ----------
    law : CountLaw or list
        A law with finite support, or its probabilities at ``0, 1, ...``.

    Raises
    ------
    UndecidedError
        If the probabilities are balls that overlap where it matters, or are estimates.

    Examples
    --------
    >>> is_unimodal(["1/4", "1/2", "1/4"]), is_unimodal(["2/5", "1/5", "2/5"])
    (True, False)
    """
    fell = may_have_fallen = may_have_risen_again = False
    for before, after in itertools.pairwise(_values(law)):
        try:
            rises, falls, is_sure = after > before, after < before, True
        except UndecidedError:
            rises, falls, is_sure = True, True, False
        if rises and is_sure and fell:
            return False
        if rises and may_have_fallen:
            may_have_risen_again = True
        if falls:
            may_have_fallen = True
            fell = fell or is_sure
    if may_have_risen_again:
        raise UndecidedError("neighbouring probabilities are too close to order")
    return True


@_exactly_if_undecided
def is_log_concave(law: Law) -> bool:
    """Whether ``p(k)**2 >= p(k - 1) p(k + 1)`` for all ``k``, with no gap in the support.

    A log-concave law is unimodal, and its tails fall at least geometrically.

    Parameters
    ----------
    law : CountLaw or list
        A law with finite support, or its probabilities at ``0, 1, ...``.

    Raises
    ------
    UndecidedError
        If the probabilities are balls that overlap where it matters, or are estimates.

    Examples
    --------
    >>> is_log_concave(["1/4", "1/2", "1/4"]), is_log_concave(["1/2", 0, 0, "1/2"])
    (True, False)
    """
    p = _values(law)
    support = [k for k, mass in enumerate(p) if mass != 0]
    if support and len(support) <= support[-1] - support[0]:
        return False
    return _all(lambda a, b, c: b * b >= a * c, zip(p, p[1:], p[2:], strict=False))


@_exactly_if_undecided
def stochastically_le(a: Law, b: Law) -> bool:
    """Whether ``P(A > k) <= P(B > k)`` for all ``k``.

    Then ``E[f(A)] <= E[f(B)]`` for every increasing ``f``: ``A`` is the smaller count.

    Parameters
    ----------
    a, b : CountLaw or list
        The laws of ``A`` and ``B``, with finite supports; or their probabilities at ``0, 1, ...``.

    Raises
    ------
    UndecidedError
        If the probabilities are balls that overlap where it matters, or are estimates.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> few, many = (hx.Dirichlet(theta=theta).num_clusters(10) for theta in (1, 2))
    >>> stochastically_le(few, many), stochastically_le(many, few)
    (True, False)
    """

    def ordered(upper: tuple[Mass, Mass], lower: tuple[Mass, Mass]) -> bool:
        try:
            return bool(upper[0] <= upper[1])
        except UndecidedError:  # near 1, the digits are in the other tail
            return bool(lower[0] >= lower[1])

    return _all(ordered, zip(_pair(a, b, "sf"), _pair(a, b, "cdf"), strict=True))


@_exactly_if_undecided
def likelihood_ratio_le(a: Law, b: Law) -> bool:
    """Whether ``P(B = k) / P(A = k)`` never falls as ``k`` grows, over the union of the supports.

    This order is stronger than `stochastically_le`, and it survives conditioning on any set.

    Parameters
    ----------
    a, b : CountLaw or list
        The laws of ``A`` and ``B``, with finite supports; or their probabilities at ``0, 1, ...``.

    Raises
    ------
    UndecidedError
        If the probabilities are balls that overlap where it matters, or are estimates.

    Examples
    --------
    >>> likelihood_ratio_le(["1/2", "1/2"], [0, "1/2", "1/2"])
    True
    """
    pairs = [(p, q) for p, q in _pair(a, b, "pmf") if p != 0 or q != 0]
    return _all(lambda x, y: x[1] * y[0] <= y[1] * x[0], itertools.pairwise(pairs))


def total_variation(a: Law, b: Law) -> Mass:
    """``Σ |P(A = k) - P(B = k)| / 2``: a rational if both laws are, else a `Ball`.

    It is the most by which the two laws differ on the chance of any event.

    Parameters
    ----------
    a, b : CountLaw or list
        The laws of ``A`` and ``B``, with finite supports; or their probabilities at ``0, 1, ...``.

    Examples
    --------
    >>> total_variation(["1/2", "1/2"], [0, "1/4", "3/4"])
    mpq(3,4)
    """
    return sum(abs(p - q) for p, q in _pair(a, b, "pmf")) / 2
