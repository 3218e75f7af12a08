"""The abundances that were seen, beside those that the model expects of a sample like it.

The expected ones are simulated, which serves any model and any number of groups, and shows how far
a sample may stray from them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..guards.errors import TooLargeError
from ..guards.seeds import Seed, read_rng
from ..sampling.draws import clusters_by_size
from ..sampling.franchise import Franchise
from ..sampling.simulation import simulate
from .observed import Observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CUSTOMERS = 10**7
_CUSTOMERS_IN_ALL = 2 * 10**8  # of the simulated samples
_MOST_SAMPLES = 200


class Abundances(NamedTuple):
    """The clusters with 1, 2 or 3, 4 to 7, ... customers: ``seen``, and in each simulation."""

    seen: np.ndarray
    simulated: np.ndarray


def abundances(observed: Observed, rng: Seed) -> Abundances:
    """The groups are pooled. Each simulation has the groups' own numbers of customers."""
    customers = observed.tree.customers
    if customers > _MOST_CUSTOMERS:
        raise TooLargeError(f"more than {_MOST_CUSTOMERS} customers are not simulated")
    edges = 2 ** np.arange(customers.bit_length() + 1)
    sizes, times = observed.counts.pooled_frequencies
    seen = np.histogram(sizes, edges, weights=times)[0]
    samples = min(_MOST_SAMPLES, _CUSTOMERS_IN_ALL // (customers + 1))
    at_once = min(samples, 1 + _MOST_CUSTOMERS // (customers + 1))
    franchise, generator = Franchise(observed.tree, labels=True), read_rng(rng)
    batches = (
        simulate(franchise, min(at_once, samples - done), generator, None)[-1]
        for done in range(0, samples, at_once)
    )
    return Abundances(seen, np.vstack([clusters_by_size(labels, edges) for labels in batches]))


def plot_abundances(found: Abundances, ax: Axes) -> None:
    """Bars for what was seen, and the simulations' mean with the range of 90% of them."""
    from matplotlib import ticker

    low, high = np.quantile(found.simulated, [0.05, 0.95], axis=0)
    classes = np.arange(1 + np.flatnonzero(found.seen + high).max(initial=0))
    ax.bar(classes, found.seen[classes], color="0.8", label="seen")
    label = f"expected: the mean of {len(found.simulated)} simulations"
    ax.plot(classes, found.simulated.mean(axis=0)[classes], "o", markersize=4, label=label)
    ax.vlines(classes, low[classes], high[classes], label="90% of the simulations")
    ax.set_xticks(classes, [str(2**i) for i in classes], rotation=45 if len(classes) > 12 else 0)
    ax.set(
        xlabel="customers in a cluster, from this many to under twice as many", ylabel="clusters"
    )
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.margins(y=0.3)  # room for the legend
    ax.legend(frameon=False, loc="upper right")
