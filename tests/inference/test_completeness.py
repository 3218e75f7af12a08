"""How complete a sample is: its coverage, and the clusters that it has not seen."""

import math
from fractions import Fraction as F

import pytest

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, has_digits, over, poisson

SIZES = [9, 4, 3, 2, 1, 1, 1, 1]


def test_known_values():
    law = GN(3, 10).given(SIZES).num_new_clusters(math.inf)
    assert has_digits(law.pmf(0), "0.111025304305") and law.mean() == F(25, 8)
    assert PY(-2, 24).given(SIZES).num_new_clusters(math.inf).support() == (4, 4)


@pytest.mark.parametrize(
    ("bottom", "counts"),
    [
        (None, SIZES),
        (None, [1, 1, 1]),
        (DP("5/2"), [[4, 1, 0], [0, 0, 3]]),
        (PY("1/3", 2), [[4, 1, 2], [2, 0, 3]]),
    ],
)
def test_the_unseen_by_bayes_rule_over_the_components(bottom, counts):
    def given(top):
        return (over(top, bottom) if bottom else top).given(counts)

    prior, sigma = {2: F(1, 10), 9: F(1, 5), 11: F(3, 10), 30: F(2, 5)}, F(-3, 2)
    seen = given(hx.FiniteMixture(sigma=sigma, components=prior))
    joint = {
        m - len(seen.clusters): p * given(PY(sigma, -sigma * m)).likelihood()
        for m, p in prior.items()
    }
    true = {j: x / sum(joint.values()) for j, x in joint.items()}
    law = seen.num_new_clusters(math.inf)
    assert list(law.pmf(range(30))) == [true.get(j, 0) for j in range(30)]
    for order in (1, 2, 3):
        assert law.moment(order) == sum(j**order * x for j, x in true.items())


@pytest.mark.parametrize("top", [GN("17/2", 40), poisson(6, "-1/2")], ids=str)
def test_the_moments_of_an_endless_law_meet_its_masses(top):
    law = over(top, DP(3)).given([[5, 2, 1]]).num_new_clusters(math.inf, precision="float64")
    masses = law.pmf(range(600))
    assert masses.sum() == pytest.approx(1, rel=1e-10)
    assert sum(j * j * x for j, x in enumerate(masses)) == pytest.approx(law.moment(2), rel=1e-6)


def test_a_heavy_tail_has_no_mean():
    assert GN("1/2", 3).given([1, 1]).num_new_clusters(math.inf).mean() == math.inf
    assert GN("1/2", 3).given([2, 1]).num_new_clusters(math.inf).var() == math.inf


@pytest.mark.parametrize(
    ("model", "counts", "cause"),
    [
        (PY("1/2", 1), SIZES, "has endlessly many"),
        (over(NGG("1/2", 1), GN(3, 10)), [SIZES], "has endlessly many"),
        (over(GN(3, 10), DP(1), hx.SpikeAndSlab("1/3")), [[2, 1]], "without atoms"),
    ],
)
def test_endless_clusters_are_refused_with_the_reason(model, counts, cause):
    with pytest.raises(hx.InputError, match=cause):
        model.given(counts).num_new_clusters(math.inf)


def test_coverage_is_the_chance_of_a_seen_cluster():
    seen = over(PY("1/2", 1), PY("1/3", 2)).given({"a": {"x": 2, "y": 1}, "b": {"x": 1, "z": 1}})
    assert seen.coverage("b") == 1 - F(10, 33)
    assert seen.coverage(2) == sum(seen.predictive(2)[:-1])
    assert DP(2).given([]).coverage() == 0


def test_a_histogram_costs_by_its_rows():
    frequencies = {1: 7 * 10**11, 0: 5, 2: 2 * 10**11, 9: 0, 100: 10**10}
    seen, n, k = PY("1/2", 10).given(frequencies=frequencies), 21 * 10**11, 91 * 10**10
    assert (
        seen.coverage(precision=20).lower
        <= 1 - F(20 + k, 2 * (10 + n))
        <= seen.coverage(precision=20).upper
    )
    assert seen.log_likelihood(precision="float64") < -1e13 and str(k) in repr(seen)
    with pytest.raises(hx.TooLargeError, match="so many clusters"):
        seen.predictive()
    small = {1: 3, 0: 2, 4: 2}
    listed, by_rows = GN(3, 10).given([1, 1, 1, 0, 0, 4, 4]), GN(3, 10).given(frequencies=small)
    assert (by_rows.predictive(), by_rows.likelihood()) == (
        listed.predictive(),
        listed.likelihood(),
    )


def test_a_bottom_that_gives_everyone_a_table_changes_nothing():
    flat = GN("1/2", 7).given([5, 3]).num_new_clusters(math.inf).mean()
    assert over(GN("1/2", 7), GN(0, 1)).given([[5, 3]]).num_new_clusters(math.inf).mean() == flat
