"""Section 2.1: exchangeable partitions and Examples 1 to 4."""

import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction as F

import mpmath
import sympy

import hssm_exact as hx

from .. import enumeration, specimens
from ..claim import EDGE_CASE, REFUTED, Claim, Run
from ..evidence import Case, Evidence, enclosed, equal, fits, identical
from ..printed import families as printed
from ..printed import limits
from ..proving import theorems
from .findings import every, proved

SIGMA, THETA, GAMMA, ZETA = sympy.symbols("sigma theta gamma zeta")


def _shapes(n: int) -> Iterator[enumeration.Shape]:
    return itertools.chain.from_iterable(map(enumeration.integer_partitions, range(1, n + 1)))


def _concentrations(run: Run, thetas: tuple[F, ...]) -> Evidence:
    scope = f"θ in {', '.join(map(str, thetas))}"
    for theta in thetas:
        chance = printed.ewens(theta)([1, 1])
        if not 0 <= chance <= 1:
            witness = f"at θ = {theta}, two draws differ with chance {chance}"
            return Evidence("exact", scope, False, witness)
    return Evidence("exact", scope, True, f"{len(thetas)} cases")


def _addition_rule(run: Run) -> Evidence:
    n = run.pick(7, 10)

    def cases() -> Iterator[Case]:
        for (name, family, eppf), shape in itertools.product(specimens.symbolic(), _shapes(n)):
            yield f"{name} at {shape}", sum(printed.predictive(eppf, shape)), 1
            yield f"the library's {name} at {shape}", family.eppf(shape), eppf(shape)

    return identical(f"three symbolic families, all shapes up to n = {n}", cases())


def _total_mass(run: Run) -> Evidence:
    n = run.pick(7, 9)

    def cases() -> Iterator[Case]:
        for name, family, eppf in specimens.numeric():
            yield (
                f"{name}, all partitions of {n}",
                sum(enumeration.flat(functools.cache(eppf), n).values()),
                1,
            )
            yield f"the library's {name}, first violation", hx.check_eppf(family, up_to=n), None

    return equal(f"seven families, all partitions up to n = {n}", cases())


def _weight_recursion(run: Run) -> Evidence:
    last = run.pick(8, 14)
    weights = [
        (
            hx.PitmanYor(sigma=SIGMA, theta=THETA),
            functools.partial(printed.pitman_yor_weight, SIGMA, THETA),
        ),
        (hx.Gnedin(gamma=GAMMA, zeta=ZETA), functools.partial(printed.gnedin_weight, GAMMA, ZETA)),
    ]

    def cases() -> Iterator[Case]:
        for (family, V), sigma in zip(weights, (SIGMA, -1), strict=True):
            for k, n in itertools.combinations_with_replacement(range(1, last + 1), 2):
                yield (
                    f"{family}, V({n}, {k})",
                    (n - sigma * k) * V(n + 1, k) + V(n + 1, k + 1),
                    family.weight(n, k),
                )

    return identical(f"Pitman-Yor and Gnedin, up to n = {last}", cases())


def _signs(run: Run, strict: bool) -> Evidence:
    sigma, theta = F(-3, 5), F(9, 5)
    findings = (
        (x > 0 if strict else x >= 0, f"V({n}, {k}) = {x} for PY({sigma}, {theta})")
        for k, n in itertools.combinations_with_replacement(range(1, 7), 2)
        for x in [printed.pitman_yor_weight(sigma, theta, n, k)]
    )
    return every("three species in Example 1, up to n = 6", findings, "exact")


def _gamma_recursion(run: Run) -> Evidence:
    V = hx.GeneralizedGamma(sigma="1/3", beta="5/2").weight
    cases = (
        (f"V({n}, {k})", (n - F(k, 3)) * V(n + 1, k) + V(n + 1, k + 1), V(n, k))
        for n in (1, 5, 40)
        for k in {1, n}
    )
    return enclosed("the generalized gamma family at n = 1, 5, 40", cases, 25)


def _predictive_weights(run: Run, which: int) -> Evidence:
    n, (_, family, eppf) = run.pick(6, 9), specimens.symbolic()[which]

    def cases() -> Iterator[Case]:
        for shape in _shapes(n):
            stated = (
                printed.gnedin_predictive(GAMMA, ZETA, shape)
                if which
                else printed.pitman_yor_predictive(SIGMA, THETA, shape, sum(shape))
            )
            for weights in (printed.predictive(eppf, shape), family.predictive(shape)):
                yield from ((f"at {shape}", *pair) for pair in zip(stated, weights, strict=True))

    return identical(f"all shapes up to n = {n}", cases())


