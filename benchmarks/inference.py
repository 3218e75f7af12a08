"""Laws given data, on tables drawn from the model; and how often the estimates' intervals cover."""

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import hssm_exact as hx

from .certified import baseline_b
from .measuring import Line, at_most, measure

Family = tuple[str, int]  # sigma and theta
Shape = tuple[int, int, int]  # groups, clusters, customers in a group

FOREST: Shape = (50, 225, 420)
FOREST_DP: tuple[Family, Family] = (("0", 40), ("0", 200))
FOREST_PY: tuple[Family, Family] = (("1/10", 22), ("1/5", 100))
STEEP_PY: tuple[Family, Family] = (("1/10", 22), ("4/5", 1))
_LOPSIDED = 300
_REPEATS = 400


def _model(top: Family, bottom: Family) -> Any:
    families = (hx.PitmanYor(sigma=sigma, theta=theta) for sigma, theta in (top, bottom))
    return hx.HSSM(top=next(families), bottom=next(families))


@functools.cache
def drawn_table(levels: tuple[Family, Family], shape: Shape) -> np.ndarray:
    """Of twenty draws from the model, the one that is nearest to the shape in its clusters."""
    groups, clusters, size = shape
    labels = _model(*levels).sample([size] * groups, size=20, rng=0, workers=1).clusters
    nearest = labels[np.abs(labels.max(axis=1) + 1 - clusters).argmin()].reshape(groups, size)
    return np.array([np.bincount(row, minlength=nearest.max() + 1) for row in nearest])


def _given(
    levels: tuple[Family, Family], shape: Shape, ask: Callable[[Any], Any]
) -> Callable[[], Any]:
    model, table = _model(*levels), drawn_table(levels, shape)
    small = _model(*FOREST_DP).given(drawn_table(FOREST_DP, (10, 150, 420)))  # loads the kernels
    small.num_new_clusters([0] * 10 + [3000], precision="float64").pmf(20)
    small.estimate(200, rng=0, workers=1)
    if ask is _twelve_digits:
        _twelve_digits(model.given(table[:2]))
    return lambda: ask(model.given(table))


def _fifteen_digits(seen: Any) -> Any:
    return seen.log_likelihood(precision=15)


def _twelve_digits(seen: Any) -> Any:
    return seen.log_likelihood(precision=12)


def _float(seen: Any) -> Any:
    return seen.log_likelihood(precision="float64")


def _forecast(seen: Any) -> Any:
    law = seen.num_new_clusters([0] * len(seen.groups) + [420] * 25, precision="float64")
    return law.pmf(np.arange(law.support()[1] + 1))


def _draws(seen: Any) -> Any:
    return seen.sample_tables(10**4, rng=0, workers=1)


def _estimate(seen: Any) -> Any:
    return seen.estimate(rng=0, workers=1).log_likelihood()


def _flat(interval: bool) -> Callable[[], Any]:
    family = hx.PitmanYor(sigma="1/2", theta=10)
    sizes = np.bincount(family.sample(10**6, rng=0, workers=1)[0])
    family.given([2, 1]).num_new_clusters(3)  # the lazy imports
    if interval:
        return lambda: (
            family.given(sizes).num_new_clusters(10**7, precision="float64").interval(0.95)
        )
    return lambda: family.given(sizes).num_new_clusters(10**7, precision=30).mean()


def _name(levels: tuple[Family, Family], shape: Shape) -> str:
    table = drawn_table(levels, shape)
    families = (
        f"DP({theta})" if sigma == "0" else f"PY({sigma}, {theta})" for sigma, theta in levels
    )
    return f"{' over '.join(families)}, {len(table)} × {table.shape[1]}, {table.sum():,} customers"


def coverage(
    levels: tuple[Family, Family], shape: Shape, size: int, repeats: int
) -> dict[str, float]:
    """For each quantity, the share of 95% intervals that hold its certified value."""
    seen = _model(*levels).given(drawn_table(levels, shape))
    further = [30, *[0] * (shape[0] - 1), 40]
    true = {
        "log-likelihood": _float(seen),
        "mean of the tables": seen.num_tables().mean(precision="float64"),
    }
    if shape[0] == 2:
        forecast = seen.num_new_clusters(further, precision="float64")
        middle = forecast.ppf(0.5)
        true["chance of a new cluster"] = seen.predictive(0, precision="float64")[-1]
        true |= {
            "mean of the forecast": forecast.mean(),
            "its cdf at the median": forecast.cdf(middle),
        }
    hits = np.zeros(len(true))
    for seed in range(repeats):
        with warnings.catch_warnings(action="ignore"):  # doubted intervals count like any other
            draws = seen.estimate(size, rng=seed, workers=1)
        found = [draws.log_likelihood(), draws.num_tables().mean()]
        if shape[0] == 2:
            law = draws.num_new_clusters(further)
            found += [draws.predictive(0)[-1], law.mean(), law.cdf(middle)]
        hits += [
            abs(x.value - y) <= 1.96 * x.error for x, y in zip(found, true.values(), strict=True)
        ]
    return dict(zip(true, hits / repeats, strict=True))


