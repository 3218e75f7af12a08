"""A user's function is held to the addition rule at the sizes that a request uses."""

import math
from fractions import Fraction as F

import pytest
import sympy

import hssm_exact as hx
from hssm_exact.models.gibbs_family import GibbsFamily

from shorthand import DP, over


def ewens(theta, n, k):
    return F(theta) ** k / math.prod(theta + i for i in range(n))


def as_eppf(weight):
    return hx.CustomEPPF(
        lambda sizes: (
            weight(sum(sizes), len(sizes)) * math.prod(math.factorial(size - 1) for size in sizes)
        )
    )


FORMS = {"gibbs": lambda weight: hx.Gibbs(sigma=0, weight=weight), "eppf": as_eppf}
FAULTS = {
    "stalls": lambda n, k: F(1, math.factorial(min(n, 7))),
    "another law at each size": lambda n, k: ewens(1 if n <= 7 else n, n, k),
    "another law from some size on": lambda n, k: ewens(1 if n <= 7 else 2, n, k),
    "floats": lambda n, k: float(ewens(1 if n <= 7 else 2, n, k)),
}
REQUESTS = {
    "an entry": lambda family: family.num_clusters(12).pmf(1),
    "in doubles": lambda family: family.num_clusters(12, precision="float64").cdf(3),
    "in digits": lambda family: family.num_clusters(12, precision=10).mean(),
    "the EPPF": lambda family: family.eppf([3, 9]),
    "the next item": lambda family: family.predictive([8, 3]),
    "draws": lambda family: family.sample(12, rng=0),
    "singletons": lambda family: family.num_clusters(12, of_size=1).mean(),
    "given data": lambda family: family.given([8, 2]).num_new_clusters(2).pmf(0),
    "at the top": lambda family: over(family, DP(3)).num_clusters([5, 5]).pmf(1),
    "at the bottom": lambda family: over(DP(3), family).partition_probability([[7, 2]]),
}


@pytest.mark.parametrize("request_", REQUESTS.values(), ids=REQUESTS)
@pytest.mark.parametrize("weight", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_request_names_the_size_of_the_fault(form, weight, request_):
    with pytest.raises(hx.InputError, match="addition rule fails from n = 7 to n = 8"):
        request_(form(weight))


@pytest.mark.parametrize("request_", REQUESTS.values(), ids=REQUESTS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_no_size_past_the_request_is_asked(form, request_):
    table = {(n, k): ewens(2, n, k) for n in range(1, 13) for k in range(1, n + 1)}
    found, true = request_(form(lambda n, k: table[n, k])), request_(DP(2))
    if request_ is REQUESTS["draws"]:
        assert found.shape == true.shape
    else:
        assert hx.digits(found, 9) == hx.digits(true, 9)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(("fault", "asked"), [(150, 400), (2500, 2501)])
def test_a_fault_at_a_large_size(form, fault, asked):
    family = form(lambda n, k: F(1 if n <= fault else 2, math.factorial(n)))
    assert family.eppf([fault]) == F(1, fault)
    with pytest.raises(hx.InputError, match=f"from n = {fault} to n = {fault + 1}"):
        family.eppf([asked - 2, 2])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_negative_weight_that_obeys_the_rule(form):
    with pytest.raises(hx.InputError, match="negative at n = 2"):
        form(lambda n, k: ewens(F(-1, 2), n, k)).eppf([3])


def test_the_order_of_the_blocks_must_not_matter():
    def eppf(sizes):
        return DP(1).eppf(sizes) * (2 if sizes == (1, 8) else 1)

    with pytest.raises(hx.InputError, match=r"\[1, 8\] and \[8, 1\]"):
        hx.CustomEPPF(eppf).eppf([1, 8])


@pytest.mark.parametrize("precision", [None, 10, "float64"])
def test_no_probability_past_one_where_the_checks_do_not_reach(precision):
    family = hx.Gibbs(sigma=0, weight=lambda n, k: F(1 if n < 2100 else 10**9, math.factorial(n)))
    with pytest.raises(hx.InputError, match="not a law"):
        family.num_clusters(2200, precision=precision).pmf(1)
    with pytest.raises(hx.InputError, match="not a law"):
        family.eppf([2200], precision=precision)


def test_rounding_does_not_take_an_estimate_past_one():
    one_block = hx.CustomEPPF(lambda sizes: 1 + 2e-16 * sizes[0] if len(sizes) == 1 else 0)
    assert one_block.eppf([5]) == one_block.num_clusters(5).pmf(1) == 1


def test_symbols_are_checked_unless_the_function_is_undefined():
    theta, weight = sympy.Symbol("theta"), sympy.Function("V")
    stalls = hx.Gibbs(sigma=0, weight=lambda n, k: theta**k / sympy.rf(theta, min(n, 7)))
    with pytest.raises(hx.InputError, match="from n = 7 to n = 8"):
        stalls.num_clusters(9).pmf(1)
    assert hx.Gibbs(sigma=0, weight=weight).num_clusters(9).pmf(9) == weight(9, 9)


def test_a_fault_is_found_whatever_was_asked_before():
    family = hx.Gibbs(
        sigma=0, weight=lambda n, k: F(1, math.factorial(n) * (2 if n > 24 and k > 2 else 1))
    )
    assert family.num_clusters(30).pmf(1) == F(1, 30)
    with pytest.raises(hx.InputError, match="from n = 24 to n = 25"):
        family.num_clusters(30).pmf(5)


def test_one_wrong_shape_among_those_of_an_entry():
    family = hx.CustomEPPF(lambda sizes: DP(1).eppf(sizes) * (2 if sizes == (4, 4) else 1))
    with pytest.raises(hx.InputError, match="from n = 7 to n = 8"):
        family.num_clusters(8).pmf(2)


def test_a_subclass_outside_the_package_is_checked_too():
    class Growing(GibbsFamily):
        sigma = 0

        def _weight(self, ar, n, k):
            return ar.number(ewens(n, n, k))

    assert hx.check_eppf(Growing()).rule == "the addition rule"
    with pytest.raises(hx.InputError, match="from n = 2 to n = 3"):
        Growing().predictive([2, 1])
