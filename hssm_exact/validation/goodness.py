"""A goodness-of-fit test whose false-alarm rate is a theorem at every sample size.

It joins three tests by Bonferroni's bound, each built from exact binomial tails, so no cell needs
to be common: every cell alone; every running sum of the cells; and a chi-square over pooled
cells. For the last, each pool is binomial given those before it, so the pools' p-values, read as
chi-squares, add up to at most a chi-square.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..counts.count_law import CountLaw
from ..files.text import aligned
from ..guards.arguments import read_integer, read_rational, show
from ..guards.budget import limit_memory
from ..guards.errors import InputError, UndecidedError
from ..guards.number_types import Number
from .reports import Report, read_alpha

_Outcome = TypeVar("_Outcome")

_POOL = 100  # expected draws; smaller pools make the chi-square needlessly cautious
_POWER = 0.9
_CELLS_SHOWN = 8
_GROSS_ERROR = 0.75  # in a probability; draws that could miss one so large are no evidence


class Cell(NamedTuple):
    """An outcome, or a range of outcomes, whose frequency is off."""

    outcome: str
    observed: int
    expected: float
    p_value: float


@dataclass(frozen=True, repr=False)
class FitReport(Report):
    """The result of `goodness_of_fit`.

    Attributes
    ----------
    p_value
        For a correct sampler, ``P(p_value <= a) <= a`` for every ``a``.
    alpha
        The level that it is held to.
    draws
        How many draws there were.
    deviations
        The cells that are off at that level, the worst first.
    detectable
        An error of this size in any one probability, or in the distribution function, would be
        found nine times in ten (by a normal approximation, in the hardest case).

    Examples
    --------
    >>> worst = goodness_of_fit({"a": 700, "b": 300}, {"a": "1/2", "b": "1/2"}).deviations[0]
    >>> worst.observed, float(worst.expected)
    (700, 500.0)
    """

    p_value: float
    alpha: float
    draws: int
    deviations: tuple[Cell, ...]
    detectable: float

    @property
    def passed(self) -> bool:
        """Whether the p-value is above ``alpha``.

        Examples
        --------
        >>> goodness_of_fit({"a": 52, "b": 48}, {"a": "1/2", "b": "1/2"}).passed
        True
        """
        return self.p_value > self.alpha

    @property
    def _is_evidence(self) -> bool:
        """Whether it found a fault, or could have found a gross one."""
        return not self.passed or self.detectable < _GROSS_ERROR

    def _lines(self) -> list[str]:
        verdict = "consistent with the law" if self.passed else "NOT from the law"
        lines = [
            f"{self.draws} draws: {verdict} (p = {self.p_value:.2g}, level {self.alpha:.2g})",
            f"  an error of {self.detectable:.2g} in a probability would have shown"
            if self.detectable < _GROSS_ERROR
            else "  this test alone has too few draws to show much",
        ]
        shown = [
            (c.outcome, c.observed, f"{c.expected:.5g}", f"{c.p_value:.2g}")
            for c in self.deviations
        ]
        head = [("outcome", "observed", "expected", "p")] if shown else []
        return lines + aligned([*head, *shown[:_CELLS_SHOWN]])


def goodness_of_fit(
    draws: object,
    law: CountLaw | Mapping[_Outcome, Number],
    *,
    alpha: Number = "0.001",
    tests: int = 1,
) -> FitReport:
    """Test independent draws against an exact law.

    Parameters
    ----------
    draws
        Counts; or, for a mapping, its keys (a row of a 2-D array stands for a tuple). Or a tally:
        a mapping from each outcome to how often it was drawn.
    law
        A `CountLaw`, or a mapping from every outcome to its probability. Similar outcomes should
        be neighbours, since running sums are tested too.
    alpha, tests
        The chance that any of ``tests`` such calls fails a correct sampler is at most ``alpha``.

    Raises
    ------
    UndecidedError
        If no fault shows, but the draws are too few to show an error of 3/4 in a probability.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> counts = hx.Dirichlet(theta=10).sample_num_clusters(100, size=20_000, rng=0)
    >>> goodness_of_fit(counts, hx.Dirichlet(theta=10).num_clusters(100)).passed
    True
    >>> goodness_of_fit(counts, hx.Dirichlet(theta="10.2").num_clusters(100)).passed
    False
    """
    report = fit_report(draws, law, read_alpha(alpha) / read_integer(tests, "tests", least=1))
    require_evidence([report])
    return report


def require_evidence(reports: Collection[FitReport]) -> None:
    """Tests of the same draws may pass together only if they could have shown a gross error."""
    if not any(report._is_evidence for report in reports):
        raise UndecidedError(
            f"cannot tell: {max(report.draws for report in reports)} draws are too few to show "
            f"even an error of {_GROSS_ERROR} in a probability; give some hundreds or more"
        )


def fit_report(draws: object, law: CountLaw | Mapping[_Outcome, Number], level: float) -> FitReport:
    """`goodness_of_fit`, however few the draws."""
    seen = tally_of(draws)
    if isinstance(law, CountLaw):
        spelled, seen = seen, Counter()
        counts = {value: read_integer(value, "a drawn count") for value in spelled}
        for value, count in counts.items():
            seen[count] += spelled[value]
        masses = _count_masses(law, counts.values())
    elif isinstance(law, Mapping):
        masses = {
            outcome: float(read_rational(mass, "a probability") if isinstance(mass, str) else mass)
            for outcome, mass in law.items()
        }
        if not (min(masses.values(), default=-1) >= 0 and abs(sum(masses.values()) - 1) < 1e-9):
            raise InputError("the law's probabilities must be at least 0 and sum to 1")
    else:
        raise InputError(f"law must be a CountLaw or a mapping to probabilities, got {show(law)}")
    outcomes = [*masses, *(outcome for outcome in seen if outcome not in masses)]
    observed = np.array([seen[outcome] for outcome in outcomes])
    return _test(outcomes, observed, np.array([masses.get(x, 0.0) for x in outcomes]), level)


def tally_of(draws: object) -> Counter[object]:
    """How often each outcome was drawn. A row of an array is a tuple."""
    if isinstance(draws, list) and draws and isinstance(draws[0], tuple):
        return Counter(draws)
    if isinstance(draws, Mapping):
        tally = Counter({x: read_integer(times, "a frequency") for x, times in draws.items()})
        if not 0 < tally.total() < 2**53:
            raise InputError(f"a tally must have from 1 to 2**53 draws, got {tally.total()}")
        return +tally
    array = np.asarray(draws)
    if array.ndim not in (1, 2) or len(array) == 0:
        raise InputError(f"draws must be a list with at least one draw, got shape {array.shape}")
    if array.ndim == 2:
        return Counter(tuple(row.tolist()) for row in array)
    if array.dtype == object:
        return Counter(array.tolist())
    values, times = np.unique(array, return_counts=True)
    return Counter(dict(zip(values.tolist(), times.tolist(), strict=True)))


def _count_masses(law: CountLaw, seen: Iterable[int]) -> dict[object, float]:
    low, high = law.support()
    k_max = max((k for k in seen if low <= k <= high), default=low)
    limit_memory(f"a test over the counts up to {k_max}", 400 * (k_max - low))
    places = np.arange(low, k_max + 1)
    masses = law.pmf(places, precision="float64")
    beyond: dict[object, float] = (
        {f"> {k_max}": max(0.0, 1 - math.fsum(masses))} if k_max < high else {}
    )
    return {**dict(zip(places.tolist(), masses.tolist(), strict=True)), **beyond}


def _binomial_p(observed: np.ndarray, trials: int | np.ndarray, chances: np.ndarray) -> np.ndarray:
    from scipy.stats import binom

    # The probabilities are doubles: widen them, so that their rounding never counts as evidence.
    low, high = chances * (1 - 1e-9), np.minimum(chances * (1 + 1e-9), 1)
    tails = np.minimum(binom.cdf(observed, trials, low), binom.sf(observed - 1, trials, high))
    return np.minimum(1, 2 * tails)


def _test(
    outcomes: list[object], observed: np.ndarray, masses: np.ndarray, level: float
) -> FitReport:
    from scipy.stats import chi2, norm

    draws = int(observed.sum())
    sums, chances = observed.cumsum(), np.minimum(masses.cumsum(), 1)
    # How many cells there are depends on the draws, so the level is shared out by a rule that
    # does not: half by mass, and half by place, where Σ 1 / (i (i + 1)) <= 1.
    places = np.arange(1.0, len(masses) + 1)
    parts = (masses + 1 / (places * (places + 1))) / 2
    alone = np.minimum(1, _binomial_p(observed, draws, masses) / parts)
    running = np.minimum(1, _binomial_p(sums, draws, chances) / parts)
    running[masses == 0] = 1

    ends = np.flatnonzero(np.diff(np.floor(chances * min(draws / _POOL, 256)), prepend=0) > 0)
    ends = ends[chances[ends] < 1 - _POOL / draws]
    before, share = np.append(0, sums[ends])[:-1], np.append(0, chances[ends])[:-1]
    pools = _binomial_p(sums[ends] - before, draws - before, (chances[ends] - share) / (1 - share))
    overall = chi2.sf(chi2.isf(pools, 1).sum(), len(ends)) if len(ends) else 1.0

    cells = [
        Cell(show(outcomes[i]), int(observed[i]), draws * masses[i], 3 * alone[i])
        for i in np.flatnonzero(3 * alone <= level)
    ]
    worst = int(running.argmin())
    if 3 * running[worst] <= level:
        name = f"up to {show(outcomes[worst])}"
        cells.append(Cell(name, int(sums[worst]), draws * chances[worst], 3 * running[worst]))
    cells.sort(key=lambda c: (c.p_value, -abs(c.observed - c.expected)))
    spread = np.sqrt(np.maximum(masses * (1 - masses), chances * (1 - chances)) / draws)
    needed = norm.isf(np.maximum(level * parts / 6, 1e-300)) + norm.ppf(_POWER)
    detectable = min(1.0, float((needed * spread).max() + needed.min() ** 2 / draws))
    p_value = min(1.0, 3 * min(alone.min(), running.min(), overall))
    return FitReport(float(p_value), level, draws, tuple(cells), detectable)
