import math

import numpy as np
import pytest
import sympy
from scipy.optimize import minimize

import hssm_exact as hx
from benchmarks.fitting import deep_table, etienne_grid, shortfalls
from hssm_exact.fitting.fitter import Fitter
from hssm_exact.fitting.objectives import Smooth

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
@pytest.mark.long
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

    with pytest.warns(RuntimeWarning, match="another peak"):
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


def test_a_fit_from_an_approximation_says_so(monkeypatch):
    def build(theta):
        return over(DP(3), PY("1/4", theta))

    exact = hx.maximum_likelihood(build, TABLE[1:])
    monkeypatch.setattr(Fitter, "_sums_within", lambda *_: False)
    fit = hx.maximum_likelihood(build, TABLE[1:])
    assert fit.estimated and not exact.estimated and "saddle-point" in repr(fit)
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


def test_a_maximum_along_an_oblique_wall():
    """It has 26 components, so it lies where ζ = 26 (γ - 26)."""
    with pytest.warns(RuntimeWarning, match="boundary"):
        fit = hx.maximum_likelihood(GN, [396, 207, 54, 55, 83, 131, 36, 9, 21, 3, 1, 2, 2])
    assert list(fit.parameters.values()) == pytest.approx([51.108, 652.81], rel=1e-4)
    assert fit.log_likelihood > -1789.273308 and "do not fix" not in repr(fit)


def test_a_histogram_of_millions():
    fit = hx.maximum_likelihood(dirichlet, frequencies={1: 3212858, 2: 73, 3: 1})
    assert fit.parameters["theta"] == pytest.approx(6.88206e10, rel=1e-6)


def test_one_group_fits_reach_the_top_of_a_grid():
    """A quick form of the benchmark."""
    below, several = shortfalls(3, side=50)
    assert below.min() > -0.5 and below.max() < 1e-4 and several


def test_every_peak_is_listed_and_a_near_one_warns():
    (sizes,) = deep_table(1, 3000, 10, 700, seed=1)
    with pytest.warns(RuntimeWarning, match="another peak is only"):
        fit = hx.maximum_likelihood(both, [sizes])
    best, rival = fit.peaks
    assert (best.parameters, best.log_likelihood) == (fit.parameters, fit.log_likelihood)
    assert best.log_likelihood > rival.log_likelihood
    around = (np.array([0.98, 1, 1.02]) * x for x in rival.parameters.values())
    grid = etienne_grid(sizes, *around)
    assert grid.argmax() == 4 and grid.max() == pytest.approx(rival.log_likelihood, abs=2e-3)


@pytest.mark.parametrize("order", [1, -1], ids=["entry i for group i", "in another order"])
def test_a_rate_for_each_group(order):
    """At the maximum each group's tables have one mean before the data and after."""
    table = np.vstack(
        [deep_table(5, 400, 8, 30), np.zeros(deep_table(5, 400, 8, 30).shape[1], int)]
    )
    table[-1, 0] = 50  # one cluster alone, so its rate is 0

    def build(theta, rates):
        return over(DP(theta), [DP(x) for x in rates[::order]])

    with pytest.warns(RuntimeWarning, match="boundary"):
        fit = hx.maximum_likelihood(build, table, start={"rates": [100] * 6})
    rates, errors = (x["rates"][::order] for x in (fit.parameters, fit.errors))
    assert fit.on_boundary == (f"rates[{range(6)[::order][-1]}]",) and (rates[5], errors[5]) == (
        0,
        None,
    )
    seen = fit.model.given(table)
    for i in (0, 3):
        before, after = DP(rates[i]).num_clusters(400, precision=9), seen.num_tables(i, precision=9)
        assert float(after.mean()) == pytest.approx(float(before.mean()), rel=1e-4)
        alone = rates[i] / math.sqrt(before.var() - after.var())  # with the others known
        assert alone < errors[i] < 1.1 * alone


def test_the_fit_does_not_depend_on_the_depth_of_sampling():
    fit = hx.maximum_likelihood(both, deep_table(8, 10**9, 3, 9))
    assert isinstance(fit.log_likelihood, float) and not fit.estimated
    assert all(
        abs(fit.parameters[x] - true) < 3 * fit.errors[x] for x, true in (("a", 3), ("b", 9))
    )


@pytest.mark.long
def test_discounts_at_both_levels_rest_on_the_saddle():
    model = over(PY("1/4", 6), PY("1/2", 8))
    labels = model.sample([300] * 8, rng=0).clusters[0].reshape(8, 300)
    table = [np.bincount(row, minlength=labels.max() + 1) for row in labels]
    fit = hx.maximum_likelihood(lambda a, s, b: over(PY("1/4", a), PY(s, b)), table)
    assert fit.estimated and fit.log_likelihood.trusted
    truth = {"a": 6, "s": 0.5, "b": 8}
    assert all(abs(fit.parameters[x] - truth[x]) < 3 * fit.errors[x] for x in truth)
    assert fit.log_likelihood.value > model.given(table).estimate(rng=0).log_likelihood().value


