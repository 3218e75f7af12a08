"""Numerical statements in the text of Section 6."""

import bisect
import functools
import itertools
from collections.abc import Iterable
from fractions import Fraction as F
from typing import Any

import hssm_exact as hx

from .. import enumeration
from ..claim import NOT_CHECKABLE, REFUTED, Claim, Run
from ..evidence import Evidence, equal
from ..settings import TABLE_3, over, py
from .findings import certified_law, every
from .prior_tables import units_off


def _variance_range(run: Run, panel: str, ends: tuple[str, str]) -> Evidence:
    variances = [row.model.num_clusters([50]).var() for row in TABLE_3[panel].values()]
    extremes = zip(ends, (min(variances), max(variances)), strict=True)
    findings = (
        (units_off(end, x) == 0, f"an end of the range is {hx.Ball(x, x):.4f}, stated as {end}")
        for end, x in extremes
    )
    return every(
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
    return every(f"the mean in a group of 100, against [{low}, {high}]", findings, "exact")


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
                return certified_law(_APPLICATION, *[n] * groups)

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
        for law in [certified_law(_APPLICATION, *sizes)]
    )
    return equal("478 months in each series", cases)


CLAIMS = [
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
        recorded=NOT_CHECKABLE,
        note="The series are not at hand, and the kernel is not stated.",
    ),
]
