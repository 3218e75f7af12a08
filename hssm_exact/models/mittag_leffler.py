"""The tilted Mittag-Leffler law: the limit of ``K_n / n**σ`` under Pitman-Yor."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import ArrayLike

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import Precision, evaluate, evaluate_all
from ..arithmetic.result_types import gives_number
from ..guards.arguments import (
    LARGEST_SIZE,
    alike,
    elementwise,
    read_integer,
    read_number,
    read_rational,
    require,
)
from ..guards.budget import limit_memory
from ..guards.clock import request, timed
from ..guards.errors import InputError
from ..guards.number_types import Number, ParameterField, Value
from ..guards.seeds import read_rng
from ..limits.mittag_leffler_density import density, distribution
from ..limits.mittag_leffler_draws import draw_mittag_leffler
from ..limits.mittag_leffler_series import moment
from .described import Described, by_keywords


@by_keywords
class MittagLeffler(Described):
    """The law with moments ``Γ(θ + 1) Γ(θ/σ + r + 1) / (Γ(θ/σ + 1) Γ(θ + r σ + 1))``.

    It is the law of the limit ``S`` of ``K_n / n**σ``, where ``K_n`` counts the clusters among
    ``n`` draws from ``PitmanYor(sigma=σ, theta=θ)``; ``S`` is also called the σ-diversity. At
    ``θ = 0`` it is the Mittag-Leffler law proper, and other ``θ`` tilt that by ``s**(θ/σ)``.

    Parameters
    ----------
    sigma, theta : number
        ``0 < sigma < 1`` and ``theta > -sigma``.

    Examples
    --------
    At ``σ = 1/2`` and ``θ = 0`` it is half-normal with variance 2, so ``cdf(2)`` is ``erf(1)``.

    >>> half_normal = MittagLeffler(sigma="1/2", theta=0)
    >>> half_normal.cdf(2, precision=15), half_normal.moment(2)
    (Ball(0.842700792949715), mpq(2,1))
    """

    sigma: ParameterField
    theta: ParameterField

    def __post_init__(self) -> None:
        sigma, theta = self._read("sigma", "theta")
        require(sigma > 0, "sigma", sigma, "strictly between 0 and 1")
        require(sigma < 1, "sigma", sigma, "strictly between 0 and 1")
        require(theta > -sigma, "theta", theta, f"greater than -sigma = {-sigma}")

    def pdf(self, x: ArrayLike, *, precision: Precision = None) -> Any:
        """The density, ``Γ(θ + 1) / Γ(θ/σ + 1) x**(θ/σ) Σ (-x)**j / (j! Γ(1 - σ - σ j))``.

        In the right tail, where this series cancels, Zolotarev's integral takes its place.

        Parameters
        ----------
        x : number or array
            The density is 0 below 0, and at 0 it is infinite if ``θ < 0``.
        precision : int or "float64", optional
            A number of digits, 30 by default, gives a `Ball`. With ``"float64"``, a value below
            the smallest double is 0.0.

        Examples
        --------
        >>> MittagLeffler(sigma=0.9, theta=1).pdf([1, 5], precision=5)
        array([Ball(0.95815), Ball(2.2620e-164308)], dtype=object)
        """

        def formula(ar: Balls, x: mpq) -> Value:
            if x > 0:
                return density(ar, self.sigma, self.theta, x, underflow=precision == "float64")
            if x < 0 or self.theta > 0:
                return 0
            return math.inf if self.theta < 0 else ar.number(1 - self.sigma).rgamma()

        return self._at(formula, x, precision)

    def cdf(self, x: ArrayLike, *, precision: Precision = None) -> Any:
        """The distribution function ``P(S <= x)``.

        Parameters
        ----------
        x : number or array
        precision : int or "float64", optional
            A number of digits, 30 by default, gives a `Ball`.

        Examples
        --------
        >>> MittagLeffler(sigma=0.9, theta=1).cdf([0, 1, 5], precision="float64").round(4)
        array([0.   , 0.231, 1.   ])
        """
        return self._at(
            lambda ar, x: distribution(ar, self.sigma, self.theta, x) if x > 0 else 0,
            x,
            precision,
        )

    @request()
    def _at(
        self, function: Callable[[Balls, mpq], Value], x: ArrayLike, precision: Precision
    ) -> Any:
        def at_each(given: list[Number]) -> list[Any]:
            points = [read_rational(point, "x") for point in timed(given)]

            def formula(ar: Arithmetic) -> list[Value]:
                if not isinstance(ar, Balls):
                    raise ar.lacks("the Mittag-Leffler series")
                return [function(ar, point) for point in timed(points)]

            return evaluate_all(formula, precision, Kind.IRRATIONAL | Kind.of(self.sigma))

        return elementwise(at_each, x, float if precision == "float64" else object)

    @gives_number
    def moment(self, r: Number, *, precision: Precision = None) -> object:
        """``E[S**r]``, for ``r > -1 - θ/σ``, by the formula that defines the class.

        Parameters
        ----------
        r : number
            The order, which may be fractional, negative or a sympy symbol.
        precision : int, "exact" or "float64", optional
            By default the result is exact if it is rational, and otherwise a `Ball` of 30 digits.

        Examples
        --------
        >>> law = MittagLeffler(sigma="1/2", theta=1)
        >>> law.moment(2), law.moment(1, precision=6)
        (mpq(6,1), Ball(2.25676))
        """
        sigma, theta, order = alike(self.sigma, self.theta, read_number(r, "r"))
        require(order > -1 - theta / sigma, "r", r, f"greater than {-1 - theta / sigma}")
        require(abs(order) <= LARGEST_SIZE, "r", r, "at most 10**30 in size")
        return evaluate(lambda ar: moment(ar, sigma, theta, order), precision, Kind.of(order))

    def sample(self, size: int, *, rng: int | np.random.Generator | None = None) -> np.ndarray:
        """Independent draws, by Kanter's representation of a stable law, with rejection.

        Parameters
        ----------
        size : int
            The length of the array of doubles that is returned.
        rng : int or numpy.random.Generator, optional
            A seed or a generator, as for ``numpy.random.default_rng``.

        Examples
        --------
        >>> draws = MittagLeffler(sigma="1/2", theta=1).sample(100_000, rng=0)
        >>> print(f"{(draws**2).mean():.1f}")
        6.0
        """
        if Kind.of(self.sigma) != Kind.RATIONAL:
            raise InputError(f"sampling needs rational parameters, got {self}")
        size = read_integer(size, "size")
        limit_memory(f"a sample of {size}", 80 * size)
        return draw_mittag_leffler(self.sigma, self.theta, size, read_rng(rng))
