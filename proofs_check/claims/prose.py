"""Numerical statements in the text and the captions. A vague one is given a stated reading."""

import bisect
import functools
import itertools
from collections.abc import Iterable
from fractions import Fraction as F
from typing import Any

import hssm_exact as hx

from .. import enumeration
from ..claim import REFUTED, Claim, Run
from ..evidence import Evidence, equal
from ..printed.limits import Parameters
from ..settings import ASYMPTOTIC, SENSITIVITY, TABLE_2, TABLE_3, label, over, py
from .asymptotics import model_of, name_of
from .prior_tables import units_off

_GROWTH_MODELS = [row.model for row in TABLE_2.values()][:3]
_DIGITS = 10


def _every(range: str, findings: Iterable[tuple[Any, str]], grade: str = "certified") -> Evidence:
    """Each finding is a truth value, and the numbers behind it."""
    found = list(findings)
    shown = [text for true, text in found if not true][:1] or [text for _, text in found][:6]
    return Evidence(
        grade, range, all(true for true, _ in found) if found else None, "; ".join(shown)
    )


def _law(model: hx.HSSM, *sizes: int) -> hx.CountLaw:
    return model.num_clusters(sizes, precision=_DIGITS)


def _pooling(run: Run, larger: bool) -> Evidence:
    sizes = run.pick((1, 2, 5, 20, 50, 200), (*range(1, 51), 100, 200, 300, 400, 500))

    def findings() -> Iterable[tuple[Any, str]]:
        for t, model in itertools.product(sizes, _GROWTH_MODELS):
            total, apart = _law(model, t, t).mean(), 2 * _law(model, t).mean()
            yield (
                total > apart if larger else total < apart,
                f"{label(model.top)}, t = {t}: total {total:.4f}, sum {apart:.4f}",
            )

    return _every(f"the figure's three models, groups of {sizes[0]} to {sizes[-1]}", findings())


