"""Fits, and the certified integral at any depth of sampling, on tables drawn from the model."""

import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special, stats

import hssm_exact as hx

from .certified import baseline_b
from .inference import FOREST, FOREST_DP, drawn_table
from .measuring import Line, at_most, measure

_SAMPLES = 200
_STEEP = (("0", 39), ("4/5", 17))


def both(top: float, bottom: float) -> Any:
    """Dirichlet over Dirichlet."""
    return hx.HSSM(top=hx.Dirichlet(theta=top), bottom=hx.Dirichlet(theta=bottom))


def _each_group(top: float, rates: list[float]) -> Any:
    return hx.HSSM(top=hx.Dirichlet(theta=top), bottom=[hx.Dirichlet(theta=x) for x in rates])


def flat(sigma: float, theta: float) -> Any:
    """Pitman-Yor."""
    return hx.PitmanYor(sigma=sigma, theta=theta)


def _four(top_sigma: float, top_theta: float, sigma: float, theta: float) -> Any:
    return hx.HSSM(top=flat(top_sigma, top_theta), bottom=flat(sigma, theta))


@functools.cache
def deep_table(groups: int, size: int, top: float, bottom: float, seed: int = 0) -> np.ndarray:
    """From Dirichlet over Dirichlet, by breaking sticks, which seats no customer singly."""
    rng = np.random.default_rng(seed)
    breaks = rng.beta(1, top, int(40 * top) + 40)
    shares = breaks * np.cumprod(np.append(1, 1 - breaks[:-1]))
    rows = [rng.multinomial(size, rng.dirichlet(bottom * shares + 1e-300)) for _ in range(groups)]
    return np.array(rows)[:, np.any(rows, axis=0)]


def _warm() -> None:
    """Load the kernels and the lazy imports."""
    small = deep_table(6, 10**6, 3, 9)
    hx.maximum_likelihood(both, small)
    both(3, 9).given(small).estimate(50, rng=0, workers=1)
    both(3, 9).given(small).num_new_clusters([10**6] * 6, precision="float64").interval(0.95)
    hx.maximum_likelihood(flat, [9, 4, 2, 1, 1, 1])


