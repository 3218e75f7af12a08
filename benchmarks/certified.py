"""Digits and doubles, against the Stirling recurrence in log space in NumPy."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import hssm_exact as hx

from .measuring import Cost, Line, at_most, measure

PY = hx.PitmanYor(sigma="1/4", theta="29.9")
SMALL = hx.PitmanYor(sigma="1/4", theta=1)


def _log_recurrence(n: int) -> Callable[[], Any]:
    def call() -> np.ndarray:
        row, discounts = np.full(n + 1, -np.inf), np.arange(1, n + 1) / 4
        row[1] = 0
        for m in range(1, n):
            row[m + 1] = 0
            row[1 : m + 1] = np.logaddexp(row[1 : m + 1] + np.log(m - discounts[:m]), row[:m])
        return row

    return call


@functools.cache
def baseline_b() -> Cost:
    """B, the unit of the targets: measured once a run."""
    return measure(_log_recurrence, 10**4)


def _doubles(method: str, n: int) -> Callable[[], Any]:
    PY.num_clusters(50, precision="float64").pmf(range(50))  # load the compiled kernels
    return lambda: getattr(PY.num_clusters(n, precision="float64"), method)(np.arange(1, n + 1))


def _entry(family: hx.Family, k: int, n: int) -> Callable[[], Any]:
    return lambda: family.num_clusters(n, precision=30).pmf(k)


def _flat_moments(n: int) -> Callable[[], Any]:
    law = PY.num_clusters(n, precision=30)
    return lambda: (law.mean(), law.var())


def _mean_total(n: int) -> Callable[[], Any]:
    return hx.HSSM(top=SMALL, bottom=SMALL).num_clusters([n, n], precision=30).mean


def _whole_law(family: hx.Family, n: int) -> Callable[[], Any]:
    return lambda: family.num_clusters(n, precision=30).pmf(range(1, n + 1))


def _double_error() -> Line:
    places = np.arange(1, 3001)
    doubles = PY.num_clusters(10**4, precision="float64").pmf(np.arange(1, 10**4 + 1))
    true = PY.num_clusters(10**4, precision=20).pmf(places)
    errors = [
        abs(float(x / ball - 1)) for x, ball in zip(doubles, true, strict=False) if ball > 1e-250
    ]
    covered = bool(doubles[len(places) :].max() < 1e-250)
    return Line(
        f"its relative error on the {len(errors)} entries above 1e-250",
        "",
        f"{max(errors):.2g}",
        "≤ 1e-11",
        covered and max(errors) <= 1e-11,
    )


def lines() -> Iterator[Line]:
    """The results, each also at ten times the size."""
    baseline = baseline_b()
    yield Line("baseline B: log-space recurrence, n = 1e4", baseline)
    poisson = hx.FiniteMixture(sigma=-1, components=hx.ShiftedPoisson(rate=100))
    cases: list[tuple[str, Any, tuple[Any, ...], int, float]] = [
        ("float64 pmf, PY(1/4, 29.9)", _doubles, ("pmf",), 4, 1 / 40),
        ("float64 logpmf, every entry", _doubles, ("logpmf",), 4, 1 / 8),
        ("30 digits of P(K = 5000), PY(1/4, 1)", _entry, (SMALL, 5000), 12, 1 / 2),
        ("30 digits of P(K = 28), DP(1)", _entry, (hx.Dirichlet(theta=1), 28), 12, 1 / 2),
        ("30 digits of the flat mean and variance", _flat_moments, (), 12, 1 / 100),
        ("30 digits of the mean total, two groups", _mean_total, (), 9, 10),
        ("30 digits of the law, Poisson(100) mixture", _whole_law, (poisson,), 3, 1),
        (
            "30 digits of the law, generalized gamma (1/2, 2)",
            _whole_law,
            (hx.GeneralizedGamma(sigma="1/2", beta=2),),
            3,
            3,
        ),
    ]
    for name, work, arguments, power, limit in cases:
        cost = measure(work, *arguments, 10**power, calls=5 if work is _doubles else 1)
        megabytes = 1000 if work is _mean_total else 0
        yield at_most(f"{name}, n = 1e{power}", cost, baseline, "B", limit, megabytes)
        if arguments == ("pmf",):
            yield _double_error()
        try:
            cost = measure(work, *arguments, 10 ** (power + 1))
            yield Line(
                f"the same at n = 1e{power + 1}", cost, f"{cost.seconds / baseline.seconds:.3g} B"
            )
        except hx.TooLargeError:
            yield Line(f"the same at n = 1e{power + 1}", "past the default budget")


def against_b(work: Callable[[str], Any], limits: dict[str, float | None]) -> Iterator[Line]:
    """The ``work`` of each name, with its target in units of B if it has one."""
    baseline = baseline_b()
    yield Line("baseline B: log-space recurrence, n = 1e4", baseline)
    for name, limit in limits.items():
        cost = measure(work, name)
        if limit is None:
            yield Line(name, cost, f"{cost.seconds / baseline.seconds:.3g} B")
        else:
            yield at_most(name, cost, baseline, "B", limit)
