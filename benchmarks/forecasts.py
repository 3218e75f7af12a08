"""How often a fit's forecast holds: on halves of tables that no model made, and under the model."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import hssm_exact as hx

from .fitting import both, flat
from .measuring import Line

_TABLES = 100  # of each kind
_SAMPLES = 400

Shares = Callable[[np.random.Generator, int], np.ndarray]


def _power_law(rng: np.random.Generator, groups: int) -> np.ndarray:
    ranks = np.arange(1, int(10 ** rng.uniform(2.5, 5)))
    return np.tile(ranks ** -rng.uniform(0.7, 1.8), (groups, 1))


def _log_normal(rng: np.random.Generator, groups: int) -> np.ndarray:
    abundances = rng.lognormal(0, rng.uniform(0.8, 2.5), int(10 ** rng.uniform(2, 3.7)))
    return np.tile(abundances, (groups, 1))


def _even(rng: np.random.Generator, groups: int) -> np.ndarray:
    return np.ones((groups, int(10 ** rng.uniform(1.7, 3.7))))


def _patchy(rng: np.random.Generator, groups: int) -> np.ndarray:
    """Each cluster is missing from most groups, and varies widely among the others."""
    shares = _log_normal(rng, groups)
    is_present = rng.random(shares.shape) < rng.uniform(0.1, 0.5)
    return shares * is_present * rng.lognormal(0, 1, shares.shape)


KINDS: dict[str, Shares] = {
    "power laws": _power_law,
    "log-normal abundances": _log_normal,
    "even abundances": _even,
    "patchy abundances": _patchy,
}


class Outcome(NamedTuple):
    """A forecast, if one was given; the true count; and the width of the counts' own interval."""

    forecast: hx.Forecast | None
    true: int
    width_by_counts: float = math.nan


def _forecast(build: Any, counts: Any, further: Any) -> hx.Forecast | None:
    with warnings.catch_warnings(action="ignore"):
        fit = hx.maximum_likelihood(build, counts, workers=1)
    try:
        return fit.forecast(further, workers=1)
    except hx.UndecidedError:
        return None


def _width_by_counts(totals: np.ndarray, t: float) -> float:
    """Of Good and Toulmin's 95% interval, which ends at 0. It shares no code with the library."""
    f = np.array([np.sum(totals == r) for r in range(1, 9)])
    h = np.array([-((-t) ** r) * stats.binom(8, 1 / (1 + t)).sf(r - 1) for r in range(1, 9)])
    mean = max(h @ f, 0)
    reach = 1.96 * math.sqrt(mean + h**2 @ np.maximum(f, 0.5))
    return float(mean + reach - max(mean - reach, 0))


def split(kind: str, seed: int, seen_share: float = 1 / 2) -> Outcome:
    """A table is drawn, and its customers are split at random; one part forecasts the other.

    The models take turns: two Dirichlet levels, and a flat Pitman-Yor family for the pooled groups.
    """
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    groups = int(rng.integers(3 if kind.startswith("patchy") else 1, 9))
    customers = 10 ** rng.uniform(2.3, 4) / seen_share
    sizes = 20 + (customers * rng.dirichlet([4] * groups)).astype(int)
    rows = zip(sizes, KINDS[kind](rng, groups), strict=True)
    table = np.array([rng.multinomial(n, shares / shares.sum()) for n, shares in rows])
    seen = rng.binomial(table, seen_share)
    rest, totals = table - seen, seen.sum(axis=0)
    if seed % 2:
        forecast = _forecast(flat, totals, rest.sum())
    else:
        forecast = _forecast(both, seen, rest.sum(axis=1))
    true = int(np.sum((totals == 0) & rest.any(axis=0)))
    return Outcome(forecast, true, _width_by_counts(totals, rest.sum() / seen.sum()))


def under_the_model(seen: int, further: int, seed: int) -> Outcome:
    """A sample of PY(1/2, 10) goes on, and both parameters are fitted to its beginning."""
    (labels,) = flat(0.5, 10).sample(seen + further, rng=seed, workers=1)
    true = int(labels.max() - labels[:seen].max())
    return Outcome(_forecast(flat, np.bincount(labels[:seen]), further), true)


class Summary(NamedTuple):
    """Shares of the tables with a forecast; and of those, that hold and that are the model's."""

    given: float
    held: float
    by_model: float
    width: float  # over that of the counts' interval, on average


def summary(outcomes: Sequence[Outcome]) -> Summary:
    """Of many forecasts."""
    rows = [
        (low <= true <= high, forecast.basis == "model", (high - low) / width)
        for forecast, true, width in outcomes
        if forecast
        for low, high in [forecast.interval]
    ]
    return Summary(len(rows) / len(outcomes), *np.mean(rows, axis=0).tolist())


def _share(work: str, share: float) -> Line:
    return Line(work, "", f"{share:.1%}", "≥ 90%", share >= 0.9)


def _in_brief(work: str, found: Summary) -> Line:
    shares = f"{found.given:.0%} given, {found.by_model:.0%} of them the model's"
    return Line(f"{work}: {shares}; intervals that hold", "", f"{found.held:.1%}")


def lines() -> Iterator[Line]:
    """The results."""
    halves = {kind: [split(kind, seed) for seed in range(_TABLES)] for kind in KINDS}
    for kind, outcomes in halves.items():
        yield _in_brief(f"halves of {_TABLES} tables, {kind}", summary(outcomes))
    found = summary([*itertools.chain(*halves.values())])
    yield _share("all those tables: a forecast is given", found.given)
    yield _share("its 95% interval holds", found.held)
    work = "its width over that from the counts alone, on average"
    yield Line(work, "", f"{found.width:.3f}", "≤ 1", found.width <= 1)
    fifths = [split(kind, seed, 1 / 5) for kind in KINDS for seed in range(_TABLES // 2)]
    yield _in_brief(f"a fifth forecasts the rest, {len(fifths)} such tables", summary(fifths))
    for seen, further in ((30, 30), (100, 1000)):
        found = summary([under_the_model(seen, further, seed) for seed in range(_SAMPLES)])
        work = f"{_SAMPLES} samples of PY(1/2, 10), {seen} seen and {further} more"
        yield _share(f"{work}: {found.given:.1%} given; intervals that hold", found.held)