def _variances(run: Run) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for model in _GROWTH_MODELS:
            total, own = _law(model, 500, 500).var(), 2 * _law(model, 500).var()
            apart = 2 * model.bottom.num_clusters(500, precision=_DIGITS).var()
            yield (
                abs(total / own - 1) < 0.25 and 2 * total < apart,
                f"{label(model.top)}: {total:.1f}, {own:.1f}, {apart:.1f}",
            )

    return _every(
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
            law = _law(model, 50)
            yield (
                abs(law.mean() - 25) + abs(law.var() - variance) < 1e-6,
                f"{label(model.top)} has variance {law.var():.2f}",
            )

    return _every("mean 25 at n = 50, with variances 12 and 30", findings())


def _sensitivity(run: Run, parameters: str, dispersion_first: bool | None) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for name, (low, _, high) in SENSITIVITY.items():
            if name[0] in parameters:
                a, b = _law(over(low), 50), _law(over(high), 50)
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

    return _every("the figures' low and high settings, one group of 50", findings())


def _ratio(parameters: Parameters, n: int) -> hx.Ball:
    return model_of(parameters).limit().ratio(n)


def _closeness(
    run: Run, settings: list[Parameters], sizes: tuple[int, ...], close: bool
) -> Evidence:
    def findings() -> Iterable[tuple[Any, str]]:
        for parameters, n in itertools.product(settings, sizes):
            ratio, exact = _ratio(parameters, n), _law(model_of(parameters), n).mean()
            yield (
                (abs(ratio - 1) < 0.2) == close,
                f"{name_of(parameters)}, n = {n}: exact {exact:.1f}, asymptotic "
                f"{exact / ratio:.1f}",
            )

    return _every(f"(σ₀, θ₀, σ₁, θ₁) in {settings}, n in {sizes}", findings())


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
    return _every(
        "exact over asymptotic mean, the figure's four settings, n = 50, 250, 500", findings
    )


def _not_improving(run: Run) -> Evidence:
    def gap(parameters: Parameters, n: int) -> hx.Ball:
        exact = _law(model_of(parameters), n).mean()
        return abs(exact - exact / _ratio(parameters, n))

    findings = (
        (
            gap(p, 500) > 0.95 * gap(p, 250) > 2,
            f"{name_of(p)}: the gap goes from {gap(p, 250):.2f} to {gap(p, 500):.2f}",
        )
        for p in (ASYMPTOTIC["HDPYP"][2], ASYMPTOTIC["HPYDP"][2])
    )
    return _every("one setting of each model, n = 250 and 500", findings)


def _variance_range(run: Run, panel: str, ends: tuple[str, str]) -> Evidence:
    variances = [row.model.num_clusters([50]).var() for row in TABLE_3[panel].values()]
    extremes = zip(ends, (min(variances), max(variances)), strict=True)
    findings = (
        (units_off(end, x) == 0, f"an end of the range is {hx.Ball(x, x):.4f}, stated as {end}")
        for end, x in extremes
    )
    return _every(
        f"the least and greatest variance among the seven models of panel ({panel})",
        findings,
        "exact",
    )


def _first_group(run: Run, low: str, high: str) -> Evidence:
    means = {name: row.model.num_clusters([100]).mean() for name, row in TABLE_3["a"].items()}
    findings = (
        (
            F(low) <= x <= F(high),
            f"the {name.upper()} has mean {hx.Ball(x, x):.2f} in a group of 100",
        )
        for name, x in means.items()
    )
    return _every(f"the mean in a group of 100, against [{low}, {high}]", findings, "exact")


def _worst_error(run: Run, diagonal: bool) -> Evidence:
    def error(truth: enumeration.Labels, guess: enumeration.Labels) -> F:
        pairs = itertools.product(range(len(truth)), repeat=2)
        return F(
            sum((truth[a] == truth[b]) != (guess[a] == guess[b]) for a, b in pairs), len(truth) ** 2
        )

    cases = (
        (
            f"the largest error among {n}",
            1 - F(diagonal, n),
            max(
                itertools.starmap(error, itertools.product(enumeration.set_partitions(n), repeat=2))
            ),
        )
        for n in range(2, 6)
    )
    return equal("all pairs of partitions of up to 5", cases)


_APPLICATION = over(py("0.2", "1.2"), py("0.2", "2"))


def _application_moments(run: Run) -> Evidence:
    """The mean grows with the size, so only one stretch of sizes can have the printed mean."""

    def findings() -> Iterable[tuple[Any, str]]:
        for groups in (1, 2):

            def law(n: int, groups: int = groups) -> hx.CountLaw:
                return _law(_APPLICATION, *[n] * groups)

            n = bisect.bisect(range(1, 600), False, key=lambda n: law(n).mean() > 5.475) + 1
            yield (
                abs(law(n).var() - 23.71) < 1,
                f"{groups} group(s) of {n}: mean {law(n).mean():.2f}, variance {law(n).var():.2f}",
            )

    found = list(findings())
    return Evidence(
        "certified",
        "one group, or two equal ones, of the size that gives that mean",
        any(t for t, _ in found),
        "; ".join(text for _, text in found),
    )


def _application_corrected(run: Run) -> Evidence:
    stated = {(478,): ("5.44", "5.02"), (478, 478): ("7.14", "8.03")}
    cases = (
        (f"sizes {sizes}", cells, tuple(f"{x:.2f}" for x in (law.mean(), law.var())))
        for sizes, cells in stated.items()
        for law in [_law(_APPLICATION, *sizes)]
    )
    return equal("478 months in each series", cases)


ON_PRIORS = [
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

_CLOSE = "Close is read as: the exact mean is within 20% of the asymptotic one."
ON_ASYMPTOTICS = [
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

ON_EXPERIMENTS = [
    *(
        Claim(
            f"section-6-1-variances-{panel}",
            "Section 6.1",
            f"The prior variances in experiment ({panel}) run from {printed[0]} to {printed[1]}.",
            [functools.partial(_variance_range, panel=panel, ends=printed)],
            recorded=REFUTED,
            correction=f"With the parameters of Table 3 they run from {true[0]} to {true[1]}.",
            correction_checks=[functools.partial(_variance_range, panel=panel, ends=true)],
        )
        for panel, printed, true in (
            ("a", ("1.97", "3.53"), ("1.98", "3.82")),
            ("b", ("4.37", "6.53"), ("4.37", "6.71")),
        )
    ),
    Claim(
        "section-6-1-first-group",
        "Section 6.1",
        "In the first experiment every group has 5 clusters on average a priori.",
        [functools.partial(_first_group, low="4.8", high="5.2")],
        "Read as: within 0.2.",
        REFUTED,
        "That is for groups of 50. The first group has 100 observations, and its mean lies "
        "between 5.3 and 6.1.",
        [functools.partial(_first_group, low="5.3", high="6.1")],
    ),
    Claim(
        "section-6-1-error-range",
        "Section 6.1",
        r"The co-clustering errors $CN$ and $CN^*$ reach 1 when the prediction is wholly wrong.",
        [functools.partial(_worst_error, diagonal=False)],
        recorded=REFUTED,
        correction=r"They reach $1-1/n$, since the diagonal is always right.",
        correction_checks=[functools.partial(_worst_error, diagonal=True)],
    ),
    Claim(
        "section-6-2-prior",
        "Section 6.2",
        "Under PY(0.2, 1.2) over PY(0.2, 2) the number of clusters has prior mean 5.48 and "
        "variance 23.71.",
        [_application_moments],
        "No sample size is given, so each is tried.",
        REFUTED,
        "One series of 478 months has mean 5.44 and variance 5.02; the two together have "
        "7.14 and 8.03.",
        [_application_corrected],
    ),
    Claim(
        "section-6-2-business-cycles",
        "Section 6.2",
        "The US and EU industrial production series need at least three clusters, two of "
        "them shared.",
        recorded="not-checkable",
        note="The series are not at hand, and the kernel is not stated.",
    ),
]
