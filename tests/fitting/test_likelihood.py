import math

import numpy as np
import pytest
import sympy
from scipy.optimize import minimize

import hssm_exact as hx

from shorthand import DP, GN, PY, over

TABLE = [[31, 9, 4, 1, 0, 2, 0, 1], [5, 20, 0, 4, 1, 0, 0, 0], [12, 2, 17, 0, 0, 5, 1, 0]]


def dirichlet(theta):
    return DP(theta)


def both(a, b):
    return over(DP(a), DP(b))


def test_known_values():
    fit = hx.maximum_likelihood(dirichlet, [100, 16])
    theta = fit.parameters["theta"]
    assert theta == pytest.approx(0.198328086029324, rel=1e-14)
    information = 2 / theta**2 - sum(1 / (theta + i) ** 2 for i in range(116))
    assert fit.errors["theta"] == pytest.approx(information**-0.5, rel=1e-3)
    assert (fit.model, fit.notes, fit.estimated) == (DP(theta), (), False)
    assert fit.log_likelihood == pytest.approx(math.log(fit.model.eppf([100, 16])), rel=1e-14)
    fit = hx.maximum_likelihood(dirichlet, frequencies={1: 200_000, 2: 3})
    assert fit.parameters["theta"] == pytest.approx(6666900001.66667, rel=1e-13)


def test_errors_invert_the_symbolic_information():
    sizes, symbols = [14, 5, 2, 1, 1, 1, 1, 1, 1], sympy.symbols("s t")
    fit = hx.maximum_likelihood(lambda s, t: PY(s, t), sizes)
    log = sympy.expand_log(sympy.log(PY(*symbols).eppf(sizes)), force=True)
    at = dict(zip(symbols, fit.parameters.values(), strict=True))
    assert [complex(log.diff(x).subs(at)) for x in symbols] == pytest.approx([0, 0], abs=1e-9)
    covariance = np.linalg.inv(-np.array(sympy.hessian(log, symbols).subs(at), float))
    assert list(fit.errors.values()) == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)


@pytest.mark.parametrize(
    ("build", "counts", "start"),
    [
        (both, TABLE, [2, 5]),
        (lambda g, z: GN(g, z), [40, 21, 9, 7, 3, 2, 1, 1, 1], [2, 20]),
        (
            lambda a, b, c, d: over(DP(a), [DP(b), DP(c), DP(d)]),
            [[5, 2, 1, 0], [2, 6, 0, 1], [4, 1, 4, 0]],
            [2] * 4,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_other_search_finds_more(build, counts, start):
    fit = hx.maximum_likelihood(build, counts)

    def loss(logs):
        try:
            return -build(*np.exp(logs)).given(counts).log_likelihood(precision="float64")
        except hx.InputError:
            return 1e9

    other = minimize(loss, np.log(start), method="Nelder-Mead", options={"maxfev": 150})
    assert -other.fun - 1e-7 < fit.log_likelihood < -other.fun + 0.5


def test_the_higher_of_two_peaks():
    def build(x):  # θ has its best value near x = 1000, and only a local best at x = 1/2
        return DP(0.1 / (1 + math.log(2 * x) ** 2) + 0.3 / (1 + math.log(x / 1000) ** 2))

    fit = hx.maximum_likelihood(build, [10, 5, 1])
    assert fit.parameters["x"] == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(
    ("build", "counts", "ends"),
    [
        (dirichlet, [10], {"theta": 0}),
        (dirichlet, [1] * 10, {"theta": math.inf}),
        (both, np.eye(4), {"a": math.inf}),
        (both, [[5], [3]], {"a": 0}),
        (lambda s, t: PY(s, t), [8, 7, 8, 9], {"s": 0}),
    ],
)
def test_a_maximum_on_the_boundary_says_so(build, counts, ends):
    with pytest.warns(RuntimeWarning) as caught:
        fit = hx.maximum_likelihood(build, counts)
    assert "boundary" in str(caught[0].message) and "boundary" in repr(fit)
    assert {name: fit.parameters[name] for name in fit.on_boundary} == ends
    assert all(fit.errors[name] is None for name in ends)


def test_parameters_that_the_data_do_not_fix():
    with pytest.warns(RuntimeWarning, match="do not fix a, b"):
        fit = hx.maximum_likelihood(lambda a, b: DP(a * b), [4, 3, 1, 1])
    assert list(fit.errors.values()) == [math.inf] * 2


def test_a_fit_from_estimates_says_so():
    def build(theta):
        return over(DP(3), PY("1/4", theta))

    exact = hx.maximum_likelihood(build, TABLE[1:])
    with hx.budget(seconds=0.3):
        fit = hx.maximum_likelihood(build, TABLE[1:])
    assert fit.estimated and not exact.estimated and "Monte Carlo" in repr(fit)
    assert fit.parameters["theta"] == pytest.approx(
        exact.parameters["theta"], abs=exact.errors["theta"] / 3
    )
    assert fit.errors["theta"] == pytest.approx(exact.errors["theta"], rel=0.35)


@pytest.mark.parametrize(
    ("build", "counts", "message"),
    [
        (lambda: DP(1), [2, 1], "one to four"),
        (lambda a: a, [2, 1], "must return a family"),
        (lambda a: DP(-a * a), [2, 1], "theta must be positive"),
        (lambda a: PY(-a, 2 * a), [1, 1, 1], "probability 0"),
        (dirichlet, [1], "two customers"),
        (dirichlet, TABLE, "hierarchy"),
    ],
)
def test_bad_input(build, counts, message):
    with pytest.raises(hx.InputError, match=message):
        hx.maximum_likelihood(build, counts)
