"""Section 4.2 where the number of clusters grows: Propositions 9 and 12, and Corollary 4.

A mean is about ``c d_n + b``, and the constant ``b`` hides ``c`` at any size within reach when
``d_n`` is a logarithm. So the checks look at increments: the change in the exact mean between two
sizes, over the change in the asymptotic one.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
from scipy import stats

import hssm_exact as hx

from ..claim import REFUTED, Check, Claim, Run
from ..evidence import Evidence, approaches, enclosed
from ..printed import limits
from ..printed.limits import Parameters
from ..settings import label

CASES: dict[str, Parameters] = {
    "i": (0.5, 1, 0.25, 1),
    "ii": (0.5, 1, 0, 2),
    "iii": (0, 1, 0.25, 1),
    "iv": (0, 1, 0, 2),
}
ONE_GROUP, UNEQUAL = (1.0,), (0.25, 0.75)
Shares = Sequence[float]


def model_of(parameters: Parameters) -> hx.HSSM:
    """The hierarchy with these discounts and concentrations."""
    sigma0, theta0, sigma1, theta1 = parameters
    return hx.HSSM(
        top=hx.PitmanYor(sigma=sigma0, theta=theta0),
        bottom=hx.PitmanYor(sigma=sigma1, theta=theta1),
    )


def name_of(parameters: Parameters, shares: Shares = ONE_GROUP) -> str:
    """The hierarchy in a few letters."""
    return label(model_of(parameters)) + f", shares {shares}" * (len(shares) > 1)


def _sizes(n: int, shares: Shares) -> list[int]:
    return [n * round(100 * share) // 100 for share in shares]


@functools.cache
def _exact_moment(parameters: Parameters, shares: Shares, n: int, r: int) -> float:
    return float(model_of(parameters).num_clusters(_sizes(n, shares)).moment(r, precision=5))


def _increments(case: str, shares: Shares, asymptotic: Callable[[int], Any], r: int = 1) -> Check:
    parameters = CASES[case]
    powers = (3, 5, 7, 9) if parameters[2] else (3, 6, 9, 18, 30)

    def check(run: Run) -> Evidence:
        exact = [_exact_moment(parameters, shares, 10**power, r) ** (1 / r) for power in powers]
        stated = [float(asymptotic(10**power)) ** (1 / r) for power in powers]
        steps = zip(np.diff(exact), np.diff(stated), strict=True)
        ratios = [a / b if b else np.inf for a, b in steps]
        what = "mean" if r == 1 else "root mean square"
        range = (
            f"{name_of(parameters, shares)}: increments of the exact {what} over the asymptotic "
            f"one, n = 1e{', 1e'.join(map(str, powers))}"
        )
        return approaches(range, ratios, 1, 0.05 if r == 1 else 0.1)

    return check


def _limit_draws(parameters: Parameters, shares: Shares, size: int, rng: Any) -> np.ndarray:
    """Proposition 9 (ii), with the limits of Pitman-Yor levels."""

    def diversity(sigma: float, theta: float) -> np.ndarray:
        return (
            hx.MittagLeffler(sigma=sigma, theta=theta).sample(size, rng=rng)
            if sigma
            else np.full(size, float(theta))
        )

    sigma0, theta0, sigma1, theta1 = parameters
    return (
        diversity(sigma0, theta0)
        * sum(w**sigma1 * diversity(sigma1, theta1) for w in shares) ** sigma0
    )


def _simulated(case: str, shares: Shares) -> Check:
    parameters = CASES[case]

    def check(run: Run) -> Evidence:
        sizes, size = run.pick(((20, 400, 40_000), 8000), ((20, 1000, 250_000), 20_000))
        limit, distances = _limit_draws(parameters, shares, 100_000, run.rng), []
        for n in sizes:
            draws = model_of(parameters).sample_num_clusters(
                _sizes(n, shares), size=size, rng=run.rng
            )
            distances.append(
                stats.wasserstein_distance(draws / float(limits.scale(parameters, n)), limit)
                / limit.mean()
            )
        falling = all(b < a for a, b in itertools.pairwise(distances))
        range = (
            f"{name_of(parameters, shares)}: {size} draws of D / d_n at n = "
            f"{', '.join(map(str, sizes))}"
        )
        detail = (
            f"relative Wasserstein distances to the limit "
            f"{', '.join(f'{d:.3f}' for d in distances)}, which must fall"
        )
        return Evidence("support", range, falling, detail)

    return check


def _library_limit(case: str, shares: Shares) -> Check:
    parameters = CASES[case]

    def check(run: Run) -> Evidence:
        limit, size = model_of(parameters).limit(shares), 100_000
        draws = _limit_draws(parameters, shares, size, run.rng)
        scale = float(limit.scale(10**6)) / float(limits.scale(parameters, 10**6))
        gap, error = abs(draws.mean() - float(limit.mean(precision=8))), draws.std() / size**0.5
        passed = abs(scale - 1) < 1e-12 and gap <= 5 * error + 1e-7
        detail = (
            f"the means differ by {gap:.1g}, with a standard error of {error:.1g}; the "
            f"scales' ratio is {scale:.12g}"
        )
        return Evidence(
            "statistical",
            "the library's scale and mean against draws of the stated limit",
            passed,
            detail,
        )

    return check


def _total_mean(case: str, shares: Shares, n: int) -> float:
    limit = model_of(CASES[case]).limit(shares)
    return float(limits.scale(CASES[case], n)) * float(limit.mean(precision=5))


def _support(case: str, shares: Shares) -> list[Check]:
    total = len(shares) > 1
    mean = functools.partial(_total_mean, case, shares) if total else _corollary(case, 1)
    return [_increments(case, shares, mean), _simulated(case, shares), _library_limit(case, shares)]


def _corollary(case: str, r: float) -> Callable[[int], Any]:
    return lambda n: limits.asymptotic_moment(CASES[case], n, r)


def _expansion(run: Run, corrected: bool) -> Evidence:
    def composed(parameters: Parameters, n: int) -> Any:
        inner = mpmath.mpf(n) ** parameters[2] if parameters[2] else mpmath.log(n)
        return inner ** parameters[0] if parameters[0] else mpmath.log(inner)

    cases = (
        (
            f"{name_of(p, ONE_GROUP)}, d_n at n = {n}",
            limits.expanded_scale(p, n, corrected),
            composed(p, n),
        )
        for p, n in itertools.product(CASES.values(), (100, 10**9))
    )
    return enclosed("against a(b(n)) in the four pairings", cases, 12, "numerical")


def _library_moments(run: Run, case: str) -> Evidence:
    limit = model_of(CASES[case]).limit(precision=20)
    cases = (
        (f"r = {r}", _corollary(case, r)(1000), limit.scale(1000) ** r * limit.moment(r))
        for r in (1, 2, 0.5)
    )
    return enclosed("against the library's limit, r = 1, 2, 1/2", cases, 12, "numerical")


def _flat_growth(run: Run, sigma: float) -> Evidence:
    family, powers = hx.PitmanYor(sigma=sigma, theta=1), (2, 6, 12, 30)

    def stated(n: int) -> Any:
        return (
            limits.diversity_moment(sigma, 1, 2) * mpmath.mpf(n) ** (2 * sigma)
            if sigma
            else mpmath.log(n) ** 2
        )

    ratios = [
        float(family.num_clusters(10**p).moment(2, precision=15)) / stated(10**p) for p in powers
    ]
    return approaches(
        f"{family}: exact over asymptotic second moment, n = 1e2 to 1e30", ratios, 1, 0.05
    )


def _stays_finite(run: Run, gamma: int) -> Evidence:
    """With ``ζ = 10``. Under a finite limit the share of blocks among the items vanishes."""
    family = hx.Gnedin(gamma=gamma, zeta=10)
    shares = [family.num_clusters(n, precision=10).mean() / n for n in (10, 100, 10**4)]
    return approaches(f"{label(family)}: E[K_n] / n at n = 10, 100, 10000", shares, 0, 0.001)


def _tilted_density(run: Run) -> Evidence:
    tilted, plain = (hx.MittagLeffler(sigma="1/3", theta=theta) for theta in (1, 0))

    def cases() -> Any:
        for x in ("1/2", 1, 3):  # Γ(θ + 1) / Γ(θ/σ + 1) = 1/6
            yield f"the tilt at {x}", plain.pdf(x) * hx.Ball(x, x) ** 3 / 6, tilted.pdf(x)
        nodes, weights = np.polynomial.legendre.leggauss(60)
        heights = plain.pdf(15 * (nodes + 1), precision="float64")
        for p in (0, 1, 2):
            area = 15 * weights @ (heights * (15 * (nodes + 1)) ** p)
            yield (
                f"moment {p} of the density",
                mpmath.gamma(p + 1) / mpmath.gamma(mpmath.mpf(p) / 3 + 1),
                area,
            )

    return enclosed(
        "σ = 1/3: the tilt, and the untilted density's moments by quadrature",
        cases(),
        10,
        "numerical",
    )


_LIMITS = {
    "i": (
        r"n^{\sigma_0\sigma_1}",
        r"S_0\,S_1^{\sigma_0}",
        r"S_0\left(\sum_i w_i^{\sigma_1}S_i\right)^{\sigma_0}",
    ),
    "ii": (r"(\log n)^{\sigma_0}", r"S_0\,\theta_1^{\sigma_0}", r"S_0\,\theta_1^{\sigma_0}"),
    "iii": (r"(\sigma_1\log n)", r"\theta_0", r"\theta_0"),
    "iv": (r"\log\log n", r"\theta_0", r"\theta_0"),
}
_MODELS = {
    "i": "Pitman-Yor over Pitman-Yor",
    "ii": "Pitman-Yor over Dirichlet",
    "iii": "Dirichlet over Pitman-Yor",
    "iv": "Dirichlet over Dirichlet",
}
SUPPORT = "Finite sizes support a limit; they do not prove it."
_SLOW = (
    SUPPORT
    + " With a logarithmic scale the convergence itself is too slow to see: what shows is the "
    "rate of growth, and a shrinking distance."
)


def _proposition_12(case: str, total: bool) -> Claim:
    scale, marginal, overall = _LIMITS[case]
    claim = Claim(
        f"prop-12-{case}-{'total' if total else 'marginal'}",
        f"Proposition 12 ({case})",
        rf"For {_MODELS[case]}, $D_{{{'t' if total else 'i,t'}}}/{scale}\to "
        rf"{overall if total else marginal}$.",
        _support(case, UNEQUAL if total else ONE_GROUP),
        note=SUPPORT if case == "i" else _SLOW,
    )
    if (case, total) != ("ii", True):
        return claim
    return dataclasses.replace(
        claim,
        checks=[_increments(case, UNEQUAL, _corollary(case, 1))],
        recorded=REFUTED,
        correction=r"With $I$ groups the limit is $S_0\,(I\theta_1)^{\sigma_0}$, which is what "
        r"Proposition 9 (ii) gives: "
        r"each group has about $\theta_1\log n$ tables, whatever its share.",
        correction_checks=claim.checks,
    )


GENERAL = [
    Claim(
        "diversity-negative",
        "Section 4.2",
        r"Every Gibbs partition with $\sigma<0$ has finitely many blocks in the limit.",
        [functools.partial(_stays_finite, gamma=0)],
        recorded=REFUTED,
        correction=r"The partition into singletons, Gnedin's $\gamma=0$, is an exception. So "
        r"Proposition 11 needs $\gamma>0$.",
        correction_checks=[functools.partial(_stays_finite, gamma=3)],
    ),
    Claim(
        "diversity",
        "Section 4.2",
        r"A Pitman-Yor partition has about $S\,n^\sigma$ blocks, where $S$ has the Mittag-Leffler "
        r"density tilted by "
        r"$s^{\theta/\sigma}$; at $\sigma=0$ it has about $\theta\log n$.",
        [
            functools.partial(_flat_growth, sigma=0.5),
            functools.partial(_flat_growth, sigma=0),
            _tilted_density,
        ],
        note=SUPPORT,
    ),
    Claim(
        "prop-9-scale",
        "Proposition 9",
        r"The scale $d_n=a_{b_n}$ equals $n^{\sigma_0\sigma_1}L_0(n^{\sigma_1}L_1(n))$.",
        [functools.partial(_expansion, corrected=False)],
        recorded=REFUTED,
        correction=r"A factor is missing: $d_n=n^{\sigma_0\sigma_1}L_1(n)^{\sigma_0}L_0(n^{"
        r"\sigma_1}L_1(n))$.",
        correction_checks=[functools.partial(_expansion, corrected=True)],
    ),
    Claim(
        "prop-9-i",
        "Proposition 9 (i)",
        r"$D_{i,t}/d_{n_i}\to D^{(0)}_\infty\,(D^{(i)}_\infty)^{\sigma_0}$.",
        [_increments(case, ONE_GROUP, _corollary(case, 1)) for case in CASES],
        r"With $d_n=a_{b_n}$. Checked for Pitman-Yor and Dirichlet levels.",
        note=SUPPORT,
    ),
    Claim(
        "prop-9-ii",
        "Proposition 9 (ii)",
        r"$D_t/d_n\to D^{(0)}_\infty\left(\sum_i w_i^{\sigma_1}D^{(i)}_\infty\right)^{\sigma_0}$ "
        r"for groups with shares $w_i$.",
        [check for case in CASES for check in _support(case, UNEQUAL)[::2]],
        r"With $d_n=a_{b_n}$. Checked for Pitman-Yor and Dirichlet levels.",
        note=SUPPORT,
    ),
]

PITMAN_YOR = [
    *(_proposition_12(case, total) for case in CASES for total in (False, True)),
    *(
        Claim(
            f"corollary-4-{case}",
            f"Corollary 4 ({case})",
            rf"For {_MODELS[case]}, $E[D_{{i,t}}^r]$ is asymptotic to the $r$-th moment of "
            rf"${_LIMITS[case][0]}\,{_LIMITS[case][1]}$.",
            [
                *(_increments(case, ONE_GROUP, _corollary(case, r), r) for r in (1, 2)),
                functools.partial(_library_moments, case=case),
            ],
            note=SUPPORT if case == "i" else _SLOW,
        )
        for case in CASES
    ),
]
