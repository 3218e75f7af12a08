"""Section 5: the Gibbs sampler and the predictive law."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction as F
from typing import Any

import numpy as np
from scipy import stats

import hssm_exact as hx

from .. import enumeration, specimens
from ..claim import Claim, Run
from ..evidence import FALSE_ALARM, Case, Evidence, equal
from ..printed.families import rising
from ..printed.gibbs import Sampler
from ..settings import TABLE_3
from ..specimens import Pair

_ALPHA = (F(1, 2), F(3, 2))
_KERNEL = hx.DirichletCategorical(alpha=_ALPHA)
_NORMAL = hx.NormalInverseGamma(mean=0, kappa="1/4", shape=2, scale=1)
_MEASUREMENTS = [["-2.1", "-1.7", "0.3", "2.4"], ["-1.9", "2.2", "0.1"]]


def _marginal(values: Sequence[int]) -> F:
    return math.prod(rising(a, values.count(c)) for c, a in enumerate(_ALPHA)) / rising(
        sum(_ALPHA), len(values)
    )


def _joint(pair: Pair, data: list[list[int]]) -> enumeration.Law:
    """The prior of each state times the likelihood, where that is positive."""
    values = [y for group in data for y in group]
    return {
        state: prior
        * math.prod(
            _marginal([values[j] for j in block]) for block in enumeration.blocks_of(state[1])
        )
        for state, prior in enumeration.seatings(*pair.eppfs, list(map(len, data))).items()
        if prior
    }


def _setting(run: Run) -> Iterator[tuple[Pair, list[list[int]], Sampler, enumeration.Law]]:
    data = run.pick([[0, 1, 0], [0, 1]], [[0, 1, 0], [0, 1], [1]])
    groups, values = zip(*((i, y) for i, group in enumerate(data) for y in group), strict=True)
    for pair in specimens.pairs(run.pick(4, 7)):
        joint = _joint(pair, data)
        evidence = sum(joint.values())
        sampler = Sampler(*pair.eppfs, _marginal, groups, values)
        yield pair, data, sampler, {state: p / evidence for state, p in joint.items()}


def _invariance(run: Run, step: str) -> Evidence:
    def cases() -> Iterator[Case]:
        for pair, _, sampler, posterior in _setting(run):
            for site in range(len(sampler.data)):
                after: enumeration.Law = defaultdict(int)
                for state, chance in posterior.items():
                    moves = list(getattr(sampler, step)(state, site))
                    whole = sum(weight for _, weight in moves)
                    for target, weight in moves:
                        after[target] += chance * weight / whole
                yield from (
                    (f"{pair}, site {site}, state {s}", p, posterior.get(s, 0))
                    for s, p in after.items()
                )

    size = run.pick("16 pairs of families, sizes (3, 2)", "49 pairs of families, sizes (3, 2, 1)")
    return equal(
        f"the posterior times each update's transition matrix; {size}, a categorical kernel",
        cases(),
    )


def _library_posterior(run: Run) -> Evidence:
    def cases() -> Iterator[Case]:
        for pair, data, _, posterior in _setting(run):
            true = enumeration.image(posterior, lambda state: state[1])
            fast = hx.Mixture(pair.model(), _KERNEL).exact_posterior(data).partitions()
            yield from ((f"{pair} at {labels}", p, true[labels]) for labels, p in fast.items())

    return equal("the library's exact posterior against that one", cases())


def _predictive(run: Run) -> Evidence:
    def cases() -> Iterator[Case]:
        for pair, data, sampler, posterior in _setting(run):
            longer = [data[0], [*data[1], 1], *data[2:]]
            true = sum(_joint(pair, longer).values()) / sum(_joint(pair, data).values())
            yield (
                str(pair),
                sum(p * sampler.next_observation(state, 1, 1) for state, p in posterior.items()),
                true,
            )
            yield (
                f"the library, {pair}",
                hx.Mixture(pair.model(), _KERNEL).exact_posterior(data).predictive(1, group=1),
                true,
            )

    return equal(
        "the posterior mean of the conditional predictive, against a ratio of evidences", cases()
    )


def _atoms(run: Run) -> Evidence:
    """Given the partition an atom is conjugate, so its mean is a sum over the exact posterior."""
    data, size = [[0, 1, 0], [0, 1]], run.pick(100_000, 1_000_000)
    mixture, values = hx.Mixture(TABLE_3["a"]["hdp"].model, _KERNEL), [0, 1, 0, 0, 1]
    true = 0
    for labels, chance in mixture.exact_posterior(data).partitions().items():
        own = [values[j] for j in enumeration.blocks_of(labels)[0]]
        true += chance * (_ALPHA[0] + own.count(0)) / (sum(_ALPHA) + len(own))
    fit = mixture.sample(data, draws=size, chains=1, rng=run.rng)
    means = fit.atoms(rng=run.rng)["probabilities"][0, :, 0, 0].reshape(100, -1).mean(axis=1)
    score = (means.mean() - float(true)) / (means.std(ddof=1) / np.sqrt(len(means)))
    passed = 2 * stats.t.sf(abs(score), len(means) - 1) > FALSE_ALARM
    return Evidence(
        "statistical",
        f"an atom's posterior mean, by a t test on 100 batches of {size} draws",
        passed,
        f"t = {score:.2f}",
    )


def _chain(run: Run, model: hx.HSSM) -> Evidence:
    mixture = hx.Mixture(model, _NORMAL)
    fit = mixture.sample(_MEASUREMENTS, draws=run.pick(50_000, 1_000_000), rng=run.rng)
    report: Any = hx.validation.validate_chain(
        fit.clusters, mixture.exact_posterior(_MEASUREMENTS), alpha=FALSE_ALARM
    )
    detail = (
        f"p = {report.p_value:.2g} over {len(report.events)} events; furthest off is "
        f"{report.events[0].name}"
    )
    return Evidence(
        "statistical",
        f"{report.draws} sweeps on 7 normal observations, by batch means",
        report.passed,
        detail,
    )


CLAIMS = [
    Claim(
        "section-5-customers",
        "Section 5.1, step (i)",
        r"A customer's table and dish have the full conditional $\omega_c f_{d_c}(y)$, "
        r"$\nu\,\tilde\omega_d f_d(y)$ or $\nu\,\tilde\nu f_{new}(y)$.",
        [functools.partial(_invariance, step="reseat"), _library_posterior],
    ),
    Claim(
        "section-5-tables",
        "Section 5.1, step (ii)",
        r"A table's dish has the full conditional $\tilde\omega_d f_d$ or $\tilde\nu f_{new}$, at "
        r"the table's observations.",
        [functools.partial(_invariance, step="reserve")],
    ),
    Claim(
        "section-5-atoms",
        "Section 5.1",
        "Given the partition, each atom follows the base updated by its cluster's observations.",
        [_atoms],
    ),
    Claim(
        "section-5-predictive",
        "Section 5.2",
        "The predictive density is the posterior mean of the dishes' predictive densities, "
        "weighted by the seating rule.",
        [_predictive],
    ),
    *(
        Claim(
            f"section-5-chain-{name}",
            "Section 5.1",
            f"The sampler's draws follow the posterior, for the {name.upper()} of Table 1.",
            [functools.partial(_chain, model=row.model)],
        )
        for name, row in TABLE_3["a"].items()
    ),
]
