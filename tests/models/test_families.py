import math
import pickle
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, encloses, families, over, poisson

MODEL = over(DP(1), DP(1))


@given(families)
def test_every_family_is_an_eppf(family):
    assert hx.check_eppf(family, up_to=5) is None
    assert eval(repr(family), {name: getattr(hx, name) for name in hx.__all__}) == family
    assert hash(pickle.loads(pickle.dumps(family))) == hash(family)


@given(families, st.lists(st.integers(1, 6), max_size=4))
def test_predictive_weights_are_ratios_of_eppfs(family, sizes):
    now = family.eppf(sizes)
    if now == 0:
        with pytest.raises(hx.InputError, match="probability 0"):
            family.predictive(sizes)
        return
    grown = [[size + (i == j) for i, size in enumerate(sizes)] for j in range(len(sizes))]
    assert family.predictive(sizes) == [family.eppf(after) / now for after in [*grown, [*sizes, 1]]]


@pytest.mark.parametrize(
    ("function", "rule", "sizes"),
    [
        (lambda s: F(1, 2), "normalisation", (1,)),
        (lambda s: 1, "the addition rule", (1,)),
        (lambda s: DP(1).eppf(s) * (2 if s == (1, 2) else 1), "symmetry", (1, 2)),
        (lambda s: {(2,): 2, (1, 1): -1}.get(s, 1), "non-negativity", (1, 1)),
    ],
)
def test_the_check_finds_the_first_fault(function, rule, sizes):
    family = hx.CustomEPPF(function)
    violation = hx.check_eppf(family)
    assert (violation.rule, violation.block_sizes) == (rule, sizes)
    for use in (family.num_clusters, family.sample):
        with pytest.raises(hx.InputError, match=rule):
            use(4)


def test_a_users_values_decide_the_kind_of_result():
    t, V = sympy.Symbol("t"), sympy.Function("V")
    assert hx.CustomEPPF(DP(t).eppf).num_clusters(2).pmf(1) == 1 / (t + 1)
    assert hx.Gibbs(sigma=0, weight=V).num_clusters(5).pmf(2) == 50 * V(5, 2)
    estimate = hx.Gibbs(sigma=0, weight=lambda n, k: 1 / math.factorial(n)).num_clusters(4).mean()
    assert isinstance(estimate, mpmath.mpf) and abs(estimate - 25 / 12) < 1e-14
    ball = hx.Gibbs(sigma="1/2", weight=NGG("1/2", 2).weight).num_clusters(4).mean()
    assert abs(ball - NGG("1/2", 2).num_clusters(4).mean()) < 1e-28


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: PY(1, 1), "sigma must be less than 1"),
        (lambda: PY("1/2", "-1/2"), "greater than -sigma"),
        (lambda: PY(-1, "5/2"), "whole number"),
        (lambda: DP(0), "positive"),
        (lambda: GN(5, 5), "negative weight at k = 2"),
        (lambda: GN(-1, 5), "gamma"),
        (lambda: GN(0, -1), "zeta"),
        (lambda: NGG(0, 1), "sigma"),
        (lambda: NGG("1/2", -1), "beta"),
        (lambda: hx.FiniteMixture(sigma=1, components={1: 1}), "negative"),
        (lambda: hx.FiniteMixture(sigma=-1, components={1: "1/2"}), "sum to 1"),
        (lambda: hx.FiniteMixture(sigma=-1, components={0: 1}), "components"),
        (lambda: hx.Atoms(["2/3", "1/2"]), "total mass"),
        (lambda: hx.SpikeAndSlab(-1), "mass"),
        (lambda: hx.HSSM(top="py", bottom=DP(1)), "top must be a family"),
        (lambda: DP(1).eppf([2, 0]), r"block_sizes\[1\]"),
        (lambda: DP(1).weight(2, 3), "k must be"),
        (lambda: DP(1).num_clusters(-1), "n must be"),
        (lambda: MODEL.num_clusters([2.5]), r"sizes\[0\]"),
        (lambda: MODEL.num_clusters(5), "must be a list"),
        (lambda: MODEL.num_clusters([2, 2], group=2), "group"),
        (lambda: MODEL.partition_probability([[1, 2], [1]]), "ragged"),
        (lambda: MODEL.partition_probability([[1, 0], [1, 0]]), "cluster 1 is empty"),
    ],
)
def test_bad_input_names_the_cause(build, cause):
    with pytest.raises(hx.InputError, match=cause):
        build()


