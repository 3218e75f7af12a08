"""Section 6.1 and Table 1: the two simulation experiments.

The paper gives neither its kernel nor the hyperparameters. Ours were fixed before any run: unit
variance on average, and component means spread about as widely as the data.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import stats

import hssm_exact as hx

from ..claim import ERROR, REFUTED, UNDECIDED, Claim, Run
from ..evidence import Evidence
from ..settings import MEASURES, TABLE_1, TABLE_3, label
from .findings import close, every
from .prior_tables import as_meant

KERNEL = hx.NormalInverseGamma(mean=0, kappa="1/25", shape=2, scale=1)
_GRID = np.linspace(-20, 20, 401)


class Group(NamedTuple):
    """So many observations from unit normals, with these weights by mean."""

    size: int
    weights: dict[int, float]


EXPERIMENTS = {
    "a": [
        Group(100, {-5: 0.3, 0: 0.3, 5: 0.4}),
        Group(50, {-5: 0.3, 0: 0.7}),
        Group(50, {-5: 0.8, 0: 0.1, 5: 0.1}),
    ],
    "b": [Group(50, {-5: 0.7, -4 + i: 0.3}) for i in range(1, 11)],
}


def _measure(
    model: hx.HSSM, groups: list[Group], sweeps: int, rng: np.random.Generator
) -> list[float]:
    """One data set and one chain, whose first sixth is discarded."""
    means = [rng.choice(list(g.weights), g.size, p=list(g.weights.values())) for g in groups]
    data = [rng.normal(centres) for centres in means]
    fit = hx.Mixture(model, KERNEL).sample(
        data, draws=sweeps - sweeps // 6, burn_in=sweeps // 6, chains=1, until_agreed=False, rng=rng
    )
    truth, together = np.equal.outer(*[np.concatenate(means)] * 2), fit.coclustering()
    densities = [
        sum(w * stats.norm.pdf(_GRID, mean) for mean, w in g.weights.items()) for g in groups
    ]
    distances = np.trapezoid(abs(fit.predictive(_GRID, thin=10) - densities), _GRID)
    clusters = fit.num_clusters()
    return [
        abs(truth - together).mean(),
        (truth != (together > 0.5)).mean(),
        distances.mean(),
        float(np.median(clusters)),
        clusters.var(),
    ]


def _experiment(run: Run, panel: str, name: str) -> Evidence:
    sets, sweeps = run.pick((2, 600), (50, 6000))
    model = as_meant(panel, name).model
    results = np.array([_measure(model, EXPERIMENTS[panel], sweeps, run.rng) for _ in range(sets)])
    means, deviations = (
        [f"{x:.4f}" for x in xs] for xs in (results.mean(axis=0), results.std(axis=0, ddof=1))
    )
    rows = zip(MEASURES, means, deviations, TABLE_1[panel][name].split(), strict=True)
    range_ = f"{sets} data sets, {sweeps} sweeps each, under {KERNEL}"
    prior = f"the prior is {label(model)}"
    if model != TABLE_3[panel][name].model:
        prior += ", which Table 3 misprints"
    return Evidence("numerical", range_, None, prior, (("", "ours", "s.d.", "printed"), *rows))


def _scores(panel: str) -> dict[str, float]:
    return {name: float(cells.split()[2]) for name, cells in TABLE_1[panel].items()}


def _as_means(run: Run) -> Evidence:
    least = min(_scores("b").values())
    detail = f"every L¹ error is {least:.1f} or more, but two densities are at most 2 apart"
    return Evidence("exact", "the seven cells", max(_scores("b").values()) <= 2, detail)


def _as_sums(run: Run) -> Evidence:
    findings = (
        (max(a, b) <= 2 and close(a, b), f"{name.upper()}: {a:.3f} and {b:.3f}")
        for name in TABLE_1["a"]
        for a, b in [[_scores(panel)[name] / len(EXPERIMENTS[panel]) for panel in "ab"]]
    )
    return every("the printed scores of both panels, over the numbers of groups", findings, "exact")


CLAIMS = [
    *(
        Claim(
            f"table-1-{panel}-{name}",
            f"Table 1 ({panel})",
            f"The {name.upper()} has these co-clustering errors, predictive score, and posterior "
            f"median and variance of $D$.",
            [functools.partial(_experiment, panel=panel, name=name)],
            recorded=UNDECIDED,
            note="The paper states neither kernel nor hyperparameters, so our values can neither "
            "confirm nor refute its own.",
        )
        for panel, rows in TABLE_1.items()
        for name in rows
    ),
    Claim(
        "table-1-b-sc",
        "Table 1 (b)",
        r"The score $SC$, a mean over the groups of $L^1$ distances between densities, "
        r"is 2.1 to 2.3.",
        [_as_means],
        recorded=REFUTED,
        kind=ERROR,
        witness="every L¹ error is 2.1 or more, but two densities are at most 2 apart",
        correction="Such a mean is at most 2, whatever the kernel. The printed values may be sums "
        "over the groups: read so, the two panels' scores are similar.",
        correction_checks=[_as_sums],
    ),
]
