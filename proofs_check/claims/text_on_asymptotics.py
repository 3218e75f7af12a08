"""Numerical statements in the text of Section 4.2."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from ..claim import ERROR, REFUTED, Claim, Run
from ..evidence import Evidence
from ..printed import limits
from ..printed.limits import Parameters
from ..settings import ASYMPTOTIC
from .findings import CLOSE, certified_law, close, every, sizes_shown
from .growth import Setting

Curve = Callable[[Parameters, int], float]

_HDP, _SMALL_HPYP = ASYMPTOTIC["HDP"], ASYMPTOTIC["HPYP"][2:]


@functools.cache
def _exact(parameters: Parameters, n: int) -> float:
    return float(certified_law(Setting(parameters).model, n).mean())


def _asymptotic(parameters: Parameters, n: int) -> float:
    return float(limits.asymptotic_moment(parameters, n, 1))


def _two_logarithms(parameters: Parameters, n: int) -> float:
    """A Dirichlet level makes about ``θ log(1 + n/θ)`` blocks of ``n`` items."""
    _, theta0, _, theta1 = parameters
    return theta0 * math.log1p(theta1 * math.log1p(n / theta1) / theta0)


def _with_constant(parameters: Parameters, n: int) -> float:
    sigma0, theta0, _, _ = parameters
    return _asymptotic(parameters, n) - theta0 / sigma0


def _closeness(
    run: Run, settings: list[Parameters], curve: Curve, first: int, wanted: bool = True
) -> Evidence:
    """From the largest size down, where an approximation should be at its best."""

    def findings() -> Iterator[tuple[Any, str]]:
        for n, p in itertools.product(sizes_shown(run, first)[::-1], settings):
            exact, stated = _exact(p, n), curve(p, n)
            yield (
                close(exact, stated) == wanted,
                f"for {Setting(p)} at n = {n} it is {stated:.1f}, and the exact one {exact:.1f}",
            )

    scope = f"(σ₀, θ₀, σ₁, θ₁) in {settings}, n from {first} to 500"
    failure = "the asymptotic mean is not close" if wanted else "the asymptotic mean is close"
    return every(scope, findings(), "numerical", failure)


def _ordering(run: Run) -> Evidence:
    large, large_half, small, small_half = (
        [_exact(p, n) / _asymptotic(p, n) for n in sizes_shown(run)] for p in ASYMPTOTIC["HPYP"]
    )
    pairs = [(large, large_half), (large, small), (large_half, small_half), (small, small[1:])]
    findings = (
        (a < b < 1, f"{a:.3f} < {b:.3f}")
        for worse, better in pairs
        for a, b in zip(worse, better, strict=False)
    )
    scope = "exact over asymptotic mean, the figure's four settings, n from 1 to 500"
    return every(scope, findings, "numerical")


def _not_improving(run: Run) -> Evidence:
    def findings() -> Iterator[tuple[Any, str]]:
        for p in (ASYMPTOTIC["HDPYP"][2], ASYMPTOTIC["HPYDP"][2]):
            means = [(_exact(p, n), _asymptotic(p, n)) for n in sizes_shown(run, 2)]
            gaps = [abs(exact - stated) for exact, stated in means]
            yield (
                not any(itertools.starmap(close, means)) and gaps[-1] >= gaps[0],
                f"{Setting(p)}: the gap goes from {gaps[0]:.2f} to {gaps[-1]:.2f}",
            )

    return every("one setting of each model, n from 2 to 500", findings(), "numerical")


_PLACE = "Section 4.2, on Figure 2"
_CONTEXT = (
    "The figure's image was not at hand, and the authors end by warning that the approximation "
    "may be inaccurate."
)
CLAIMS = [
    Claim(
        "section-4-2-hdp",
        _PLACE,
        r"For the HDP the asymptotic mean of Corollary 4 is close to the exact one at all sizes, "
        r"for each $\theta$ shown.",
        [functools.partial(_closeness, settings=_HDP, curve=_asymptotic, first=3)],
        CLOSE,
        REFUTED,
        r"From $n=10$ on it is close only for $\theta=5$. The curve "
        r"$\theta\log(1+\log(1+n/\theta))$ "
        r"is close throughout, and may be what the figure shows.",
        [
            functools.partial(_closeness, settings=_HDP[3:], curve=_asymptotic, first=10),
            functools.partial(
                _closeness, settings=_HDP[:3], curve=_asymptotic, first=10, wanted=False
            ),
            functools.partial(_closeness, settings=_HDP, curve=_two_logarithms, first=1),
        ],
        kind=ERROR,
        witness="the asymptotic mean is not close: for DP(43.3) over DP(43.3) at n = 500 it is"
        " 79.1, and the exact one 55.0",
        context=_CONTEXT,
    ),
    Claim(
        "section-4-2-hpyp-order",
        _PLACE,
        r"For the HPYP the approximation is worse for large $\theta$ and small $\sigma$, and "
        r"improves with $n$.",
        [_ordering],
    ),
    Claim(
        "section-4-2-hpyp-small",
        _PLACE,
        r"For the HPYP with $\theta=5$ the approximation is good.",
        [functools.partial(_closeness, settings=_SMALL_HPYP, curve=_asymptotic, first=1)],
        CLOSE,
        REFUTED,
        r"It is close at no size shown. It leaves out a constant, $-\theta_0/\sigma_0$, with "
        r"which it is close at $n=500$.",
        [
            functools.partial(
                _closeness, settings=_SMALL_HPYP, curve=_asymptotic, first=1, wanted=False
            ),
            functools.partial(_closeness, settings=_SMALL_HPYP, curve=_with_constant, first=500),
        ],
        kind=ERROR,
        witness="the asymptotic mean is not close: for PY(0.25, 5) over PY(0.25, 5) at n = 500 it"
        " is 38.5, and the exact one 16.0",
        context=_CONTEXT,
    ),
    Claim(
        "section-4-2-mixed",
        _PLACE,
        "For the two mixed models there are settings where the approximation is poor and does not "
        "improve with the size.",
        [_not_improving],
        CLOSE,
    ),
]
