"""The audit can fail: a slip in a printed formula flips the verdict of the matching claim."""

import types

import pytest

from proofs_check import verify
from proofs_check.claims import CLAIMS, finite_limits
from proofs_check.printed import limits

SWAPPED = ("sigma0, theta0, sigma1, theta1 =", "sigma0, theta1, sigma1, theta0 =")
FAULTS = [
    ("families:gnedin_weight", "rising(gamma, n - k)", "rising(gamma + 1, n - k)", "addition-rule"),
    ("laws:after_spike", "choose(k, d - 1)", "choose(k, d)", "prop-8"),
    ("laws:partition", " * math.prod(map(_ways, row))", "", "prop-5"),
    ("limits:asymptotic_moment", "(sigma1 * theta0)", "(theta0)", "corollary-4-iii"),
    ("limits:asymptotic_moment", "theta0**r * ", "", "corollary-4-iv"),
    ("limits:asymptotic_moment", *SWAPPED, "corollary-4-i"),
    ("limits:pitman_yor_limit", *SWAPPED, "prop-12-iv-total"),
    ("limits:diversity_moment", "Γ(theta + 1) / ", "1 / ", "diversity"),
    ("limits:pitman_yor_limit", "return theta0", "return 0.01 * theta0", "prop-12-iii-marginal"),
    ("limits:pitman_yor_limit", "return theta0", "return 0.01 * theta0", "prop-12-iv-marginal"),
    ("gibbs:Sampler.seats", "new * weight", "weight", "section-5-customers"),
    (
        "gibbs:Sampler.reserve",
        "(state[0], _with(state[1], seated, dish))",
        "state",
        "section-5-tables",
    ),
    ("gibbs:atom_density", "base(atom) * ", "", "section-5-atoms"),
    ("gibbs:Sampler.next_atom", "own == dish", "own != dish", "section-5-predictive-atoms"),
]


@pytest.mark.parametrize(("name", "right", "wrong", "id"), FAULTS)
def test_a_slip_flips_a_verdict(plant, first_failure, name, right, wrong, id):
    plant(f"proofs_check.printed.{name}", right, wrong)
    assert first_failure(id)


@pytest.mark.parametrize(
    ("name", "right", "wrong", "id"),
    [
        ("limits:expanded_scale", "else printed", "else 42", "prop-9-scale"),
        ("steps:generate", "t if slip == INDEX_T", "t + 1 if slip == INDEX_T", "step-s1"),
    ],
)
def test_a_bug_does_not_pass_for_a_finding(plant, name, right, wrong, id):
    plant(f"proofs_check.printed.{name}", right, wrong)
    (result,) = verify(claim for claim in CLAIMS if claim.id == id)
    assert result.evidence[0].passed is False and all(e.passed for e in result.correction_evidence)
    assert result.verdict == "undecided" and not result.as_recorded


CASES = ("i", "ii", "iii", "iv")
CONSTANTS = [
    (limits.general_limit, "prop-9-i"),
    (limits.general_limit, "prop-9-ii"),
    *((limits.pitman_yor_limit, f"prop-12-{c}-{s}") for c in CASES for s in ("marginal", "total")),
    *((limits.asymptotic_moment, f"corollary-4-{case}") for case in CASES),
    (limits.diversity_moment, "diversity"),
    (limits.gnedin_rho, "diversity-negative"),
    (limits.gnedin_rho, "prop-11-hpygp"),
    (limits.hierarchical_gnedin, "prop-11-hgp"),
    (finite_limits._over_finite_tables, "prop-10-i"),
    (finite_limits._components, "prop-10-ii"),
]


@pytest.mark.parametrize("factor", [1.05, 1 / 1.05])
@pytest.mark.parametrize(("formula", "id"), CONSTANTS, ids=[id for _, id in CONSTANTS])
def test_finite_sizes_pin_a_limits_constant(monkeypatch, plant, first_failure, formula, id, factor):
    right = types.FunctionType(formula.__code__, formula.__globals__)
    monkeypatch.setitem(formula.__globals__, "wrong", lambda *a, **k: factor * right(*a, **k))
    monkeypatch.setattr(formula, "__code__", eval("lambda *a, **k: wrong(*a, **k)").__code__)
    assert first_failure(id).grade == "support"
