"""Section 4.2 where the number of clusters stays finite: Propositions 10 and 11."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction as F
from typing import Any

import hssm_exact as hx

from .. import specimens
from ..claim import REFUTED, Check, Claim, Run
from ..evidence import Case, Evidence, approaches, enclosed, equal, fits
from ..printed import laws, limits
from ..specimens import Pair
from .asymptotics import SUPPORT

_RHO = {2: F(1, 3), 5: F(2, 3)}
_FINITE, _GROWING = specimens.finite_mixture(F(-2), _RHO), specimens.pitman_yor(F(1, 2), F(1))


def _settles(
    pair: Pair, groups: int, limit: Callable[[int], Any], powers: tuple[int, ...], within: float
) -> Check:
    def check(run: Run) -> Evidence:
        places, gaps = range(1, 5), []
        for power in powers:
            masses = (
                pair.model().num_clusters([10**power] * groups).pmf(places, precision="float64")
            )
            gaps.append(
                max(abs(mass - float(limit(k))) for k, mass in zip(places, masses, strict=True))
            )
        sizes = ", ".join(f"1e{power}" for power in powers)
        return approaches(
            f"{pair}, {groups} group(s) of {sizes}: the largest gap in P(D = 1..4)", gaps, 0, within
        )

    return check


def _over_finite_tables(groups: int, k: int) -> Any:
    choices = itertools.product(_RHO, repeat=groups)
    return sum(
        math.prod(_RHO[m] for m in ms) * laws.block_count(_GROWING.eppf, sum(ms), k)
        for ms in choices
    )


def _library_over_finite_tables(run: Run) -> Evidence:
    def cases() -> Iterator[Case]:
        for groups in (1, 2):
            limit = Pair(_GROWING, _FINITE).model().limit([F(1, groups)] * groups)
            assert isinstance(limit, hx.CountLaw)
            yield from (
                (f"{groups} group(s), k = {k}", limit.pmf(k), _over_finite_tables(groups, k))
                for k in range(1, 11)
            )

    return equal("the library's limit law", cases())


def _simulated_over_finite_tables(run: Run) -> Evidence:
    draws = (
        Pair(_GROWING, _FINITE)
        .model()
        .sample_num_clusters([10**4, 2 * 10**4], size=20_000, rng=run.rng)
    )
    law = {k: _over_finite_tables(2, k) for k in range(1, 11)}
    return fits(
        "sizes (10000, 20000) against the limit law, from which they differ by under 1e-6",
        [("the total", draws, law)],
    )


def _gnedin(gamma: int, zeta: int) -> specimens.Specimen:
    return specimens.gnedin(F(gamma), F(zeta))


@functools.cache
def _both_gnedin(k: int) -> Any:
    return limits.hierarchical_gnedin((3, 10), (6, 20), k, 1000)


def _library_both_gnedin(run: Run) -> Evidence:
    limit = Pair(_gnedin(3, 10), _gnedin(6, 20)).model().limit()
    assert isinstance(limit, hx.CountLaw)
    cases = (
        (f"k = {k}", _both_gnedin(k), mass)
        for k, mass in enumerate(limit.pmf([1, 2, 3], precision=10), 1)
    )
    return enclosed("1000 terms against the library's certified limit", cases, 8, "numerical")


def _rho(k: int) -> Any:
    return limits.gnedin_rho(3, 10, k)


def _under_a_gnedin_bottom(run: Run) -> Evidence:
    """Each table count ``m`` adds to ``P(D = 1)``, and ``m = 1`` alone gives ``ρ_1``."""
    limit = Pair(_GROWING, _gnedin(3, 10)).model().limit()
    alone = hx.Gnedin(gamma=3, zeta=10).limit()
    assert isinstance(limit, hx.CountLaw) and isinstance(alone, hx.CountLaw)
    cases = [
        (
            "PY(1/2, 1) over GN(3, 10), the limit of P(D = 1)",
            alone.pmf(1, precision=4),
            limit.pmf(1, precision=4),
        )
    ]
    return enclosed("by Proposition 10 (i)", cases, 2)


CLAIMS = [
    Claim(
        "prop-10-i",
        "Proposition 10 (i)",
        r"If each group's number of tables tends to a finite $K_i$, then $P\{D=k\}\to\sum_m "
        r"P\{K=m\}\,q_m^{(0)}(k)$, "
        r"where $K$ is $K_i$ or $\sum_i K_i$.",
        [
            *(
                _settles(
                    Pair(_GROWING, _FINITE),
                    g,
                    functools.partial(_over_finite_tables, g),
                    (1, 3, 6),
                    1e-9,
                )
                for g in (1, 2)
            ),
            _library_over_finite_tables,
            _simulated_over_finite_tables,
        ],
        note=SUPPORT,
    ),
    Claim(
        "prop-10-ii",
        "Proposition 10 (ii)",
        r"If the tables grow without bound and the top has finitely many blocks $K_0$, both "
        r"counts tend in law to $K_0$.",
        [
            _settles(Pair(_FINITE, _GROWING), g, lambda k: _RHO.get(k, 0), (2, 3, 4), 0.01)
            for g in (1, 2)
        ],
        note=SUPPORT,
    ),
    Claim(
        "prop-11-hgp",
        "Proposition 11, first part",
        r"Under two Gnedin levels, $P\{D_{i,t}=k\}$ tends to "
        r"$\frac{c_{\gamma_1,\zeta_1}}{k!}\prod_{i<k}(i^2-\gamma_0 i+\zeta_0)"
        r"\sum_{m\ge k}\frac{(\gamma_0)_{m-k}}{(k-1)!(m-k)!}\prod_{j<m}\frac{j^2-\gamma_1 "
        r"j+\zeta_1}{j^2+\gamma_0 j+\zeta_0}$.",
        [
            _settles(Pair(_gnedin(3, 10), _gnedin(6, 20)), 1, _both_gnedin, (2, 3, 4), 0.001),
            _library_both_gnedin,
        ],
        note=SUPPORT,
    ),
    Claim(
        "prop-11-hpygp",
        "Proposition 11, second part",
        r"With a Pitman-Yor top and a Gnedin bottom, both counts tend in law to the "
        r"bottom's $\rho$.",
        [
            _under_a_gnedin_bottom,
            _settles(Pair(_GROWING, _gnedin(3, 10)), 1, _rho, (2, 3, 4), 0.03),
        ],
        recorded=REFUTED,
        correction=r"That is so for a Gnedin top over a Pitman-Yor bottom, with the top's $\rho$. "
        "With the levels as printed, Proposition 10 (i) applies.",
        correction_checks=[
            _settles(Pair(_gnedin(3, 10), _GROWING), g, _rho, (2, 3, 4), 0.03) for g in (1, 2)
        ],
    ),
]
