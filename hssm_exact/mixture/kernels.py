"""Conjugate observation kernels.

A kernel gives the marginal likelihood of one cluster twice: in any arithmetic for the exact
posterior, and as additive statistics for the compiled sampler (see `likelihoods`).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, product
from ..guards.arguments import read_integer, read_list, read_rational, require, show
from ..guards.budget import limit_memory
from ..guards.errors import InputError
from ..guards.number_types import ParameterField, Value
from ..models.described import Described, by_keywords

#: An ``mpq``, a count or a category, as the kernel has it.
Observation: TypeAlias = Any
Reader: TypeAlias = Callable[[object], Observation]

NORMAL, KNOWN_VARIANCE, CATEGORICAL, POISSON = range(4)
_LARGEST = 10**100  # squares and sums of observations must stay doubles


class Compiled(NamedTuple):
    """A kernel as the sampler sees it. ``by_count[n]`` is the part that depends on ``n`` alone."""

    code: int
    parameters: np.ndarray
    by_count: np.ndarray


def read_real(value: object, name: str = "an observation") -> mpq:
    """A number that the sampler can square."""
    number = read_rational(value, name)
    require(abs(number) < _LARGEST, name, value, "less than 1e100 in size")
    return number


def read_count(value: object) -> int:
    """A count whose factorial the sampler can handle."""
    count = read_integer(value, "an observation")
    require(count <= 10**9, "an observation", value, "at most 10**9")
    return count


def _require_positive(name: str, value: mpq) -> None:
    require(1 / mpq(_LARGEST) < value < _LARGEST, name, value, "positive (1e-100 to 1e100)")


class Kernel(Described, ABC):
    """The law of an observation given its cluster's atom, with a conjugate prior on the atom."""

    _discrete = False

    def _positive(self, *names: str) -> None:
        for name, value in zip(names, self._read(*names, symbols=False), strict=True):
            _require_positive(name, value)

    def _observation(self, value: object) -> Observation:
        """One observation, exactly."""
        return read_real(value)

    @abstractmethod
    def _marginal(self, ar: Arithmetic, values: Sequence[Observation]) -> Value:
        """The density of one or more observations that share an atom."""

    def _statistics(self, values: Sequence[Observation], origin: Observation) -> np.ndarray:
        """A row of additive statistics for each observation, starting with the count 1.

        Unless a kernel has others, they are the powers 0, 1 and 2. ``origin`` is a typical
        observation; measuring from it keeps sums of squares accurate.
        """
        return np.array([float(value - origin) for value in values])[:, None] ** np.arange(3)

    @abstractmethod
    def _compiled(self, most: int, origin: Observation) -> Compiled:
        """For clusters of up to ``most`` observations."""

    def _plotted(
        self, values: Sequence[Observation]
    ) -> tuple[Sequence[Observation], Sequence[float]]:
        """Where to draw a predictive density, and those points' places on the axis."""
        low, high = float(min(values)), float(max(values))
        margin = (high - low) / 5 or 1.0
        grid = np.linspace(low - margin, high + margin, 300).tolist()
        return grid, grid

    def _log_carrier(self, value: Observation) -> float:
        """The log of the factor of the density that no atom affects, if `_compiled` drops it."""
        return 0.0

    @abstractmethod
    def _draw_atoms(
        self, sums: np.ndarray, origin: Observation, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """An atom from the posterior of each cluster, whose statistics are a row of ``sums``."""


def _gaussian_factor(ar: Arithmetic, n: int) -> Value:
    if not isinstance(ar, Balls):
        raise ar.lacks("a normal density")
    return 1 / (2 * arb.pi()).sqrt() ** n


def _scatter(values: Sequence[mpq], mean: mpq, kappa: mpq) -> mpq:
    """The sum of squares about the cluster's mean, plus the prior's pull on that mean."""
    offsets = [value - mean for value in values]
    return sum(x * x for x in offsets) - sum(offsets) ** 2 / (kappa + len(values))


@by_keywords
class NormalInverseGamma(Kernel):
    """Normal observations whose mean ``μ`` and variance ``v`` are both unknown.

    Parameters
    ----------
    mean, kappa
        Given ``v``, ``μ`` is normal around ``mean`` with variance ``v / kappa``. So ``kappa`` is
        the number of observations that the prior mean is worth.
    shape, scale
        ``v`` is inverse gamma, with a density proportional to ``v**(-shape - 1) exp(-scale / v)``.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> kernel = NormalInverseGamma(mean=0, kappa=1, shape=1, scale=1)
    >>> mixture = hx.Mixture(hx.Dirichlet(theta=1), kernel)
    >>> mixture.exact_posterior([0], precision="float64").evidence()
    0.25
    """

    mean: ParameterField
    kappa: ParameterField
    shape: ParameterField
    scale: ParameterField

    def __post_init__(self) -> None:
        self._store(mean=read_real(self.mean, "mean"))
        self._positive("kappa", "shape", "scale")

    def _marginal(self, ar: Arithmetic, values: Sequence[mpq]) -> Value:
        n = len(values)
        front = _gaussian_factor(ar, n) * ar.power(self.kappa / (self.kappa + n), mpq(1, 2))
        scale = self.scale + _scatter(values, self.mean, self.kappa) / 2
        tails = ar.power(self.scale, self.shape) / ar.power(scale, self.shape + mpq(n, 2))
        return front * ar.gamma_ratio(self.shape, mpq(n, 2)) * tails

    def _compiled(self, most: int, origin: mpq) -> Compiled:
        from scipy.special import gammaln

        parameters = np.array([self.mean - origin, self.kappa, self.shape, self.scale], dtype=float)
        n = np.arange(most + 1)
        by_count = (
            gammaln(parameters[2] + n / 2)
            - (np.log(parameters[1] + n) + n * math.log(2 * math.pi)) / 2
        )
        return Compiled(NORMAL, parameters, by_count)

    def _draw_atoms(
        self, sums: np.ndarray, origin: mpq, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        mean, kappa, shape, scale = self._compiled(0, origin).parameters
        n, total, squares = sums.T
        centre = (kappa * mean + total) / (kappa + n)
        scatter = squares - total**2 / n + kappa * n * (total / n - mean) ** 2 / (kappa + n)
        variances = (scale + np.maximum(scatter, 0) / 2) / rng.standard_gamma(shape + n / 2)
        return {
            "mean": float(origin) + rng.normal(centre, np.sqrt(variances / (kappa + n))),
            "variance": variances,
        }


@by_keywords
class NormalKnownVariance(Kernel):
    """Normal observations with a known ``variance``.

    Parameters
    ----------
    variance
        Of an observation around its cluster's mean.
    mean, prior_variance
        A cluster's mean is normal, with this mean and this variance.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> kernel = NormalKnownVariance(variance="1/4", mean=0, prior_variance="3/4")
    >>> mixture = hx.Mixture(hx.Dirichlet(theta=1), kernel)
    >>> print(mixture.exact_posterior([0], precision=5).evidence())
    0.39894
    """

    variance: ParameterField
    mean: ParameterField
    prior_variance: ParameterField

    def __post_init__(self) -> None:
        self._store(mean=read_real(self.mean, "mean"))
        self._positive("variance", "prior_variance")

    def _marginal(self, ar: Arithmetic, values: Sequence[mpq]) -> Value:
        n, kappa = len(values), self.variance / self.prior_variance
        front = _gaussian_factor(ar, n) * ar.power(
            kappa / (kappa + n) / self.variance**n, mpq(1, 2)
        )
        return front * arb(ar.number(-_scatter(values, self.mean, kappa) / self.variance / 2)).exp()

    def _compiled(self, most: int, origin: mpq) -> Compiled:
        kappa = float(self.variance / self.prior_variance)
        variance = float(self.variance)
        n = np.arange(most + 1)
        by_count = -(np.log(kappa + n) + n * math.log(2 * math.pi * variance)) / 2
        return Compiled(
            KNOWN_VARIANCE, np.array([float(self.mean - origin), kappa, variance]), by_count
        )

    def _draw_atoms(
        self, sums: np.ndarray, origin: mpq, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        mean, kappa, variance = self._compiled(0, origin).parameters
        weight = kappa + sums[:, 0]
        return {
            "mean": float(origin)
            + rng.normal((kappa * mean + sums[:, 1]) / weight, np.sqrt(variance / weight))
        }


@by_keywords
class DirichletCategorical(Kernel):
    """Categorical observations whose probabilities are Dirichlet. Its posteriors are rational.

    Parameters
    ----------
    alpha
        A mapping from each category to its parameter. A list stands for the categories 0, 1, ...

    Examples
    --------
    >>> import hssm_exact as hx
    >>> kernel = DirichletCategorical(alpha={"red": 1, "blue": 2})
    >>> print(hx.Mixture(hx.Dirichlet(theta=1), kernel).exact_posterior(["blue"]).evidence())
    2/3
    """

    alpha: Any  # a mapping or a list as it is given, and then a dict of rationals

    _discrete = True

    def __post_init__(self) -> None:
        given = (
            self.alpha
            if isinstance(self.alpha, Mapping)
            else dict(enumerate(read_list(self.alpha, "alpha")))
        )
        alpha = {category: read_rational(value, "alpha") for category, value in given.items()}
        require(len(alpha) > 0, "alpha", given, "given for at least one category")
        for value in alpha.values():
            _require_positive("alpha", value)
        self._store(alpha=alpha)

    def __hash__(self) -> int:
        return hash(frozenset(self.alpha.items()))

    def _observation(self, value: object) -> Observation:
        if not isinstance(value, Hashable) or value not in self.alpha:
            raise InputError(
                f"an observation must be one of {show(list(self.alpha))}, got {show(value)}"
            )
        return value

    def _plotted(
        self, values: Sequence[Observation]
    ) -> tuple[Sequence[Observation], Sequence[float]]:
        return list(self.alpha), range(len(self.alpha))

    def _marginal(self, ar: Arithmetic, values: Sequence[Observation]) -> Value:
        seen = product(ar.rising(self.alpha[c], times) for c, times in Counter(values).items())
        return seen / ar.rising(sum(self.alpha.values()), len(values))

    def _statistics(self, values: Sequence[Observation], origin: Observation) -> np.ndarray:
        limit_memory("the categories' counts", 40 * len(values) * len(self.alpha))
        columns = {category: i for i, category in enumerate(self.alpha, 1)}
        rows = np.zeros((len(values), 1 + len(columns)))
        rows[:, 0] = rows[np.arange(len(values)), [columns[value] for value in values]] = 1
        return rows

    def _compiled(self, most: int, origin: Observation) -> Compiled:
        alpha = np.array(list(self.alpha.values()), dtype=float)
        by_count = -np.append(0, np.log(alpha.sum() + np.arange(most)).cumsum())
        return Compiled(CATEGORICAL, alpha, by_count)

    def _draw_atoms(
        self, sums: np.ndarray, origin: Observation, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        gammas = rng.standard_gamma(self._compiled(0, origin).parameters + sums[:, 1:])
        return {"probabilities": gammas / gammas.sum(axis=1, keepdims=True)}


@by_keywords
class GammaPoisson(Kernel):
    """Poisson counts whose mean is unknown. Posteriors are rational if ``shape`` is whole.

    Parameters
    ----------
    shape, rate
        A cluster's mean is gamma, with expectation ``shape / rate``.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> kernel = GammaPoisson(shape=1, rate=1)
    >>> print(hx.Mixture(hx.Dirichlet(theta=1), kernel).exact_posterior([2]).evidence())
    1/8
    """

    shape: ParameterField
    rate: ParameterField

    _discrete = True

    def __post_init__(self) -> None:
        self._positive("shape", "rate")

    def _observation(self, value: object) -> int:
        return read_count(value)

    def _marginal(self, ar: Arithmetic, values: Sequence[int]) -> Value:
        rate, total = self.rate + len(values), sum(values)
        front = ar.power(ar.number(self.rate / rate), self.shape) / ar.power(
            ar.number(rate), mpq(total)
        )
        return front * ar.rising(self.shape, total) / product(ar.rising(1, y) for y in values)

    def _statistics(self, values: Sequence[int], origin: Observation) -> np.ndarray:
        return np.array(values, dtype=float)[:, None] ** np.arange(2)

    def _compiled(self, most: int, origin: Observation) -> Compiled:
        return Compiled(
            POISSON, np.array([float(self.shape)]), np.log(float(self.rate) + np.arange(most + 1))
        )

    def _plotted(self, values: Sequence[int]) -> tuple[Sequence[Observation], Sequence[float]]:
        counts = range(0, max(values) * 5 // 4 + 4, 1 + max(values) // 300)
        return counts, counts

    def _log_carrier(self, value: int) -> float:
        return -math.lgamma(value + 1)

    def _draw_atoms(
        self, sums: np.ndarray, origin: Observation, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        return {
            "mean": rng.standard_gamma(float(self.shape) + sums[:, 1])
            / (float(self.rate) + sums[:, 0])
        }
