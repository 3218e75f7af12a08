"""Numerical statements in the text of Section 4.1."""

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import hssm_exact as hx

from ..claim import REFUTED, Claim, Run
from ..evidence import Evidence
from ..settings import SENSITIVITY, TABLE_2, label, over
from .findings import DIGITS, certified_law, every

_GROWTH_MODELS = [row.model for row in TABLE_2.values()][:3]


def _pooling(run: Run, larger: bool) -> Evidence:
    sizes = run.pick((1, 2, 5, 20, 50, 200), (*range(1, 51), 100, 200, 300, 400, 500))

    def findings() -> Iterable[tuple[Any, str]]:
        for t, model in itertools.product(sizes, _GROWTH_MODELS):
            total, apart = certified_law(model, t, t).mean(), 2 * certified_law(model, t).mean()
            yield (
                total > apart if larger else total < apart,
                f"{label(model.top)}, t = {t}: total {total:.4f}, sum {apart:.4f}",
            )

    return every(f"the figure's three models, groups of {sizes[0]} to {sizes[-1]}", findings())


def _variances(run: Run) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for model in _GROWTH_MODELS:
            total, own = certified_law(model, 500, 500).var(), 2 * certified_law(model, 500).var()
            apart = 2 * model.bottom.num_clusters(500, precision=DIGITS).var()
            yield (
                abs(total / own - 1) < 0.25 and 2 * total < apart,
                f"{label(model.top)}: {total:.1f}, {own:.1f}, {apart:.1f}",
            )

    return every(
        "the total's variance, the marginals' sum, and independent groups', at t = 500", findings()
    )


def _flexibility(run: Run) -> Evidence:
    def tied_pitman_yor(sigma: Any, theta: Any) -> hx.HSSM:
        return over(hx.PitmanYor(sigma=sigma, theta=theta))

    def tied_gnedin(gamma: Any, zeta: Any) -> hx.HSSM:
        return over(hx.Gnedin(gamma=gamma, zeta=zeta))

    def findings() -> Iterable[tuple[Any, str]]:
        for build, variance in itertools.product((tied_pitman_yor, tied_gnedin), (12, 30)):
            model = hx.calibrate(build, [50], mean=25, variance=variance).model
            assert isinstance(model, hx.HSSM)
            law = certified_law(model, 50)
            yield (
                abs(law.mean() - 25) + abs(law.var() - variance) < 1e-6,
                f"{label(model.top)} has variance {law.var():.2f}",
            )

    return every("mean 25 at n = 50, with variances 12 and 30", findings())


def _sensitivity(run: Run, parameters: str, dispersion_first: bool | None) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for name, (low, _, high) in SENSITIVITY.items():
            if name[0] in parameters:
                a, b = certified_law(over(low), 50), certified_law(over(high), 50)
                mean, spread = (
                    abs(x - y) / (x + y) for x, y in ((a.mean(), b.mean()), (a.std(), b.std()))
                )
                true = (
                    mean > 0.02 and spread > 0.02
                    if dispersion_first is None
                    else (spread > mean) == dispersion_first
                )
                yield (
                    true,
                    f"{name}: the mean goes from {a.mean():.1f} to {b.mean():.1f}, the deviation "
                    f"from {a.std():.2f} to {b.std():.2f}",
                )

    return every("the figures' low and high settings, one group of 50", findings())


CLAIMS = [
    Claim(
        "section-4-1-flexibility",
        "Section 4.1",
        "Pitman-Yor and Gnedin hierarchies can change the variance of the number of clusters at "
        "a fixed mean.",
        [_flexibility],
    ),
    Claim(
        "section-4-1-concentration",
        "Section 4.1",
        r"$\theta$ and $\zeta$ move both the mean and the dispersion.",
        [functools.partial(_sensitivity, parameters="θζ", dispersion_first=None)],
        "Read as: each moves by more than 4% between the figures' settings.",
    ),
    Claim(
        "section-4-1-discount",
        "Section 4.1",
        r"$\sigma$ and $\gamma$ mainly move the dispersion.",
        [functools.partial(_sensitivity, parameters="σγ", dispersion_first=True)],
        "Read as: between the figures' settings, the standard deviation changes by a larger "
        "factor than the mean.",
        REFUTED,
        "With the other parameter held fixed, as in the figures, they move the mean by the "
        "larger factor.",
        [functools.partial(_sensitivity, parameters="σγ", dispersion_first=False)],
    ),
    Claim(
        "section-4-1-total-mean",
        "Section 4.1, on Figure 1",
        r"$E[D_t]$ is larger than $\sum_i E[D_{i,t}]$.",
        [functools.partial(_pooling, larger=True)],
        recorded=REFUTED,
        correction="It is smaller, as the same paragraph says at its start.",
        correction_checks=[functools.partial(_pooling, larger=False)],
    ),
    Claim(
        "section-4-1-total-variance",
        "Section 4.1, on Figure 1",
        "The total's variance is near the sum of the marginal variances, and far below that for "
        "independent groups.",
        [_variances],
        "Read at the figure's largest size as: within a quarter, and below a half.",
    ),
]