def _ready(work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    warnings.simplefilter("ignore")
    _warm()
    return lambda: work(*arguments)


def _log_likelihood(model: Any, table: np.ndarray) -> Any:
    return model.given(table).log_likelihood(precision="float64")


def _forecast(model: Any, table: np.ndarray) -> Any:
    law = model.given(table).num_new_clusters(table.sum(axis=1), precision="float64")
    with hx.budget(seconds=600):  # for the thousand groups
        return law.mean(), law.interval(0.95)


def _fit(build: Any, table: Any, frequencies: Any = None) -> Any:
    start = {"rates": [100] * len(table)} if build is _each_group else None
    return hx.maximum_likelihood(build, table, frequencies=frequencies, start=start, workers=1)


def _posterior(table: np.ndarray) -> Any:
    prior = {"top": stats.gamma(2, scale=20), "bottom": stats.gamma(2, scale=100)}
    return hx.posterior(both, table, prior=prior, rng=0)


def etienne_grid(sizes: np.ndarray, tops: np.ndarray, bottoms: np.ndarray) -> np.ndarray:
    """One group's log-likelihood at each top and bottom θ, from the polynomial in logarithms."""
    stirlings, product = [np.zeros(1)], np.zeros(1)
    for n in range(1, max(sizes)):
        row = stirlings[-1]
        stirlings.append(
            np.logaddexp(np.append(row + math.log(n), -np.inf), np.append(-np.inf, row))
        )
    for n in sizes:
        factor = stirlings[n - 1] + special.gammaln(np.arange(1, n + 1))
        short, long = sorted((factor, product), key=len)
        product = np.full(len(short) + len(long) - 1, -np.inf)
        for shift, term in enumerate(short):
            part = product[shift : shift + len(long)]
            np.logaddexp(part, long + term, out=part)
    k, n = len(sizes), sum(sizes)
    tables = np.arange(k, n + 1)

    def log_risings(thetas: np.ndarray) -> np.ndarray:
        return np.cumsum(np.log(thetas[:, None] + np.arange(n)), axis=1)

    by_top = product + k * np.log(tops)[:, None] - log_risings(tops)[:, k - 1 :]
    by_bottom = tables * np.log(bottoms)[:, None] - log_risings(bottoms)[:, -1:]
    return np.array([special.logsumexp(row + by_bottom, axis=1) for row in by_top])


def shortfalls(samples: int, side: int = 120) -> tuple[np.ndarray, int]:
    """How far each one-group fit is below the best of a grid; and how many had several peaks."""
    found, several, grid = [], 0, np.geomspace(0.1, 1e8, side)
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        size, top, bottom = np.exp(rng.uniform(np.log([300, 3, 3]), np.log([3000, 100, 3000])))
        (sizes,) = deep_table(1, int(size), top, bottom, seed)
        with warnings.catch_warnings(action="ignore"):
            fit = hx.maximum_likelihood(both, [sizes])
        found.append(etienne_grid(sizes, grid, grid).max() - fit.log_likelihood)
        if len(fit.peaks) > 1:
            several += 1
    return np.array(found), several


def _shape(table: np.ndarray) -> str:
    return f"{len(table)} × {table.shape[1]}, {table.sum():,} customers"


def _depth_lines(baseline: Any) -> Iterator[Line]:
    model, sizes = both(90, 200), ((100, 10**4), (100, 10**8), (1000, 10**8))
    shallow, deep, wide = (deep_table(*size, 90, 200) for size in sizes)
    for what, ask in (("log-likelihood", _log_likelihood), ("forecast", _forecast)):
        cost = measure(_ready, ask, model, deep)
        yield at_most(f"DP(90) over DP(200), {_shape(deep)}: {what}", cost, baseline, "B", 15, 1000)
        less = measure(_ready, ask, model, shallow)
        ratio = cost.seconds / less.seconds
        yield Line(
            "the same at 10⁴ a group", less, f"1/{ratio:.3g} of the time", "≥ 1/3", ratio <= 3
        )
        more = measure(_ready, ask, model, wide)
        ratio = more.seconds / cost.seconds
        yield Line(
            "the same with 1000 groups", more, f"{ratio:.3g}× the time", "≤ 12×", ratio <= 12
        )


def lines() -> Iterator[Line]:
    """The results. A forecast is its mean and 95% interval, for as many customers again."""
    baseline = baseline_b()
    yield Line("baseline B: log-space recurrence, n = 1e4", baseline)
    yield from _depth_lines(baseline)
    forest, reads = drawn_table(FOREST_DP, FOREST), deep_table(41, 37_000, 790, 98)
    for table, limits in ((forest, (3, 4)), (reads, (10, 20))):
        for what, build, limit in zip(
            ("both θ", "a θ a group"), (both, _each_group), limits, strict=True
        ):
            cost = measure(_ready, _fit, build, table)
            yield at_most(f"DP over DP, {_shape(table)}: fit of {what}", cost, baseline, "B", limit)
    steep = drawn_table(_STEEP, FOREST)
    cost = measure(_ready, _fit, _four, steep)
    yield at_most(f"PY over PY, {_shape(steep)}: fit of all four", cost, baseline, "B", 12)
    found = _ready(_fit, _four, steep)().log_likelihood
    is_met = found.trusted and found.error <= 0.05
    yield Line("its log-likelihood's error", "", f"{found.error:.2g}", "≤ 0.05, trusted", is_met)
    sizes = np.bincount(flat(0.5, 10).sample(20_000, rng=0)[0])
    cost = measure(_ready, _fit, flat, sizes)
    yield at_most("flat PY fit, 20,000 customers", cost, baseline, "B", 1 / 8)
    tail = special.poch(0.5, np.arange(100)) / special.factorial(np.arange(1, 101))
    histogram = np.round(1e8 * tail / tail.sum()).astype(int)
    cost = measure(_ready, _fit, flat, None, histogram)
    yield at_most("flat PY fit, a histogram of 1e8 clusters", cost, baseline, "B", 1)
    cost = measure(_ready, _posterior, forest)
    yield at_most(f"DP over DP, {_shape(forest)}: posterior of both θ", cost, baseline, "B", 15)
    means = list(map(_posterior(forest).mean, ("top", "bottom")))
    error = max(x.error / x.value for x in means)
    yield Line("its means' larger error", "", f"{error:.2%}", "≤ 0.5%", error <= 0.005)
    below, several = shortfalls(_SAMPLES)
    work = f"{_SAMPLES} one-group fits, {several} with several peaks: below a grid's best by 1e-4"
    missed = int((below > 1e-4).sum())
    yield Line(work, "", str(missed), "0", missed == 0)
