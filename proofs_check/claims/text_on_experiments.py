"""Numerical statements in the text of Section 6."""

import bisect
import functools
import itertools
from fractions import Fraction as F
from typing import Any

import hssm_exact as hx

from .. import enumeration
from ..claim import EDGE_CASE, ERROR, NOT_CHECKABLE, REFUTED, Claim, Run
from ..evidence import Evidence, equal
from ..settings import TABLE_3, over, py
from ..table_rows import exact_cells
from .findings import CLOSE, certified_law, close, decimals, every
from .prior_tables import as_meant


def _variance_range(run: Run, panel: str, ends: tuple[str, str]) -> Evidence:
    variances = sorted((row.cells[1] for row in TABLE_3[panel].values()), key=F)
    cases = [("the ends of the range", ends, (variances[0], variances[-1]))]
    return equal(f"the variances printed in Table 3 ({panel})", cases)


def _prior_means(run: Run) -> Evidence:
    findings = (
        (close(mean, 5), f"the {name.upper()} has mean {decimals(mean, 2)}")
        for name in TABLE_3["a"]
        for mean in exact_cells(as_meant("a", name))[:1]
    )
    return every("the seven priors, in a group of 50", findings, "exact")


def _worst_error(run: Run, diagonal: bool) -> Evidence:
    def error(truth: enumeration.Labels, guess: enumeration.Labels) -> F:
        pairs = itertools.product(range(len(truth)), repeat=2)
        return F(
            sum(1 for a, b in pairs if (truth[a] == truth[b]) != (guess[a] == guess[b])),
            len(truth) ** 2,
        )

    cases = (
        (
            f"the largest error among {n} observations",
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

    def variance(groups: int) -> Any:
        def law(n: int) -> hx.CountLaw:
            return certified_law(_APPLICATION, *[n] * groups)

        return law(
            bisect.bisect(range(1, 600), False, key=lambda n: law(n).mean() > 5.475) + 1
        ).var()

    one, two = variance(1), variance(2)
    return Evidence(
        "certified",
        "one group, or two equal ones, of the size that gives that mean",
        close(one, 23.71) or close(two, 23.71),
        f"the prior variance is printed as 23.71; at the printed mean it is {one:.1f} for one "
        f"group, and {two:.1f} for two",
    )


def _application_corrected(run: Run) -> Evidence:
    stated = {(478,): ("5.44", "5.02"), (478, 478): ("7.14", "8.03")}
    cases = (
        (f"sizes {sizes}", cells, tuple(f"{x:.2f}" for x in (law.mean(), law.var())))
        for sizes, cells in stated.items()
        for law in [certified_law(_APPLICATION, *sizes)]
    )
    return equal("478 months in each series", cases)


SIMULATIONS = [
    *(
        Claim(
            f"section-6-1-variances-{panel}",
            "Section 6.1",
            f"The prior variances in experiment ({panel}) run from {ends[0]} to {ends[1]}.",
            [functools.partial(_variance_range, panel=panel, ends=ends)],
            "The text quotes Table 3, whose rows have claims of their own.",
        )
        for panel, ends in (("a", ("1.97", "3.53")), ("b", ("4.37", "6.53")))
    ),
    Claim(
        "section-6-1-first-group",
        "Section 6.1",
        "In the first experiment the priors are chosen to give a group close to 5 clusters on "
        "average.",
        [_prior_means],
        f"The text cites Table 3, which is for groups of 50. {CLOSE}",
    ),
    Claim(
        "section-6-1-error-range",
        "Section 6.1",
        r"The co-clustering errors $CN$ and $CN^*$ reach 1 when the prediction is wholly wrong.",
        [functools.partial(_worst_error, diagonal=False)],
        recorded=REFUTED,
        kind=EDGE_CASE,
        witness="the largest error among 2 observations: 1, but the true value is 1/2",
        correction=r"They reach $1-1/n$, since the diagonal is always right.",
        correction_checks=[functools.partial(_worst_error, diagonal=True)],
    ),
]

APPLICATION = [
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
        kind=ERROR,
        witness="the prior variance is printed as 23.71; at the printed mean it is 5.1 for one "
        "group, and 4.8 for two",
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
