"""Families given by a user's function."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..arithmetic.interface import Arithmetic
from ..guards.arguments import has_undefined_function, require, show
from ..guards.errors import InputError, UnsoundError
from ..guards.number_types import Number, Parameter, Value
from .axioms import check_eppf
from .family import Family
from .gibbs_family import GibbsFamily

_VETTED_ITEMS = 6
_NO_UNDERFLOW_UP_TO = 100  # items; below that, a float 0 is taken to be meant


class _Untrusted(Family):
    """Building one never fails on its values, so that `check_eppf` can say what is wrong.

    Other requests do refuse it. Laws and samplers try every small partition at once, and the
    family's level checks each value as it is used.
    """

    _function: Callable[..., object]
    _vetted_up_to = 0
    _is_own = True

    def _keep(self, name: str, function: object) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function, got {show(function)}")
        self._store(_function=function)

    def _ask(self, ar: Arithmetic, name: str, n: int, *arguments: object) -> Value:
        def guarded(*arguments: object) -> object:
            value = self._function(*arguments)
            tiny = isinstance(value, float) and abs(value) < sys.float_info.min
            if tiny and (value or n > _NO_UNDERFLOW_UP_TO):
                raise InputError(
                    f"{name} gives the float {value} at n = {n}, which may have underflowed; "
                    "return exact numbers or mpmath's, or the integer 0"
                )
            return value

        return ar.ask(name, guarded, *arguments)

    def _vet(self, n: int) -> None:
        n = min(n, _VETTED_ITEMS)
        if n > self._vetted_up_to:
            violation = check_eppf(self, up_to=n)
            if violation and not has_undefined_function(violation.found):
                raise UnsoundError(f"{self} is not a law on partitions: {violation}")
            self._store(_vetted_up_to=n)


@dataclass(frozen=True, repr=False)
class CustomEPPF(_Untrusted):
    """A family with any EPPF, Gibbs or not. Its laws sum over all shapes, so ``n`` stays small.

    Parameters
    ----------
    function
        Of a tuple of block sizes. Exact numbers, sympy expressions and balls give results of
        their kind; floats give estimates.

    Examples
    --------
    An even mixture of two families with different discounts is not Gibbs.

    >>> import hssm_exact as hx
    >>> a, b = hx.Dirichlet(theta=1), hx.PitmanYor(sigma="1/2", theta=1)
    >>> mixed = CustomEPPF(lambda sizes: (a.eppf(sizes) + b.eppf(sizes)) / 2)
    >>> mixed.num_clusters(2).pmf(1)
    mpq(3,8)
    """

    function: Callable[[tuple[int, ...]], object]

    def __post_init__(self) -> None:
        self._keep("the EPPF", self.function)

    def _eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return self._ask(ar, "the EPPF", sum(block_sizes), tuple(block_sizes))


@dataclass(frozen=True, init=False, repr=False)
class Gibbs(_Untrusted, GibbsFamily):
    """A Gibbs family with a user's weights.

    Parameters
    ----------
    sigma
        Less than 1.
    weight
        ``weight(n, k)`` is ``V(n, k)``, for ``1 <= k <= n``. Exact numbers, sympy expressions and
        balls give results of their kind; floats give estimates.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from math import factorial
    >>> ewens = Gibbs(sigma=0, weight=lambda n, k: Fraction(1, factorial(n)))
    >>> ewens.num_clusters(4).mean()
    mpq(25,12)
    """

    sigma: Parameter
    _function: Callable[[int, int], object]

    def __init__(self, *, sigma: Number, weight: Callable[[int, int], object]) -> None:
        self._store(sigma=sigma)
        (sigma,) = self._read("sigma")
        require(sigma < 1, "sigma", sigma, "less than 1")
        self._keep("weight", weight)

    def _arguments(self) -> dict[str, object]:
        return {"sigma": self.sigma, "weight": self._function}

    def _weight(self, ar: Arithmetic, n: int, k: int) -> Value:
        return self._ask(ar, "weight", n, n, k)