def _ewens(run: Run) -> Evidence:
    cases = (
        (f"at {s}", printed.ewens(THETA)(s), printed.pitman_yor(0, THETA)(s)) for s in _shapes(7)
    )
    return identical("Ewens's formula is the case σ = 0, up to n = 7", cases)


def symmetric_dirichlet(alpha: F, m: int, shape: enumeration.Shape) -> F:
    """The EPPF of ``m`` species with Dirichlet(α, ..., α) shares, from that law's moments."""
    moment = math.prod(printed.rising(alpha, c) for c in shape) / printed.rising(
        m * alpha, sum(shape)
    )
    return math.perm(m, len(shape)) * moment


def _mixture_of_species(run: Run, rho: dict[int, F]) -> Evidence:
    def cases() -> Iterator[Case]:
        for alpha, shape in itertools.product((F(2, 5), F(7, 3)), _shapes(7)):
            true = sum(p * symmetric_dirichlet(alpha, m, shape) for m, p in rho.items())
            only = len(rho) == 1
            _, family, eppf = (
                specimens.pitman_yor(-alpha, alpha * min(rho))
                if only
                else specimens.finite_mixture(-alpha, rho)
            )
            yield f"σ = {-alpha} at {shape}", eppf(shape), true
            yield f"the library, σ = {-alpha} at {shape}", family.eppf(shape), true

    return equal(f"Dirichlet shares among {sorted(rho)} species, two σ, up to n = 7", cases())


def _seated(run: Run, chosen: tuple[int, ...]) -> Evidence:
    size = run.pick(200_000, 2_000_000)
    samples = (
        (name, family.sample(5, size=size, rng=run.rng), enumeration.flat(eppf, 5))
        for name, family, eppf in (specimens.numeric()[i] for i in chosen)
    )
    return fits("the sampler's whole partitions of 5 against the printed EPPF", samples)


def _gnedin_mixture(run: Run) -> Evidence:
    """With a root at 3, and with complex roots and a tail that falls like ``m**-γ``."""

    def cases() -> Iterator[Case]:
        for gamma, zeta in ((7.5, 13.5), (9.5, 31)):
            rho = [(m, limits.gnedin_rho(gamma, zeta, m)) for m in range(1, 120)]
            for n, k in ((1, 1), (2, 1), (5, 3)):
                mixed = sum(p * mpmath.ff(m - 1, k - 1) / mpmath.rf(m + 1, n - 1) for m, p in rho)
                yield (
                    f"γ = {gamma}, ζ = {zeta}: V({n}, {k}) from ρ",
                    mixed,
                    hx.Gnedin(gamma=gamma, zeta=zeta).weight(n, k),
                )

    return enclosed("GN(7.5, 13.5) and GN(9.5, 31), 119 terms", cases(), 9, "numerical")


def _mixture_of_singletons(run: Run) -> Evidence:
    mass = float(sum(limits.gnedin_rho(0, 4.25, m) for m in range(1, 50)))
    return Evidence("numerical", "γ = 0, 49 terms", mass > 0, f"at γ = 0, ρ has mass {mass:g}")


def _poisson_kingman(run: Run) -> Evidence:
    """For ``η(y) = y**(-1 - σ) exp(-y)`` the inner integrals are gamma functions."""

    def formula(sigma: mpmath.mpf, theta: float, shape: enumeration.Shape) -> mpmath.mpf:
        def integrand(x: mpmath.mpf) -> mpmath.mpf:
            exponent = (
                mpmath.gamma(1 - sigma) * ((1 + x) ** sigma - 1) / sigma
                if sigma
                else mpmath.log1p(x)
            )
            blocks = mpmath.fprod(mpmath.gamma(c - sigma) * (1 + x) ** (sigma - c) for c in shape)
            return x ** (sum(shape) - 1) * mpmath.exp(-theta * exponent) * blocks

        return (
            theta ** len(shape)
            / mpmath.gamma(sum(shape))
            * mpmath.quad(integrand, [0, 1, 10, 100, mpmath.inf])
        )

    def cases() -> Iterator[Case]:
        sigma, theta = mpmath.mpf(3) / 8, 2.5
        by_quadrature = hx.PoissonKingman(
            theta=theta, levy_density=lambda y: y ** (-1 - sigma) * mpmath.exp(-y)
        )
        certified = hx.GeneralizedGamma(sigma=sigma, beta=theta * mpmath.gamma(1 - sigma) / sigma)
        for shape in _shapes(4):
            yield f"gamma at {shape}", formula(0, theta, shape), printed.ewens(F(theta))(shape)
            for family in (certified, by_quadrature):
                yield (
                    f"{type(family).__name__} at {shape}",
                    formula(sigma, theta, shape),
                    family.eppf(shape),
                )

    return enclosed("gamma and generalized gamma densities, up to n = 4", cases(), 12, "numerical")


