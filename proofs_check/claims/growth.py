"""How a claim that the number of clusters grows like ``c d_n`` is held to its constant ``c``.

A mean is about ``c d_n + b``, and ``b`` hides ``c`` at any size within reach when ``d_n`` is a
logarithm. So the checks look at increments: the change in the exact mean between two sizes, over
the change in the stated one. A higher moment is treated in the same way through its root.
"""

import functools
import math
import statistics
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
from scipy import stats

import hssm_exact as hx

from ..claim import Check, Run
from ..evidence import Evidence, enclosed
from ..printed import limits
from ..printed.limits import Parameters
from ..settings import label
from .findings import every

#: How near its limit a ratio must come. A constant that is wrong by a factor of 1.05 cannot.
PINNED = 0.02

_NODES = 10


class Setting(NamedTuple):
    """Pitman-Yor or Dirichlet levels, and each group's share of the customers."""

    parameters: Parameters
    shares: tuple[float, ...] = (1.0,)

    def __str__(self) -> str:
        return label(self.model) + (f", shares {self.shares}" if len(self.shares) > 1 else "")

    @property
    def model(self) -> hx.HSSM:
        """The library's hierarchy."""
        sigma0, theta0, sigma1, theta1 = self.parameters
        return hx.HSSM(
            top=hx.PitmanYor(sigma=sigma0, theta=theta0),
            bottom=hx.PitmanYor(sigma=sigma1, theta=theta1),
        )

    def sizes(self, n: int) -> list[int]:
        """The groups' sizes among ``n`` customers."""
        return [int(n * Fraction(str(share))) for share in self.shares]


#: From a setting, a number of customers and an order, to what that moment is said to be near.
Moment = Callable[[Setting, float, float], Any]


class Limit(NamedTuple):
    """``D / scale(parameters, n)`` tends to ``variable(parameters, shares, top, bottoms)``.

    The last two arguments are the levels' own limits, which are independent.
    """

    scale: Callable[[Parameters, float], Any]
    variable: Callable[..., Any]

    def moment(self, setting: Setting, n: float, r: float) -> float:
        """By Gauss's rule in each level's limit."""
        top, bottom = setting.parameters[:2], setting.parameters[2:]
        rules = [_gauss_rule(*top), *[_gauss_rule(*bottom)] * len(setting.shares)]
        first, *others = np.ix_(*(nodes for nodes, _ in rules))
        weights = math.prod(np.ix_(*(weights for _, weights in rules)))
        values = self.variable(*setting, first, others)
        return float(self.scale(setting.parameters, n) ** r * np.sum(weights * values**r))

    def sample(self, setting: Setting, size: int, rng: np.random.Generator) -> np.ndarray:
        """For two Pitman-Yor levels."""
        sigma0, theta0, sigma1, theta1 = setting.parameters
        top, bottom = (
            hx.MittagLeffler(sigma=sigma0, theta=theta0),
            hx.MittagLeffler(sigma=sigma1, theta=theta1),
        )
        bottoms = [bottom.sample(size, rng=rng) for _ in setting.shares]
        return self.variable(*setting, top.sample(size, rng=rng), bottoms)


def _gauss_rule(sigma: float, theta: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for a level's limit, from its printed moments (Golub and Welsch)."""
    if not sigma:
        return np.array([theta]), np.ones(1)
    with mpmath.workdps(60):
        exact = mpmath.mpf(sigma), mpmath.mpf(theta)
        moments = [limits.diversity_moment(*exact, p) for p in range(2 * _NODES)]
        plain, shifted = (
            mpmath.matrix([moments[i + shift :][:_NODES] for i in range(_NODES)])
            for shift in (0, 1)
        )
        inverse = mpmath.cholesky(plain) ** -1
        jacobi = np.array((inverse * shifted * inverse.T).tolist(), dtype=float)
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, float(moments[0]) * vectors[0] ** 2


def _sizes(setting: Setting) -> tuple[int, ...]:
    """Under a Dirichlet bottom the tables are so few that any size is in reach."""
    return (500, 1500, 4500) if setting.parameters[2] else (10**14, 10**22, 10**30)


def _effective_size(setting: Setting, n: int) -> float:
    """A Dirichlet group has about ``θ log(w n / θ)`` tables, so the scale is read at that size.

    A constant factor inside a logarithm changes no limit, but it fades only like ``1 / log n``.
    """
    _, _, sigma1, theta1 = setting.parameters
    return n if sigma1 else n * statistics.geometric_mean(setting.shares) / theta1


@functools.cache
def _exact_moment(setting: Setting, n: int, r: int) -> float:
    law = setting.model.num_clusters(setting.sizes(n))
    return float(law.moment(r, precision="float64" if n < 10**4 else 4))


def increment_ratios(setting: Setting, stated: Moment, r: int) -> list[float]:
    """Estimates, at ever larger sizes, of the true constant over the stated one."""
    moments = [
        (_exact_moment(setting, n, r), float(stated(setting, _effective_size(setting, n), r)))
        for n in _sizes(setting)
    ]
    roots = np.array(moments) ** (1 / r)
    return [(true / said) ** r if said else math.inf for true, said in np.diff(roots, axis=0)]


def pinned(settings: Sequence[Setting], stated: Moment, digits: int) -> list[Check]:
    """Two moments against exact ones at finite sizes; three against the library's limit."""

    def increments(run: Run, setting: Setting, r: int) -> Evidence:
        sizes = ", ".join(f"{n:g}" for n in _sizes(setting))
        return every(
            f"{setting}: exact over stated increments of moment {r}, n = {sizes}",
            ((abs(x - 1) <= PINNED, f"{x:.4f}") for x in increment_ratios(setting, stated, r)),
            "support",
        )

    def library(run: Run) -> Evidence:
        cases = (
            (
                f"{setting}, r = {r}",
                stated(setting, 1000, r),
                limit.scale(1000) ** r * limit.moment(r),
            )
            for setting in settings
            for limit in [setting.model.limit(setting.shares, precision=digits + 2)]
            for r in (1, 2, 3)
        )
        return enclosed("the library's limit, moments 1 to 3", cases, digits, "numerical")

    return [
        *(functools.partial(increments, setting=s, r=r) for s in settings for r in (1, 2)),
        library,
    ]


def in_law(setting: Setting, limit: Limit) -> Check:
    """For two Pitman-Yor levels, where ``D + θ₀/σ₀`` is soon near the limit in law."""

    def check(run: Run) -> Evidence:
        n, size = run.pick((2000, 50_000), (40_000, 200_000))
        sigma0, theta0, _, _ = setting.parameters
        draws = setting.model.sample_num_clusters(setting.sizes(n), size=size, rng=run.rng)
        scaled = (draws + theta0 / sigma0) / float(limit.scale(setting.parameters, n))
        stated = limit.sample(setting, 2 * size, run.rng)
        distance = stats.wasserstein_distance(scaled, stated) / stated.mean()
        return Evidence(
            "support",
            f"{setting}: {size} draws of (D + θ₀/σ₀) / d_n at n = {n}",
            distance <= 1.25 * PINNED,
            f"their Wasserstein distance from the limit is {distance:.1%} of its mean",
        )

    return check
