"""Values that were computed apart from this package."""

from fractions import Fraction as F

import pytest

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, fractions, has_digits, over, poisson

PLAIN = over(PY("1/2", 1), PY("1/3", 2))
SPIKED = over(PLAIN.top, PLAIN.bottom, hx.SpikeAndSlab("1/3"))
TABLE = over(PY("1/4", "29.9"), PY("1/4", "29.9"))


@pytest.mark.parametrize(
    ("family", "sizes", "value"),
    [
        (PY("1/2", 1), [3, 2, 1], "1/640"),
        (DP(2), [3, 2, 1], "1/315"),
        (GN(3, 10), [3, 2, 1], "72/23275"),
        (PY(-1, 3), [3, 2, 1], "1/280"),
        (DP("1/2"), [1, 1, 1, 1], "1/105"),
        (PY(0.3, 1.5), [3, 2], "238/34375"),
    ],
)
def test_eppf(family, sizes, value):
    assert family.eppf(sizes) == F(value)


def test_shape_probability():
    assert PY("3/10", "3/2").shape_probability([3, 2]) == F(476, 6875)


def test_stirling_numbers():
    assert hx.stirling_row(4, sigma="1/2") == fractions("0 15/8 15/4 3 1")
    assert hx.stirling_row(4, sigma=-1) == [0, 24, 36, 12, 1]
    assert hx.stirling(26, 10, sigma=0) == 196928100451110820242880


@pytest.mark.parametrize(
    ("law", "masses"),
    [
        (GN(5, 6).num_clusters(4), "7/10 3/10 0 0"),
        (PY(-1, 2).num_clusters(4), "2/5 3/5 0 0"),
        (GN(0, 1).num_clusters(3), "0 0 1"),
        (PY("1/2", "-1/4").num_clusters(3), "4/7 2/7 1/7"),
        (DP("1/2").num_clusters(4), "16/35 44/105 4/35 1/105"),
        (PLAIN.num_clusters([2, 2]), "533/5184 533/1728 259/648 245/1296"),
        (SPIKED.num_clusters([2, 2]), "8095/52488 20033/52488 770/2187 245/2187"),
    ],
)
def test_laws(law, masses):
    assert [law.pmf(k) for k in range(1, len(masses.split()) + 1)] == fractions(masses)


def test_partitions():
    assert PLAIN.partition_probability([[2, 2, 0], [1, 0, 2]]) == F(12089, 20995200)
    assert SPIKED.partition_probability([[2, 2, 0], [1, 0, 2]]) == F(59017, 85030560)


@pytest.mark.parametrize(
    ("compute", "text"),
    [
        (
            lambda p: PLAIN.partition_probability(
                [[40, 30, 20, 10, 0], [10, 0, 25, 30, 35]], precision=p
            ),
            "4.68375619180788816902830542160e-121",
        ),
        (lambda p: TABLE.num_clusters([50, 50], precision=p).mean(), "41.27850839972829187384561"),
        (
            lambda p: TABLE.num_clusters([500, 500], precision=p).mean(),
            "90.68968647138359008933282",
        ),
        (lambda p: PY("1e-15", 1).num_clusters(100, precision=p).mean(), "5.187377517639632898"),
        (lambda p: PY("1/2", 1).num_clusters(1000, precision=p).mean(), "69.39172260570899156"),
    ],
)
def test_rational_values_in_every_precision(compute, text):
    exact = compute("exact")
    assert has_digits(hx.Ball(exact, exact), text)
    assert has_digits(compute(35), text)
    assert compute("float64") == pytest.approx(float(text), rel=3e-12, abs=0)


@pytest.mark.parametrize(
    ("compute", "text"),
    [
        (
            lambda: NGG("1/2", 2).eppf([3, 2, 1], precision=35),
            "0.001569295920174302921443053887123",
        ),
        (
            lambda: PY("1/4", "29.9").num_clusters(10**6).pmf(1500, precision=30),
            "0.0032806204697990093549972658653",
        ),
        (
            lambda: PY("1/4", 1).num_clusters(10**12).pmf(5000, precision=30),
            "0.00018968520864150073887773761011",
        ),
        (
            lambda: DP(1).num_clusters(10**12).pmf(28, precision=30),
            "0.077404752241744271736048027214",
        ),
        (lambda: poisson(1).num_clusters(3).pmf(1), "0.62182994108596179"),
        (lambda: poisson(1).num_clusters(3).pmf(2), "0.34178682377076856"),
        (lambda: poisson(1).num_clusters(3).pmf(3), "0.036383235143269648"),
        (lambda: NGG(0.8, 1.2).num_clusters(500).pmf(10), "8.9846180376091598845e-11"),
        (lambda: NGG(F(0.8), F(1.2)).num_clusters(500).pmf(10), "8.9846180376091375342e-11"),
        (
            lambda: hx.calibrate(
                lambda theta: PY("1/2", theta), 100, mean=5, precision=20
            ).parameters["theta"],
            "-0.355985376420156",
        ),
        (lambda: over(PY("1/2", 1), GN(3, 10)).limit().pmf(1, precision=4), "0.135"),
        (lambda: over(GN(3, 10), PY("1/2", 1)).limit().pmf(1), "0.03999"),
    ],
)
def test_certified_values(compute, text):
    assert has_digits(compute(), text)
