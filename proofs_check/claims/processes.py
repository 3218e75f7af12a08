"""Examples 5 to 11 and Proposition 13: named random measures are species sampling models.

Each measure is simulated by its own construction on three points, and its draws are tested against
the law that Proposition 1 or Definition 3 gives for the matching EPPF.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction as F
from typing import NamedTuple

import numpy as np

import hssm_exact as hx

from .. import enumeration, measures, specimens
from ..claim import REFUTED, Check, Claim, Run
from ..evidence import Case, Evidence, equal, fits
from ..printed import families, laws
from .partitions import symmetric_dirichlet
from .sequences import BASE, ON_THREE_POINTS

_RHO = {2: F(1, 3), 5: F(2, 3)}


class Level(NamedTuple):
    """A construction, and the EPPF that it is said to have."""

    name: str
    process: measures.Process
    eppf: families.EPPF


@functools.cache
def _inverse_gaussian_eppf(shape: tuple[int, ...]) -> float:
    return float(hx.GeneralizedGamma(sigma="1/2", beta=2).eppf(shape))


STICKS = Level(
    "PY(1/4, 1) by sticks", measures.stick_breaking(0.25, 1), families.pitman_yor(F(1, 4), F(1))
)
GAMMA = Level("the gamma process", measures.gamma_process(2), families.ewens(F(2)))
FINITE = Level(
    "a finite mixture",
    measures.finite_mixture_process(2, _RHO),
    families.finite_mixture(F(-2), _RHO),
)
GNEDIN = Level(
    "GN(5, 6) by its ρ",
    measures.finite_mixture_process(1, {1: 0.5, 2: 0.5}),
    families.gnedin(F(5), F(6)),
)
INVERSE_GAUSSIAN = Level(
    "the inverse Gaussian process",
    measures.inverse_gaussian_process(2),
    lambda s: _inverse_gaussian_eppf(tuple(s)),
)


def _simulated(*hierarchies: tuple[Level, ...]) -> Check:
    """A check on four draws from one level, or on two groups of two from a pair of levels."""

    def sample(run: Run, levels: tuple[Level, ...]) -> tuple[str, np.ndarray, enumeration.Law]:
        rows = np.tile(np.array(BASE, dtype=float), (run.pick(30_000, 300_000), 1))
        top, outcomes = levels[0].process(rows, run.rng), measures.all_values(3, 4)
        if len(levels) == 1:
            law = {xs: laws.sequence_probability(levels[0].eppf, BASE, xs) for xs in outcomes}
            draws = measures.observe(top, 4, run.rng)
        else:
            law = {
                xs: laws.array_probability(levels[0].eppf, levels[1].eppf, BASE, (xs[:2], xs[2:]))
                for xs in outcomes
            }
            draws = np.hstack(
                [measures.observe(levels[1].process(top, run.rng), 2, run.rng) for _ in range(2)]
            )
        ordered = dict(sorted(law.items(), key=lambda item: enumeration.relabelled(item[0])))
        return " over ".join(level.name for level in levels), draws, ordered

    names = "; ".join(" over ".join(level.name for level in levels) for levels in hierarchies)
    return lambda run: fits(
        f"four observations from {names}", (sample(run, levels) for levels in hierarchies)
    )


def _dirichlet_parameter(run: Run, sign: int) -> Evidence:
    cases = (
        (
            f"σ = {sigma}, two components, a tie",
            symmetric_dirichlet(sign * sigma, 2, (2,)),
            families.finite_mixture(sigma, {2: 1})([2]),
        )
        for sigma in (F(-1), F(-2), F(-1, 3))
    )
    return equal("three values of σ", cases)


def _proper(run: Run, sigmas: tuple[F, ...]) -> Evidence:
    """Weights that sum to 1 make a tie possible."""
    ties = {sigma: families.pitman_yor(sigma, F(1))([2]) for sigma in sigmas}
    detail = "; ".join(
        f"σ = {sigma}: two draws tie with chance {tie}" for sigma, tie in ties.items()
    )
    return Evidence("exact", "θ = 1", all(tie > 0 for tie in ties.values()), detail)


def _gamma_moments(run: Run) -> Evidence:
    last, theta = run.pick(5, 6), F(3, 2)

    def cases() -> Iterator[Case]:
        for n in range(1, last + 1):
            for values in measures.all_values(3, n):
                moment = math.prod(
                    families.rising(theta * BASE[x], values.count(x)) for x in range(3)
                )
                yield (
                    f"at {values}",
                    laws.sequence_probability(families.ewens(theta), BASE, values),
                    moment / families.rising(theta, n),
                )

    return equal(
        f"the gamma process, by the moments of the Dirichlet law, up to n = {last}", cases()
    )


def _library_agrees(run: Run) -> Evidence:
    """The library's partition under atoms is Definition 3 for the same families."""
    pair = specimens.Pair(specimens.gnedin(F(5), F(6)), specimens.pitman_yor(F(1, 4), F(1)))

    def cases() -> Iterator[Case]:
        for each in (pair, specimens.Pair(*pair[::-1])):
            values = {
                xs: laws.array_probability(*each.eppfs, BASE, (xs[:2], xs[2:]))
                for xs in measures.all_values(3, 4)
            }
            for labels, chance in enumeration.image(values, enumeration.relabelled).items():
                counts = enumeration.counts_of(labels, (2, 2))
                yield (
                    f"{each} at {labels}",
                    each.model(hx.Atoms(BASE)).partition_probability(counts),
                    chance,
                )

    return equal("the library's partition law under these atoms, sizes (2, 2)", cases())