def test_a_deep_tree_past_the_sums_rests_on_estimates(monkeypatch):
    counts = [[[9, 4, 1, 0], [7, 0, 3, 1]], [[2, 8, 0, 0], [1, 9, 1, 0]]]

    def build(theta):
        return over(DP(2), over(DP(3), DP(theta)))

    monkeypatch.setattr(Fitter, "_sums_within", lambda *_: False)
    fit = hx.maximum_likelihood(build, counts)
    assert fit.estimated and "Monte Carlo" in repr(fit)
    theta = fit.parameters["theta"]
    here, *others = (
        build(theta * x).given(counts).log_likelihood(precision=9) for x in (1, 3, 1 / 3)
    )
    assert here > max(others)


def test_a_fit_that_runs_out_of_time_raises_with_its_best_point(monkeypatch, clock):
    table, exact = deep_table(20, 5000, 20, 60), Smooth.__call__

    def slow(self, model):
        clock.now += 2
        return exact(self, model)

    monkeypatch.setattr(Smooth, "__call__", slow)
    with pytest.raises(hx.TooLargeError, match="limit of time; its best point") as caught:
        hx.maximum_likelihood(both, table)
    assert clock.now == 62
    monkeypatch.undo()
    fit = hx.maximum_likelihood(both, table, start=caught.value.best)
    assert caught.value.best == pytest.approx(fit.parameters, rel=0.5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("sizes", [[6, 144], [3, 90, 7], [140, 12], [200, 30, 2]])
def test_close_peaks_are_ranked_by_their_certified_heights(sizes):
    fit, grid = hx.maximum_likelihood(both, [sizes]), np.geomspace(0.05, 1e4, 150)
    assert fit.log_likelihood > etienne_grid(np.array(sizes), grid, grid).max() - 1e-6
    for peak in fit.peaks:
        if math.isfinite(sum(peak.parameters.values())):
            true = both(**peak.parameters).given([sizes]).log_likelihood(precision="float64")
            assert peak.log_likelihood == pytest.approx(true, abs=2e-3)


def test_a_poor_approximation_is_corrected(monkeypatch):
    """The planted error tilts the objective by about one standard error, and is never mended."""
    table, exact = deep_table(6, 2000, 8, 30), Smooth.__call__
    true = hx.maximum_likelihood(both, table)

    def tilted(self, model):
        found = exact(self, model)
        return found._replace(value=found.value + 6 * math.log(model.top.theta), slopes=None)

    monkeypatch.setattr(Smooth, "__call__", tilted)
    monkeypatch.setattr(Fitter, "_sums_within", lambda *_: False)
    fit = hx.maximum_likelihood(both, table)
    assert fit.estimated and abs(fit.parameters["a"] - true.parameters["a"]) < true.errors["a"] / 3


def test_a_long_fit_shows_its_progress(monkeypatch, capsys, clock):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True, raising=False)
    clock.tick = 0.003
    hx.maximum_likelihood(lambda g: GN(g, 900), [40, 21, 9, 7, 3, 2, 1, 1, 1] * 3)
    assert "the fit: " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"c": 1}, "start names 'c'"),
        ({"a": -1}, "theta must be positive"),
        ({"a": []}, "is empty"),
        ({"a": math.nan}, "start"),
        ([1, 2], "must map"),
    ],
)
def test_bad_starts(start, message):
    with pytest.raises(hx.InputError, match=message):
        hx.maximum_likelihood(both, TABLE, start=start)


@pytest.mark.parametrize("sizes", [[4, 2, 1, 1], [5, 3, 2]])
def test_a_wall_is_no_flat_ridge(sizes):
    with pytest.warns(RuntimeWarning, match="boundary"):
        fit = hx.maximum_likelihood(GN, sizes)
    assert fit.on_boundary == ("gamma", "zeta") and len(fit.peaks) == 1


def test_a_range_that_build_cuts_short():
    def build(theta):
        if theta > 1.75:
            raise ValueError
        return DP(theta)

    with pytest.warns(RuntimeWarning, match="boundary"):
        assert hx.maximum_likelihood(build, [3, 1, 1, 1]).parameters == {"theta": 1.75}


def test_the_entries_of_a_short_vector_have_their_own_ranges():
    sizes = [60, 1, 1, 1, 1, 1, 1]
    fit = hx.maximum_likelihood(lambda v: PY(*v), sizes, start={"v": [0.5, 2]})
    true = hx.maximum_likelihood(PY, sizes).parameters
    assert fit.parameters["v"] == pytest.approx(list(true.values())) and true["theta"] < 0


def test_a_plateau_is_no_peak():
    table = [[9, 4, 0, 1, 1, 0, 0], [5, 0, 3, 1, 0, 1, 0], [7, 1, 0, 0, 0, 0, 2]]
    fit = hx.maximum_likelihood(lambda a, b: both(math.exp(a), math.exp(b)), table)
    assert len(fit.peaks) == 1 and not fit.notes
