"""Numerical statements in the text of Section 4.2."""

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import hssm_exact as hx

from ..claim import REFUTED, Claim, Run
from ..evidence import Evidence
from ..printed.limits import Parameters
from ..settings import ASYMPTOTIC
from .asymptotics import model_of, name_of
from .findings import certified_law, every


def _ratio(parameters: Parameters, n: int) -> hx.Ball:
    return model_of(parameters).limit().ratio(n)


def _closeness(
    run: Run, settings: list[Parameters], sizes: tuple[int, ...], close: bool
) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for parameters, n in itertools.product(settings, sizes):
            ratio, exact = _ratio(parameters, n), certified_law(model_of(parameters), n).mean()
            yield (
                (abs(ratio - 1) < 0.2) == close,
                f"{name_of(parameters)}, n = {n}: exact {exact:.1f}, asymptotic "
                f"{exact / ratio:.1f}",
            )

    return every(f"(σ₀, θ₀, σ₁, θ₁) in {settings}, n in {sizes}", findings())


def _ordering(run: Run) -> Evidence:
    large, large_half, small, small_half = (
        [_ratio(p, n) for n in (50, 250, 500)] for p in ASYMPTOTIC["HPYP"]
    )
    pairs = [(large, large_half), (large, small), (large_half, small_half), (small, small[1:])]
    findings = (
        (a < b, f"{a:.2f} < {b:.2f}")
        for worse, better in pairs
        for a, b in zip(worse, better, strict=False)
    )
    return every(
        "exact over asymptotic mean, the figure's four settings, n = 50, 250, 500", findings
    )


def _not_improving(run: Run) -> Evidence:
    def gap(parameters: Parameters, n: int) -> hx.Ball:
        exact = certified_law(model_of(parameters), n).mean()
        return abs(exact - exact / _ratio(parameters, n))

    def findings() -> Iterable[tuple[Any, str]]:
        for parameters in (ASYMPTOTIC["HDPYP"][2], ASYMPTOTIC["HPYDP"][2]):
            before, after = gap(parameters, 250), gap(parameters, 500)
            yield (
                after > 0.95 * before > 2,
                f"{name_of(parameters)}: the gap goes from {before:.2f} to {after:.2f}",
            )

    return every("one setting of each model, n = 250 and 500", findings())


_CLOSE = "Close is read as: the exact mean is within 20% of the asymptotic one."
CLAIMS = [
    Claim(
        "section-4-2-hdp",
        "Section 4.2, on Figure 2",
        r"For the HDP the asymptotic mean is close to the exact one at all sizes, for each "
        r"$\theta$ shown.",
        [functools.partial(_closeness, settings=ASYMPTOTIC["HDP"], sizes=(50, 500), close=True)],
        _CLOSE,
        REFUTED,
        r"From $n=50$ to $500$ it is close for $\theta=5$, and not for $\theta=25$, "
        r"$43.3$ or $50$.",
        [
            functools.partial(
                _closeness, settings=ASYMPTOTIC["HDP"][3:], sizes=(50, 200, 500), close=True
            ),
            functools.partial(
                _closeness, settings=ASYMPTOTIC["HDP"][:3], sizes=(50, 200, 500), close=False
            ),
        ],
    ),
    Claim(
        "section-4-2-hpyp-order",
        "Section 4.2, on Figure 2",
        r"For the HPYP the approximation is worse for large $\theta$ and small $\sigma$, and "
        r"improves with $n$.",
        [_ordering],
    ),
    Claim(
        "section-4-2-hpyp-small",
        "Section 4.2, on Figure 2",
        r"For the HPYP with $\theta=5$ the approximation is good.",
        [functools.partial(_closeness, settings=ASYMPTOTIC["HPYP"][2:], sizes=(500,), close=True)],
        _CLOSE,
        REFUTED,
        r"It is not close up to $n=500$: the asymptotic mean leaves out a constant, "
        r"$-\theta_0/\sigma_0$.",
        [
            functools.partial(
                _closeness, settings=ASYMPTOTIC["HPYP"][2:], sizes=(50, 200, 500), close=False
            )
        ],
    ),
    Claim(
        "section-4-2-mixed",
        "Section 4.2, on Figure 2",
        "For the two mixed models there are settings where the approximation is poor and does not "
        "improve with the size.",
        [_not_improving],
        "Read as: a gap of over two clusters shrinks by less than 5% as the size doubles.",
    ),
]
