"""Numerical statements in the text of Section 4.1."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import hssm_exact as hx

from ..claim import EDGE_CASE, ERROR, MISPRINT, REFUTED, Claim, Run
from ..evidence import Evidence
from ..settings import SENSITIVITY, TABLE_2, label, over
from .findings import CLOSE, DIGITS, certified_law, close, every, sizes_shown

_GROWTH_MODELS = [row.model for row in TABLE_2.values()][:3]


@functools.cache
def _growth(model: hx.HSSM, t: int) -> tuple[hx.CountLaw, hx.CountLaw, hx.CountLaw]:
    """For two groups of ``t``: the total, one group, and one group that has no top."""
    alone = model.bottom.num_clusters(t, precision=DIGITS)
    return certified_law(model, t, t), certified_law(model, t), alone


def _pooling(run: Run, larger: bool) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for t, model in itertools.product(sizes_shown(run)[::-1], _GROWTH_MODELS):
            total, own, _ = (law.mean() for law in _growth(model, t))
            yield (
                total > 2 * own if larger else total < 2 * own,
                f"for {label(model)} and two groups of {t} the total is {total:.1f}, and the sum "
                f"{2 * own:.1f}",
            )

    return every("the figure's three models, groups of 1 to 500", findings())


def _variances(model: hx.HSSM, t: int) -> tuple[Any, Any, Any]:
    total, own, alone = (law.var() for law in _growth(model, t))
    return total, 2 * own, 2 * alone


def _variances_as_stated(run: Run) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for t, model in itertools.product((10, *sizes_shown(run, 2)), _GROWTH_MODELS):
            total, own, alone = _variances(model, t)
            yield (
                close(total, own) and total < alone and not close(total, alone),
                f"two groups of {t} under {label(model)} give {total:.1f}, and independent ones "
                f"{alone:.1f}",
            )

    return every(
        "the figure's three models, groups of 2 to 500",
        findings(),
        gist="sharing does not always lower the variance",
    )


def _variances_as_found(run: Run) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for t, model in itertools.product(sizes_shown(run, 2), _GROWTH_MODELS):
            total, own, alone = _variances(model, t)
            rules = (
                t > 25 or total > alone,
                t < 50 or total < alone,
                t < 100 or (total < alone and not close(total, alone)),
                t < 10 or 0.75 < total / own < 1.35,
            )
            yield all(rules), f"{label(model.top)}, t = {t}: {total:.2f}, {own:.2f}, {alone:.2f}"

    scope = "the total's variance, the marginals' sum, and independent groups', t from 2 to 500"
    return every(scope, findings())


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


def _sensitivity(
    run: Run, parameters: str, rule: Callable[[Any, Any], bool], gist: str = ""
) -> Evidence:
    """``rule`` is given the factors by which the mean and the variance change."""

    def findings() -> Iterable[tuple[Any, str]]:
        for sizes, name in itertools.product(((50,), (50, 50)), SENSITIVITY):
            if name[0] in parameters:
                low, _, high = SENSITIVITY[name]
                a, b = (certified_law(over(family), *sizes) for family in (low, high))
                yield (
                    rule(b.mean() / a.mean(), b.var() / a.var()),
                    f"from {label(low)} to {label(high)} the mean goes from {a.mean():.1f} to "
                    f"{b.mean():.1f}, and the variance from {a.var():.1f} to {b.var():.1f}",
                )

    return every(
        "the figures' low and high settings, one group of 50 and two", findings(), gist=gist
    )


def _raises_both(mean: Any, variance: Any) -> bool:
    return mean > 1 and variance > 1


def _mainly_the_variance(mean: Any, variance: Any) -> bool:
    return max(variance, 1 / variance) > max(mean, 1 / mean)


def _moves_both_far(mean: Any, variance: Any) -> bool:
    return not close(mean, 1) and not close(variance, 1)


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
        [functools.partial(_sensitivity, parameters="θζ", rule=_raises_both)],
    ),
    Claim(
        "section-4-1-discount",
        "Section 4.1",
        r"$\sigma$ and $\gamma$ mainly move the dispersion.",
        [
            functools.partial(
                _sensitivity,
                parameters="σγ",
                rule=_mainly_the_variance,
                gist="γ does not move mainly the dispersion",
            )
        ],
        "Read in the paper's favour: the variance changes by a larger factor than the mean.",
        REFUTED,
        "With the other parameter held fixed, as in the figures, they also move the mean by more "
        "than a fifth.",
        [functools.partial(_sensitivity, parameters="σγ", rule=_moves_both_far)],
        kind=ERROR,
        witness="γ does not move mainly the dispersion: from GN(5, 1450) to GN(25, 1450) the "
        "mean goes from 37.6 to 18.8, and the variance from 15.4 to 8.2",
    ),
    Claim(
        "section-4-1-total-mean",
        "Section 4.1, on Figure 1",
        r"$E[D_t]$ is larger than $\sum_i E[D_{i,t}]$.",
        [functools.partial(_pooling, larger=True)],
        recorded=REFUTED,
        kind=MISPRINT,
        witness="for DP(43.3) over DP(43.3) and two groups of 500 the total is 78.5, and the "
        "sum 110.1",
        correction="It is smaller, as the same paragraph says at its start.",
        correction_checks=[functools.partial(_pooling, larger=False)],
    ),
    Claim(
        "section-4-1-total-variance",
        "Section 4.1, on Figure 1",
        "Qualitatively, the total's variance is close to the sum of the marginal variances, and "
        "much smaller than for independent groups.",
        [_variances_as_stated],
        CLOSE,
        REFUTED,
        "It is larger for groups of up to 25, smaller from 50 on, and much smaller from 100 on. "
        "From groups of 10 on, it is 0.75 to 1.35 times the sum of the marginal variances.",
        [_variances_as_found],
        kind=EDGE_CASE,
        context="The sentence is qualitative, and the order is reversed only for groups under 50 "
        "of the figure's 500.",
        witness="sharing does not always lower the variance: two groups of 10 under DP(43.3) "
        "over DP(43.3) give 3.1, and independent ones 1.6",
    ),
]