FLAT = [
    Claim(
        "example-5",
        "Example 5",
        r"Stick-breaking with $Beta(1-\sigma,\theta+k\sigma)$ cuts is the $SSrp$ with the "
        r"Pitman-Yor EPPF, also if the base has atoms.",
        [_simulated((STICKS,)), _gamma_moments],
        ON_THREE_POINTS,
    ),
    Claim(
        "example-6",
        "Example 6",
        r"A mixture of finite mixtures has weights $Dirichlet(\sigma,\dots,\sigma)$ given "
        r"their number.",
        [functools.partial(_dirichlet_parameter, sign=1)],
        recorded=REFUTED,
        correction=r"Since $\sigma<0$, the parameters are $|\sigma|$.",
        correction_checks=[
            functools.partial(_dirichlet_parameter, sign=-1),
            _simulated((FINITE,), (GNEDIN,)),
        ],
    ),
    Claim(
        "example-7",
        "Example 7",
        "Draws from a normalized completely random measure form a generalized species "
        "sampling sequence.",
        [_simulated((GAMMA,), (INVERSE_GAUSSIAN,))],
        ON_THREE_POINTS,
    ),
]

HIERARCHICAL = [
    Claim(
        "example-8-model",
        "Example 8",
        "Hierarchical Pitman-Yor and Dirichlet processes, and their two mixed cases, give an HSSM.",
        [_simulated((STICKS, STICKS), (GAMMA, GAMMA), (GAMMA, STICKS), (STICKS, GAMMA))],
        ON_THREE_POINTS,
    ),
    Claim(
        "example-8-range",
        "Example 8",
        r"The discounts of a hierarchical Pitman-Yor process range over $0\le\sigma\le 1$.",
        [functools.partial(_proper, sigmas=(F(1),))],
        recorded=REFUTED,
        correction=r"They need $\sigma<1$: at $\sigma=1$ no two draws tie, so the weights do "
        r"not sum to 1.",
        correction_checks=[functools.partial(_proper, sigmas=(F(0), F(999, 1000)))],
    ),
    Claim(
        "example-9",
        "Example 9",
        "A hierarchy of normalized homogeneous random measures gives an HSSM.",
        [_simulated((INVERSE_GAUSSIAN, INVERSE_GAUSSIAN), (INVERSE_GAUSSIAN, GAMMA))],
        ON_THREE_POINTS,
    ),
    Claim(
        "example-10",
        "Example 10",
        "A hierarchy of mixtures of finite mixtures, or of Gnedin processes, gives an HSSM.",
        [_simulated((FINITE, FINITE), (GNEDIN, GNEDIN))],
        ON_THREE_POINTS,
    ),
    Claim(
        "example-11",
        "Example 11",
        "A Gnedin process over or under a Pitman-Yor or Dirichlet process gives an HSSM.",
        [_simulated((GNEDIN, STICKS), (GNEDIN, GAMMA), (STICKS, GNEDIN)), _library_agrees],
        ON_THREE_POINTS,
    ),
]

APPENDIX = [
    Claim(
        "prop-13",
        "Proposition 13",
        "A normalized homogeneous random measure is the $SSrp$ with the Poisson-Kingman EPPF, "
        "for any base.",
        [_gamma_moments, _simulated((INVERSE_GAUSSIAN,))],
        ON_THREE_POINTS,
    ),
]
