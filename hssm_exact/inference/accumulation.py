"""The accumulation curve: the clusters found as the customers grow, past and future."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..files.pictures import given_or_new
from ..guards.arguments import read_rational
from ..guards.nesting import Sizes, flattened
from ..guards.number_types import Number
from .observed import Observed, scaled_sizes

_FORECASTS = 10
_PAST_POINTS = 60


class Accumulation(NamedTuple):
    """Points of the curve. ``seen`` has rows of customers and mean clusters, for random parts of
    the sample. ``forecast`` has rows of customers, mean clusters, and the ends of an interval.
    """

    seen: np.ndarray
    forecast: np.ndarray
    confidence: float


def accumulation(
    observed: Observed,
    further: Any,
    forecast: Callable[[Sizes], Sequence[float]] | None,
    confidence: Number,
) -> Accumulation:
    """``forecast``, if there is one, gives the mean number of new clusters and an interval."""
    whole, counts = observed.read_further(further), observed.counts
    seen = np.transpose(rarefaction(*counts.pooled_frequencies))
    level = float(read_rational(confidence, "confidence"))
    if forecast is None:
        return Accumulation(seen, np.empty((0, 4)), level)
    stages = [scaled_sizes(whole, (i / _FORECASTS) ** 1.5) for i in range(_FORECASTS + 1)]
    customers = [observed.tree.customers + sum(flattened(more)) for more in stages]
    clusters = counts.clusters + np.array([forecast(more) for more in stages], float)
    return Accumulation(seen, np.c_[customers, clusters], level)


def plot_accumulation(curve: Accumulation, name: str, ax: Any, style: dict[str, Any]) -> Any:
    """Draw the curve, and return the axes."""
    from matplotlib import ticker

    ax = given_or_new(ax)
    if "seen, in random order" not in ax.get_legend_handles_labels()[1]:
        ax.plot(*curve.seen.T, color="black", linewidth=1.2, label="seen, in random order")
        ax.plot(*curve.seen[-1], "o", color="black", markersize=4, zorder=3)
    if len(curve.forecast):
        customers, mean, low, high = curve.forecast.T
        label = f"{name}, with {100 * curve.confidence:g}% interval"
        (line,) = ax.plot(customers, mean, **{"label": label, **style})
        ax.fill_between(customers, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel="customers", ylabel="clusters")
    ax.set_xlim(left=0, auto=None)
    ax.set_ylim(bottom=0, auto=None)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.legend(frameon=False, loc="lower right")
    return ax


def rarefaction(sizes: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some numbers of customers, and the mean number of blocks in a random part of that size.

    The whole has ``times`` blocks of each of the ``sizes``.

    >>> [x.round(3).tolist() for x in rarefaction(np.array([2, 1]), np.array([1, 1]))]
    [[0.0, 1.0, 2.0, 3.0], [0.0, 1.0, 1.667, 2.0]]
    """
    from scipy.special import betaln

    n = int(sizes @ times)
    parts = np.unique((n * np.linspace(0, 1, _PAST_POINTS) ** 2).round())
    rest = n - parts[:, None] - sizes + 1
    with np.errstate(invalid="ignore", over="ignore"):  # a block is missed with this chance
        missed = np.exp(betaln(n - sizes + 1, sizes) - betaln(np.maximum(rest, 1), sizes))
    return parts, (1 - np.where(rest > 0, missed, 0)) @ times
