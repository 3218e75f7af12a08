"""The ledger holds a request's total to the budget, and routes take turns within it."""

import pytest

import hssm_exact as hx
from hssm_exact.guards.budget import afford, first_affordable, seconds_left, step
from hssm_exact.guards.costs import Cost
from hssm_exact.guards.progress import request


def route(name, taken, *seconds):
    def run():
        for each in seconds:
            afford(name, Cost(each))
            taken.append(name)
        return name

    return run


def test_steps_that_each_fit_are_refused_together():
    taken = []
    with (
        hx.budget(seconds=1),
        request(),
        pytest.raises(hx.TooLargeError, match=r"0.4 seconds after the 0.8 already spent"),
    ):
        route("a sum", taken, 0.4, 0.4, 0.4)()
    assert len(taken) == 2


def test_each_request_starts_afresh():
    with hx.budget(seconds=1):
        for _ in range(3):
            with request():
                afford("a sum", Cost(0.75))
                assert seconds_left() == 0.25


@pytest.mark.parametrize(("inner", "left"), [(0.5, 8), (3, 7)])
def test_the_parts_of_a_step_do_not_count_twice(inner, left):
    with hx.budget(seconds=10), request():
        with step("the whole", Cost(2)):
            afford("a part", Cost(inner))
        assert seconds_left() == left


def test_the_first_quick_route_answers_even_if_a_later_one_is_quicker():
    taken = []
    with request():
        assert first_affordable([route("a", taken, 0.9), route("b", taken, 0.1)], quick=1) == "a"
    assert taken == ["a"]


@pytest.mark.parametrize(("steps", "winner"), [(3, "b"), (50, "a")])
def test_a_slow_route_yields_for_as_long_as_it_would_take(steps, winner):
    taken = []
    routes = [route("a", taken, 8), route("b", taken, *[1] * steps)]
    with request():
        assert first_affordable(routes, quick=1) == winner
    assert taken.count("b") == min(steps, 8)


def test_the_refusal_is_that_of_the_cheapest_route():
    routes = [route("dear", [], 900), route("nearest", [], 70), route("dearer", [], 9000)]
    with request(), pytest.raises(hx.TooLargeError, match="nearest needs about 70 seconds"):
        first_affordable(routes, quick=1)


def test_a_request_of_many_small_steps_is_bounded():
    """Each integral for the weights fits the budget."""
    model = hx.HSSM(top=hx.GeneralizedGamma(sigma="2/5", beta=3), bottom=hx.Dirichlet(theta=50))
    seen = model.given([[40_000, 9000, 70], [30_000, 0, 500]])
    with hx.budget(seconds=1.5), pytest.raises(hx.TooLargeError, match="already spent"):
        seen.num_tables(precision=20).mean()