def gamma_weight(sigma, beta, n, k):
    """By quadrature of the positive integral."""
    s, b = (mpmath.mpf(F(x).numerator) / F(x).denominator for x in (sigma, beta))
    edges = [b + x for x in (0, 1, 5, 20, 50, 100, 200, 400, 900)]
    area = mpmath.quad(
        lambda t: (1 - (b / t) ** (1 / s)) ** (n - 1) * t ** (k - 1) * mpmath.exp(b - t), edges
    )
    return s ** (k - 1) / mpmath.gamma(n) * area


@pytest.mark.parametrize(
    ("sigma", "beta"), [("1/2", 2), ("3/7", "1/10"), ("0.912345", 5), ("1/20", 30)]
)
def test_generalized_gamma_against_mpmath(sigma, beta):
    family = NGG(sigma, beta)
    with mpmath.workdps(50):
        for n, k in ((1, 1), (12, 1), (12, 12), (40, 9)):
            assert (
                abs(family.weight(n, k).to_mpmath() / gamma_weight(sigma, beta, n, k) - 1) < 1e-29
            )
    assert abs(family.num_clusters(60).pmf(range(61)).sum() - 1) < 1e-29


def test_generalized_gamma_by_integral_and_by_sum():
    family, n = NGG("1/2", 2), 1500
    from_the_row = family.num_clusters(n).pmf(range(200))
    for k in (1, 80, 199):
        assert (
            abs(family.weight(n, k) * hx.stirling(n, k, sigma="1/2") / from_the_row[k] - 1) < 1e-29
        )
    n, V = 10**9, family.weight
    assert abs(((n - 500) * V(n + 1, 1000) + V(n + 1, 1001)) / V(n, 1000) - 1) < 1e-28
    assert NGG("1/3", 0).eppf([3, 1]) == PY("1/3", 0).eppf([3, 1])


@pytest.mark.parametrize(
    ("components", "mass"),
    [
        (
            hx.ShiftedPoisson(rate=20),
            lambda j: mpmath.exp(-20) * mpmath.mpf(20) ** j / mpmath.factorial(j),
        ),
        (
            hx.ShiftedNegativeBinomial(r="5/2", p="1/4"),
            lambda j: mpmath.binomial(j + 1.5, j) / 32 * mpmath.mpf(0.75) ** j,
        ),
        (
            hx.ComponentLaw(pmf=lambda m: F(1, 2**m), tail=lambda m: 0.5**m),
            lambda j: mpmath.ldexp(1, -j - 1),
        ),
    ],
    ids=["poisson", "negative binomial", "a user's"],
)
def test_infinite_mixtures_against_mpmath(components, mass):
    family = hx.FiniteMixture(sigma="-1/2", components=components)
    with mpmath.workdps(60):
        for n, k in ((1, 1), (30, 4), (90, 90), (10**9, 7)):
            terms = (
                mass(m - 1) * mpmath.ff(m - 1, k - 1) / mpmath.rf(mpmath.mpf(m) / 2 + 1, n - 1)
                for m in range(k, 900)
            )
            assert (
                abs(family.weight(n, k).to_mpmath() * 2 ** (k - 1) / mpmath.fsum(terms) - 1) < 1e-30
            )


@pytest.mark.long
def test_a_slow_tail_gives_fewer_digits_and_says_so():
    heavy = hx.ComponentLaw(pmf=lambda m: F(1, m * (m + 1)), tail=lambda m: F(1, m + 1))
    family = hx.FiniteMixture(sigma=-1, components=heavy)
    with pytest.raises(hx.UndecidedError, match=r"only \d digits"):
        family.eppf([2], precision=30)
    assert F(4) - F(str(mpmath.pi**2 / 3)) in family.eppf([2], precision=6)
    with pytest.raises(hx.InputError, match="1 must lie between"):
        hx.FiniteMixture(
            sigma=-1, components=hx.ComponentLaw(pmf=lambda m: F(1, 3**m), tail=lambda m: 0)
        ).eppf([2])


def levy(theta, density):
    return hx.PoissonKingman(theta=theta, levy_density=density)


GAMMA = levy(2, lambda y: mpmath.exp(-y) / y)
INVERSE_GAUSSIAN = levy(1, lambda y: y**-1.5 * mpmath.exp(-y) / mpmath.sqrt(mpmath.pi))


