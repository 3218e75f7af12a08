"""Every family, shipped or a user's, goes through the laws and draws, against its own EPPF."""

import math
import pickle
from dataclasses import dataclass
from fractions import Fraction as F

import mpmath
import pytest

import hssm_exact as hx
from hssm_exact.levels.protocol import Factors
from hssm_exact.models.gibbs_family import GibbsFamily
from hssm_exact.models.names import FAMILIES, read_family
from hssm_exact.models.product_family import ProductFamily
from proofs_check import enumeration

from shorthand import DP, GN, PY, over


@dataclass(frozen=True, repr=False)
class ByFactors(ProductFamily):
    """Two components with uniform weights, stated in three ways, with no optional hook."""

    scale: int = 1
    sigma = -1

    @property
    def _factors(self):
        c = self.scale
        return Factors((c, -c), (c,), (3 * c, c))


@dataclass(frozen=True, repr=False)
class ByWeights(GibbsFamily):
    sigma = -1

    def _weight(self, ar, n, k):
        return ar.number(math.perm(2, k)) / math.factorial(n + 1)


class ByEppf(hx.Family):
    def _eppf(self, ar, block_sizes):
        ways = math.perm(2, len(block_sizes)) * math.prod(map(math.factorial, block_sizes))
        return ar.number(ways) / math.factorial(sum(block_sizes) + 1)


def tempered(y):
    return mpmath.exp(-y) / y**1.25


def geometric(m):
    return F(1, 3) * F(2, 3) ** (m - 1)


def geometric_tail(m):
    return F(2, 3) ** m


SUBCLASSES = [ByFactors(), ByFactors(2), ByWeights(), ByEppf()]
EXAMPLES = {"sigma": "-3/2", "theta": "9/2", "gamma": 3, "zeta": 10, "r": "1/2", "p": "2/5"}


def by_name(name):
    """Each registered family, at the first of some generic parameters that it accepts."""
    for changes in ({}, {"sigma": "2/5"}):
        values = EXAMPLES | changes
        given = [f"{key}={values.get(key, '7/3')}" for key in FAMILIES[name].parameters]
        try:
            return read_family(f"{name}:{','.join(given)}" + ",2=1/3,3=2/3" * (name == "finite"))
        except hx.InputError:
            continue
    raise AssertionError(f"give {name} parameters in EXAMPLES")


ALL = [
    *map(by_name, FAMILIES),
    *SUBCLASSES,
    PY("2/5", "-1/3"),
    GN(0, 2),
    hx.GeneralizedGamma(sigma="1/3", beta=0),
    hx.Gibbs(sigma="2/5", weight=PY("2/5", 3).weight),
    hx.CustomEPPF(GN(5, 6).eppf),
    hx.FiniteMixture(sigma=-2, components=hx.ComponentLaw(pmf=geometric, tail=geometric_tail)),
    hx.PoissonKingman(theta=2, levy_density=tempered),
]
each_family = pytest.mark.parametrize("family", ALL, ids=str)


def close(found, true):
    return float(found) == pytest.approx(float(true), rel=1e-11, abs=0)


def doubles(family):
    known = {
        shape: family.eppf(shape, precision="float64")
        for n in range(1, 6)
        for shape in enumeration.integer_partitions(n)
    }
    return known.__getitem__


def test_every_public_family_is_here():
    classes = (getattr(hx, name) for name in hx.__all__)
    public = {c for c in classes if isinstance(c, type) and issubclass(c, hx.Family)}
    assert public - {hx.Family} <= set(map(type, ALL))


@each_family
def test_alone(family):
    eppf = doubles(family)
    assert hx.check_eppf(family, up_to=4) is None
    true = enumeration.clusters(enumeration.flat(eppf, 4))
    law = pickle.loads(pickle.dumps(family.num_clusters(4)))
    for precision in (None, 13, "float64"):
        assert all(map(close, law.pmf(range(6), precision=precision), (true[k] for k in range(6))))
        assert close(law.sf(2, precision=precision), true[3] + true[4])
        assert close(law.moment(2, precision=precision), sum(k * k * p for k, p in true.items()))
    assert law.ppf(1) == max(k for k, p in true.items() if p) <= law.support()[1]
    assert close(family.shape_probability([1, 2, 1]), 6 * eppf((1, 1, 2)))
    chances = [eppf((1, 2)), eppf((1, 2)), eppf((1, 1, 1))]
    assert all(map(close, family.predictive([1, 1]), (p / eppf((1, 1)) for p in chances)))
    draws = family.sample_num_clusters(4, size=4000, rng=0)
    assert hx.validation.goodness_of_fit(draws, dict(true), alpha="1e-5").passed


@each_family
@pytest.mark.parametrize("place", ["top", "bottom"])
def test_in_a_hierarchy(family, place):
    levels = (family, PY("1/3", 2))[:: 1 if place == "top" else -1]
    model = over(*levels, hx.SpikeAndSlab("1/5"))
    true = enumeration.with_ties(enumeration.franchise(*map(doubles, levels), (3, 1)), [F(1, 5)])
    counts = enumeration.clusters(true)
    assert all(map(close, model.num_clusters([3, 1]).pmf(range(5)), (counts[k] for k in range(5))))
    assert close(model.partition_probability([[2, 1], [0, 1]]), true[0, 0, 1, 1])
    seen = model.given([[2, 1], [0, 1]])
    assert close(seen.likelihood(), true[0, 0, 1, 1])
    shared = sum(p for labels, p in true.items() if labels[3] in labels[:3])
    assert close(model.num_shared([3, 1]).pmf(1), shared)
    draws = model.sample([3, 1], size=4000, rng=0).num_clusters()
    assert hx.validation.goodness_of_fit(draws, dict(counts), alpha="1e-5").passed


@pytest.mark.parametrize("family", SUBCLASSES, ids=str)
def test_a_missing_hook_gives_a_refusal_and_never_a_wrong_value(family):
    with pytest.raises(hx.InputError, match="probability 0"):
        family.predictive([1, 1, 1])
    if family == ByFactors():  # these are Pitman-Yor's factors, so its limit is known
        assert over(GN(3, 10), family).limit().mean() == F(11, 7)
        return
    for model in (family, over(GN(3, 10), family), over(family, DP(2))):
        with pytest.raises(hx.InputError, match="no limit law is available for By"):
            model.limit()


def test_factors_that_break_the_recursion_are_refused():
    @dataclass(frozen=True, repr=False)
    class Broken(ByFactors):
        sigma = 0.5
        _factors = Factors((1, 0.5), (1,), (1, 1))

    with pytest.raises(hx.InputError, match="break the recursion of V: at n = 1 and k = 1"):
        Broken().num_clusters(5).pmf(2)