def _lopsided(rng: np.random.Generator) -> tuple[Any, Any]:
    """Data that no model drew: large private clusters and a few shared ones, at large discounts."""

    def family() -> Any:
        sigma = rng.choice(["0", "1/4", "1/2", "3/4", "9/10", "19/20"])
        return hx.PitmanYor(sigma=str(sigma), theta=str(rng.choice(["1/10", "1", "3", "10"])))

    is_deep = rng.random() < 1 / 4
    groups, largest = (2, 30) if is_deep else [(2, 150), (2, 150), (3, 40)][rng.integers(3)]
    private = np.diag(rng.choice([largest, largest, largest // 2, 3], groups))
    shared = rng.integers(0, 6, (groups, rng.integers(3)))
    table = np.hstack([private, shared])
    if is_deep:
        return hx.HSSM(top=family(), bottom=hx.HSSM(top=family(), bottom=family())), table[:, None]
    return hx.HSSM(top=family(), bottom=family()), table


def lopsided_errors(tables: int, seed: int = 0) -> tuple[np.ndarray, int]:
    """The trusted estimates' misses in standard errors, and the number of those not trusted."""
    rng, misses, doubted = np.random.default_rng(seed), [], 0
    for _ in range(tables):
        model, table = _lopsided(rng)
        seen, group = model.given(table), (0,) * (table.ndim - 1)
        with warnings.catch_warnings(action="ignore"):
            draws = seen.estimate(rng=rng, workers=1)
        for found, true in (
            (draws.log_likelihood(), _float(seen)),
            (draws.num_tables(group).mean(), seen.num_tables(group).mean(precision="float64")),
            (draws.predictive(group)[-1], seen.predictive(group, precision="float64")[-1]),
        ):
            if found.trusted:
                misses.append(abs(found.value - true) / found.error)
            else:
                doubted += 1
    return np.array(misses), doubted


def _coverage_lines() -> Iterator[Line]:
    margin = 3.5 * (0.95 * 0.05 / _REPEATS) ** 0.5
    for levels, shape in (
        (FOREST_PY, (3, 100, 420)),
        (STEEP_PY, (3, 70, 420)),
        (STEEP_PY, (2, 40, 100)),
    ):
        for quantity, share in coverage(levels, shape, 500, _REPEATS).items():
            work = f"coverage of {_REPEATS} intervals of 95%, {_name(levels, shape)}: {quantity}"
            yield Line(work, "", f"{share:.1%}", f"≥ {0.95 - margin:.1%}", share >= 0.95 - margin)
    misses, doubted = lopsided_errors(_LOPSIDED)
    work = f"{_LOPSIDED} lopsided tables, {len(misses)} estimates trusted and {doubted} not"
    share, margin = float(np.mean(misses < 1.96)), 3.5 * (0.95 * 0.05 / _LOPSIDED) ** 0.5
    is_met = bool(abs(share - 0.95) <= margin)
    yield Line(f"coverage, {work}", "", f"{share:.1%}", f"95% ± {margin:.1%}", is_met)
    yield Line(
        "their largest miss, in standard errors", "", f"{misses.max():.1f}", "< 5", misses.max() < 5
    )


def lines() -> Iterator[Line]:
    """The results, with ten times the groups beside those under Dirichlet bottoms."""
    baseline = baseline_b()
    yield Line("baseline B: log-space recurrence, n = 1e4", baseline)
    forest = [
        ("log-likelihood, 15 digits", _fifteen_digits, 1),
        ("log-likelihood, float64", _float, 1 / 4),
        ("the whole float64 law of new clusters in 25 more groups", _forecast, 6),
        ("1e4 draws of the tables", _draws, 3),
    ]
    for what, ask, limit in forest:
        cost = measure(_given, FOREST_DP, FOREST, ask)
        yield at_most(f"{_name(FOREST_DP, FOREST)}: {what}", cost, baseline, "B", limit)
        if ask is not _draws:  # their result would take 6 GB
            larger = measure(_given, FOREST_DP, (500, 315, 420), ask)
            yield Line(
                "the same with 500 groups", larger, f"{larger.seconds / cost.seconds:.3g}× the time"
            )
    large: list[tuple[tuple[Family, Family], Shape]] = [
        ((("0", 2), ("0", 200)), (17, 17, 20_600)),
        ((("0", 920), ("0", 500)), (400, 4000, 210)),
    ]
    for levels, shape in large:
        cost = measure(_given, levels, shape, _fifteen_digits)
        yield at_most(f"{_name(levels, shape)}: 15 digits", cost, baseline, "B", 10, 1000)
    three: Shape = (3, 100, 420)
    cost = measure(_given, FOREST_PY, three, _twelve_digits)
    yield at_most(f"{_name(FOREST_PY, three)}: 12 certified digits", cost, baseline, "B", 10)
    for levels, error, limit in ((FOREST_PY, 0.01, 5), (STEEP_PY, 0.05, 50)):
        cost = measure(_given, levels, FOREST, _estimate)
        yield at_most(f"{_name(levels, FOREST)}: estimate", cost, baseline, "B", limit)
        found = _estimate(_model(*levels).given(drawn_table(levels, FOREST)))
        met = found.trusted and found.error <= error
        yield Line("its standard error", "", f"{found.error:.2g}", f"≤ {error}, trusted", met)
    flat = "PY(1/2, 10) given 1e6 customers, 1e7 more"
    yield at_most(f"{flat}: the mean, 30 digits", measure(_flat, False), baseline, "B", 1 / 10)
    yield at_most(f"{flat}: a 95% interval", measure(_flat, True), baseline, "B", 10)
    yield from _coverage_lines()