CLAIMS = [
    Claim(
        "intro-concentration",
        "Section 1",
        r"The concentration $\theta$ of a Dirichlet process may be any real number.",
        [functools.partial(_concentrations, thetas=(F(-1, 3), F(7, 3)))],
        recorded=REFUTED,
        kind=EDGE_CASE,
        witness="at θ = -1/3, two draws differ with chance -1/2",
        correction=r"It must be positive.",
        correction_checks=[
            functools.partial(_concentrations, thetas=(F(1, 1000), F(7, 3), F(1000)))
        ],
    ),
    Claim(
        "addition-rule",
        "Section 2.1",
        r"An EPPF at $(n_1,\dots,n_k)$ is the sum of its values at the $k+1$ ways to add one item.",
        [
            _addition_rule,
            _total_mass,
            *proved(theorems.pitman_yor_addition, theorems.gnedin_addition),
        ],
    ),
    Claim(
        "gibbs-positive",
        "Section 2.1",
        r"The weights $V_{n,k}$ of a Gibbs partition are positive.",
        [functools.partial(_signs, strict=True)],
        recorded=REFUTED,
        kind=EDGE_CASE,
        witness="V(4, 4) = 0 for PY(-3/5, 9/5)",
        correction="They may be zero, as in the paper's own Example 1.",
        correction_checks=[functools.partial(_signs, strict=False)],
    ),
    Claim(
        "gibbs-recursion",
        "Section 2.1",
        r"Gibbs weights satisfy $V_{n,k} = (n-\sigma k)V_{n+1,k} + V_{n+1,k+1}$.",
        [
            _weight_recursion,
            _gamma_recursion,
            *proved(theorems.pitman_yor_recursion, theorems.gnedin_recursion),
        ],
    ),
    Claim(
        "example-1",
        "Example 1",
        r"The Pitman-Yor EPPF opens a block with chance $(\theta+\sigma k)/(\theta+n)$, "
        r"is Ewens's at "
        r"$\sigma=0$, and for $\sigma<0$ is that of $m$ species with symmetric Dirichlet shares.",
        [
            functools.partial(_predictive_weights, which=0),
            _ewens,
            functools.partial(_mixture_of_species, rho={3: F(1)}),
            functools.partial(_seated, chosen=(0, 1, 4)),
            *proved(theorems.pitman_yor_predictive, theorems.ewens),
        ],
        r"$0\le\sigma<1$ and $\theta>-\sigma$, or $\sigma<0$ and $\theta=m|\sigma|$.",
    ),
    Claim(
        "example-2",
        "Example 2",
        r"Mixing $PY(\sigma, m|\sigma|)$ over $m\sim\rho$ gives the Gibbs weights "
        r"$V_{n,k}=|\sigma|^{k-1}\sum_{m\ge k}\frac{\Gamma(m)\Gamma(|\sigma|m+1)}{\Gamma(m-k+1)"
        r"\Gamma(|\sigma|m+n)}\rho_m$.",
        [
            functools.partial(_mixture_of_species, rho={1: F(1, 7), 3: F(2, 7), 5: F(4, 7)}),
            functools.partial(_seated, chosen=(6,)),
        ],
        r"$\sigma<0$. The converse, that there are no other such families, is cited and "
        r"not checked.",
    ),
    Claim(
        "example-3-weights",
        "Example 3",
        r"Gnedin's predictive weights are those of a Gibbs partition with $\sigma=-1$.",
        [
            functools.partial(_predictive_weights, which=2),
            functools.partial(_seated, chosen=(2, 5)),
            *proved(theorems.gnedin_predictive),
        ],
    ),
    Claim(
        "example-3-mixture",
        "Example 3",
        r"For every admissible $\gamma\ge 0$, Gnedin's model mixes over $\rho_m = "
        r"\frac{\Gamma(z_1+1)\Gamma(z_2+1)}{\Gamma(\gamma)}\frac{\prod_{l<m}(l^2-\gamma "
        r"l+\zeta)}{m!(m-1)!}$.",
        [_mixture_of_singletons],
        recorded=REFUTED,
        kind=EDGE_CASE,
        witness="at γ = 0, ρ has mass 0",
        correction=r"This needs $\gamma>0$. At $\gamma=0$ every block is a singleton, and there "
        r"is no $\rho$. Section 4.2 and Proposition 11 need the same proviso.",
        correction_checks=[_gnedin_mixture],
    ),
    Claim(
        "example-4",
        "Example 4",
        "The Poisson-Kingman integral is an EPPF; gamma and generalized gamma Lévy densities give "
        "the known families.",
        [_poisson_kingman],
    ),
]
