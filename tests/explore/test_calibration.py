import math
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, over


@pytest.mark.parametrize(("sigma", "printed"), [(0, 43.3), ("1/4", 29.9)])
def test_table_2(sigma, printed):
    found = hx.calibrate(
        lambda theta: over(PY(sigma, theta), PY(sigma, theta)), [50, 50], mean=25, group=0
    )
    assert round(found.parameters["theta"], 1) == printed
    assert abs(found.model.num_clusters([50]).mean() - 25) < 1e-14


@pytest.mark.parametrize(
    ("build", "true", "sizes"),
    [
        (lambda x: PY("1/2", x), ["-0.499999"], 100),
        (lambda x: PY("1/2", x), ["0"], 10),
        (DP, ["4321"], 10**4),
        (DP, ["1e-9"], 50),
        (lambda x: PY(x, 1), ["0.9999"], 50),
        (lambda x: GN(x, 40), ["7"], 50),
        (lambda x: NGG("1/2", x), ["3"], 30),
        (lambda x: over(DP(x), PY("1/3", 2), hx.SpikeAndSlab("1/4")), ["5"], [10, 20]),
        (PY, ["0.4", "-0.1"], 100),
        (lambda t, s: over(PY(s, t), PY(s, t)), ["8.53", "0.67"], [30, 20]),
        (lambda g, z: over(GN(g, z), GN(g, z)), ["15", "1450"], [50]),
    ],
)
def test_it_recovers_the_parameters_behind_the_moments(build, true, sizes):
    law = build(*true).num_clusters(sizes, precision=50)
    variance = law.var().lower if len(true) == 2 else None
    found = hx.calibrate(build, sizes, mean=law.mean().lower, variance=variance)
    assert list(found.parameters.values()) == pytest.approx(
        [float(x) for x in true], rel=1e-15, abs=0
    )


def test_digits_are_certified_for_one_parameter_and_estimated_for_two():
    ball = hx.calibrate(DP, 3, mean=2, precision=40).parameters["theta"]
    assert ball.lower**2 < 2 < ball.upper**2 and ball.upper - ball.lower < F(1, 10**40)
    assert isinstance(
        hx.calibrate(PY, 50, mean=10, variance=20, precision=20).parameters["sigma"], mpmath.mpf
    )


def test_an_unreachable_target_says_what_can_be_reached():
    with pytest.raises(hx.InputError, match=r"between about 18\.34 and 50"):
        hx.calibrate(lambda sigma: PY(sigma, 10), 50, mean=5)
    with pytest.raises(hx.InputError, match=r"mean 55 .* between 1 and 50"):
        hx.calibrate(PY, 50, mean=55, variance=2)
    with pytest.raises(hx.InputError, match=r"variance can be .* 6\.201 and 360"):
        hx.calibrate(PY, 50, mean=10, variance=2)
    with pytest.raises(hx.InputError, match=r"variance 1e\+400 .* at most 360"):
        hx.calibrate(PY, 50, mean=10, variance="1e400")
    with pytest.raises(hx.InputError, match=r"mean is 1\.5 at every value"):
        hx.calibrate(lambda theta: DP(1), 2, mean=2)
    with pytest.raises(hx.InputError, match="one free parameter"):
        hx.calibrate(PY, 50, mean=10)


def test_a_tiny_parameter_is_not_taken_for_zero():
    with pytest.raises(hx.UndecidedError):
        hx.calibrate(DP, 10, mean="1.00000000000000000001")
    target = PY("1/2", "1e-20").num_clusters(2).mean()
    assert hx.calibrate(lambda theta: PY("1/2", theta), 2, mean=target).parameters["theta"] == 1e-20


@pytest.mark.parametrize(
    ("rounding", "exact", "back"),
    [
        (lambda t: over(DP(t), DP(0.5 * t)), lambda t: over(DP(t), DP(t / 2)), float),
        (lambda t: over(DP(np.exp(t)), DP(3)), lambda t: over(DP(t), DP(3)), math.log),
        (lambda t: over(DP(3), DP(math.log(t))), lambda t: over(DP(3), DP(t)), math.exp),
        (lambda t: over(DP(3), DP(math.exp(-t))), lambda t: over(DP(3), DP(1 / t)), math.log),
    ],
)
def test_a_build_in_floating_point_gives_floats_and_no_false_digits(rounding, exact, back):
    true = back(hx.calibrate(exact, [20, 20], mean=6).parameters["t"])
    assert hx.calibrate(rounding, [20, 20], mean=6).parameters["t"] == pytest.approx(true, 1e-11)
    with pytest.raises(hx.InputError, match="floating point"):
        hx.calibrate(rounding, [20, 20], mean=6, precision=30)


def test_levels_tied_by_a_float():
    found = hx.calibrate(lambda t: over(DP(t), DP(0.5 * t)), [50, 50], mean=10)
    assert round(found.parameters["t"], 7) == 7.2011678


@pytest.mark.parametrize("target", ["1e400", "1e25", "1e-400"])
def test_a_target_past_the_doubles(target):
    with pytest.raises(hx.InputError, match="between about 1 and 20"):
        hx.calibrate(DP, 20, mean=target)


def test_targets_that_barely_depend_on_a_parameter_give_the_root_or_none():
    law = hx.PitmanYor(sigma="4/5", theta=10**8).num_clusters(50)
    targets = {"mean": law.mean(), "variance": law.var()}
    found = hx.calibrate(lambda s, t: hx.PitmanYor(sigma=s, theta=t), 50, **targets)
    assert found.parameters == {"s": 0.8, "t": 1e8}
    with pytest.raises(hx.UndecidedError, match="barely depends"):
        hx.calibrate(lambda s, t: hx.PitmanYor(sigma=float(s), theta=float(t)), 50, **targets)


def test_a_gamma_prior_from_a_mean_and_a_variance():
    found = hx.calibrate(hx.GammaDirichlet, 40, mean=6, variance=12)
    assert found.parameters == pytest.approx({"shape": 1.586684, "rate": 0.822075}, abs=5e-7)