@pytest.mark.parametrize(
    ("estimated", "known"), [(GAMMA, DP(2)), (INVERSE_GAUSSIAN, NGG("1/2", 2))], ids=["dp", "ngg"]
)
def test_poisson_kingman_reproduces_known_families(estimated, known):
    for quantity in (
        lambda f: f.eppf([3, 2, 1]),
        lambda f: f.num_clusters(8).var(),
        lambda f: over(f, f, hx.SpikeAndSlab("1/3")).num_clusters([3, 2]).pmf(2),
        lambda f: over(f, f).partition_probability([[2, 1], [1, 1]]),
    ):
        value = quantity(estimated)
        assert isinstance(value, mpmath.mpf)
        assert float(value) == pytest.approx(float(quantity(known)), rel=1e-14, abs=0)


def test_poisson_kingman_to_more_digits():
    with mpmath.workdps(40):
        assert abs(GAMMA.eppf([3, 2, 1], precision=25) * 315 - 1) < 1e-25


def test_poisson_kingman_that_is_not_gibbs():
    family = levy(1, lambda y: (mpmath.exp(-y) + mpmath.exp(-5 * y)) / y)

    def integrand(x):
        return x**3 / (1 + x) / (1 + x / 5) * ((1 + x) ** -2 + (5 + x) ** -2) ** 2 / 6

    assert family.eppf([2, 2]) == pytest.approx(
        mpmath.quad(integrand, [0, 1, 10, mpmath.inf]), rel=1e-13
    )
    # Under a Gibbs family this ratio would not depend on a further singleton.
    ratios = [family.eppf([3, 1, *more]) / family.eppf([2, 2, *more]) for more in ([], [1])]
    assert abs(ratios[0] - ratios[1]) > 1e-3 and hx.check_eppf(family, up_to=5) is None


def test_poisson_kingman_with_a_jump_or_a_finite_mass():
    assert hx.check_eppf(levy(1, lambda y: y**-1.5 * (y < 1)), up_to=3) is None
    with pytest.raises(hx.InputError, match="infinite integral"):
        levy(1, lambda y: mpmath.exp(-y)).eppf([2])
    with pytest.raises(hx.InputError, match=">= 0"):
        levy(1, lambda y: -1 / y).eppf([2])


@pytest.mark.parametrize("family", [NGG("1/2", 2), poisson(3)], ids=str)
def test_irrational_families_at_either_level(family):
    generic = hx.CustomEPPF(lambda sizes: family.eppf(sizes, precision=50))
    for quantity in (
        lambda m: m.num_clusters([4, 3]).var(),
        lambda m: m.num_shared([3, 3]).pmf(1),
        lambda m: m.partition_probability([[2, 2], [1, 2]]),
    ):
        fast, literal = quantity(over(family, family)), quantity(over(generic, generic))
        assert encloses(fast + hx.Ball("-1e-40", "1e-40"), literal.lower, 28)


def test_a_users_floats_are_never_taken_for_exact():
    assert isinstance(
        DP(1).num_clusters(3).expect(lambda k: math.exp(-k * 1e-18), precision=30), mpmath.mpf
    )
    for n in (176, 200):
        with pytest.raises(hx.InputError, match="underflowed"):
            hx.Gibbs(sigma=0, weight=lambda n, k: 1 / math.factorial(n)).num_clusters(n).pmf(1)


def test_generalized_gamma_tends_to_the_dirichlet():
    assert abs(NGG("1e-15", "2e15").eppf([3, 2, 1], precision=15) * 315 - 1) < 1e-13
    assert abs(NGG("1e-15", 1).num_clusters(5, precision=15).pmf(range(6)).sum() - 1) < 1e-15


@pytest.mark.parametrize(
    ("shape", "rate", "n"), [("1.6", "0.8", 150), ("1e-3", 900, 70), (5000, "1e-4", 70)]
)
def test_a_row_of_gamma_dirichlet_weights_gives_a_law_and_the_single_weights(shape, rate, n):
    family = hx.GammaDirichlet(shape=shape, rate=rate)
    masses = family.num_clusters(n, precision=25).pmf(range(1, n + 1))
    assert 1 in sum(masses)
    for k in (1, 2, 33, 64, 65, n):
        single = family.weight(n, k, precision=40) * hx.stirling(n, k, sigma=0)
        assert masses[k - 1].lower < single.upper and single.lower < masses[k - 1].upper
