"""The clock ends a request, and predictions choose its methods."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import pytest
from scipy import stats

import hssm_exact as hx
from hssm_exact.arithmetic.workspace import working_precision
from hssm_exact.guards.budget import first_feasible, foresee, steps_under
from hssm_exact.guards.clock import check_time, request
from hssm_exact.guards.costs import Cost

from shorthand import DP, GN, PY, over

COUNTS = [[31, 9, 4, 1, 0, 2, 0, 1], [5, 20, 0, 4, 1, 0, 0, 0], [12, 2, 17, 0, 0, 5, 1, 0]]


def route(name, taken, *seconds):
    def run():
        for each in seconds:
            foresee(name, Cost(each))
            taken.append(name)
        return name

    return run


def test_a_request_ends_at_its_deadline_and_the_next_starts_afresh(clock):
    for _ in range(2):
        with pytest.raises(hx.TooLargeError, match="limit of 60 seconds"), request():
            clock.now += 59
            check_time()
            with request():
                clock.now += 2
                check_time()
    assert clock.now == 122


def test_predictions_do_not_add_up_and_may_err(clock):
    taken = []
    with request():
        route("a sum", taken, 50, 50, 200)()
    assert len(taken) == 3


@pytest.mark.parametrize(("limit", "predicted"), [(60, 241), (600, 2401), (1, 11)])
def test_hopeless_work_is_refused_at_once(limit, predicted):
    with hx.budget(seconds=limit), request():
        foresee("a sum", Cost(predicted - 1))
    with hx.budget(seconds=limit), pytest.raises(hx.TooLargeError, match="a sum needs about"):
        foresee("a sum", Cost(predicted))


def test_an_unbroken_step_starts_only_if_it_should_end_in_time(clock):
    with pytest.raises(hx.TooLargeError, match="needs about 41"), request():
        clock.now += 50
        foresee("a product", Cost(39), unbroken=True)
        foresee("a product", Cost(41), unbroken=True)


def test_the_first_quick_route_answers_even_if_a_later_one_is_quicker():
    assert first_feasible([route("a", [], 0.9), route("b", [], 0.1)], quick=1) == "a"


def test_without_a_quick_route_the_quickest_answers():
    routes = [route("a", [], 8), route("b", [], 0.5, 3), route("c", [], 5)]
    assert first_feasible(routes, quick=1) == "b"
    assert first_feasible([route("a", [], 100), route("b", [], 50)]) == "b"


def test_the_last_route_goes_on_while_it_is_the_quickest():
    taken = []
    assert first_feasible([route("a", taken, 8), route("b", taken, 0.5, 3)], quick=1) == "b"
    assert taken == ["b", "b"]


def test_the_refusal_is_that_of_the_cheapest_route():
    routes = [route("dear", [], 900), route("nearest", [], 70), route("dearer", [], 9000)]
    with steps_under(60), pytest.raises(hx.TooLargeError, match="nearest needs about 70 seconds"):
        first_feasible(routes, quick=1)


@pytest.mark.parametrize(("limit", "late"), [(60, 61), (0.01, 0)])
def test_neither_the_clock_nor_a_short_limit_leads_to_another_route(clock, limit, late):
    def slow():
        clock.now += late
        return route("a", [], 0.5)()

    taken = []
    with hx.budget(seconds=limit), pytest.raises(hx.TooLargeError), request():
        first_feasible([slow, route("b", taken, 0)], quick=1)
    assert not taken


def test_a_thread_that_waits_for_its_turn_keeps_its_limit():
    def ask():
        with hx.budget(seconds=0.05):
            return DP(2).eppf([3, 1], precision=20)

    with working_precision(64), ThreadPoolExecutor(1) as pool:
        assert "limit of 0.05 seconds" in str(pool.submit(ask).exception(timeout=60))


MODEL = over(PY(0.37, 4.2), PY(0.21, 7.3))
LONG = {
    "exact product": lambda: PY(0.37, 4.2).num_clusters(10**6, precision="exact").mean(),
    "many entries": lambda: hx.stirling_row(20_000, sigma=0.37, precision=30),
    "forecast": lambda: MODEL.given(COUNTS).num_new_clusters([300] * 3).pmf(3),
    "tables": lambda: over(DP(3), DP(4)).given([[10**9, 10**7], [1, 10**8]]).sample_tables(10**7),
    "draws": lambda: PY(0.37, 4.2).sample_num_clusters(10**4, size=10**5, workers=2),
    "posterior": lambda: hx.posterior(DP, [5, 3], prior={"theta": stats.expon()}, size=2**21),
    "guess": lambda: hx.explore.guess(lambda n: sum(math.comb(n, k) ** 5 for k in range(n + 1))),
    "likelihood": lambda: (
        over(PY(1 - F(1, 10**9), F(1, 30)), DP(3.5))
        .given([[1750000, 25, 1, 25, 1, 25]])
        .log_likelihood(precision=5)
    ),
    "calibration": lambda: hx.calibrate(lambda g: over(GN(g, 9), DP(9)), [3000] * 3, mean=5),
    "table": lambda: hx.stirling_table(20_000, sigma=0.3),
}


@pytest.mark.parametrize("name", LONG)
def test_long_requests_look_at_the_clock_in_any_thread(name, clock):
    """Each would take from seconds to minutes. Here a hundred looks use up the limit."""
    clock.tick, threads = 0.6, set(threading.enumerate())
    with ThreadPoolExecutor(1) as pool:
        error = pool.submit(LONG[name]).exception()
    assert isinstance(error, hx.TooLargeError) and "budget" in str(error)
    assert clock.now > 30 and set(threading.enumerate()) <= threads


def test_a_result_does_not_depend_on_the_speed_of_the_machine(clock):
    def results():
        seen = MODEL.given([row[2:] for row in COUNTS])
        law = MODEL.num_clusters([40, 900])
        return repr([seen.likelihood(), seen.predictive(0), law.mean(), law.sf(200)])

    quick, clock.tick = results(), 1e-9
    results()
    clock.tick *= 55 / clock.now
    assert results() == quick


def test_infer_prints_what_it_found_in_time(command, clock, monkeypatch):
    def slow(*_):
        clock.now += 61
        check_time()

    monkeypatch.setattr("hssm_exact.inference.answers.Answers.new_clusters", slow)
    status, output, _ = command("infer --counts 30,4,1/12,0,7 --top dp:theta=2 --bottom dp:theta=3")
    assert status == 0 and "log-likelihood: " in output
    assert "the forecast is left out: the request has reached its limit of 60 seconds" in output


def test_a_diagnosis_is_not_dropped_for_lack_of_time(clock):
    from hssm_exact.validation.causes.effort import spare_effort

    with spare_effort():
        foresee("a sum", Cost(5))
    with pytest.raises(hx.TooLargeError, match="limit of 60"), spare_effort():
        clock.now += 61
        check_time()
