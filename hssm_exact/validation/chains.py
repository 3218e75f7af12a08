"""Test anyone's Markov chain against an exact posterior, allowing for autocorrelation."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..files.text import aligned
from ..guards.errors import InputError, UndecidedError
from ..guards.number_types import Number
from .draws.labels import in_order_of_appearance, read_labels
from .reports import Report, read_alpha

_BATCHES = 40
_LIKELIEST = 20
_EVENTS_A_BATCH = 10  # effectively independent ones, for a batch mean to be nearly normal
_TIMES_A_BATCH = 20  # autocorrelation times, for batches to be nearly independent


class _Posterior(Protocol):
    def partitions(self) -> Mapping[tuple[int, ...], Number]: ...


class Event(NamedTuple):
    """An event's frequency in the chains, beside its exact probability."""

    name: str
    frequency: float
    probability: float
    standard_error: float
    p_value: float


@dataclass(frozen=True, repr=False)
class ChainReport(Report):
    """The result of `validate_chain`. It is true if the chain passed.

    Attributes
    ----------
    p_value, alpha
        The least of the events' p-values times their number, and the level that it is held to.
    draws
        How many draws there were, in all chains.
    events
        Each event's ``name``, ``frequency``, exact ``probability``, ``standard_error`` and
        ``p_value``, the worst first.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> exact = hx.Mixture(hx.Dirichlet(theta=1), "categorical").exact_posterior(["a", "b"])
    >>> event = validate_chain([[0, 0], [0, 1]] * 2000, exact).events[0]
    >>> event.name, event.frequency, event.probability
    ('1 clusters', 0.5, 0.4)
    """

    p_value: float
    alpha: float
    draws: int
    events: tuple[Event, ...]

    @property
    def passed(self) -> bool:
        """Whether the p-value is above ``alpha``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> exact = hx.Mixture(hx.Dirichlet(theta=1), "categorical").exact_posterior(["a", "b"])
        >>> validate_chain([[0, 0], [0, 1]] * 2000, exact).passed
        False
        """
        return self.p_value > self.alpha

    def _lines(self) -> list[str]:
        rows = [
            (
                e.name,
                f"{e.frequency:.4g}",
                f"{e.probability:.4g}",
                f"{e.standard_error:.2g}",
                f"{e.p_value:.2g}",
            )
            for e in self.events[:5]
        ]
        return [
            f"{'PASS' if self.passed else 'FAIL'}: p = {self.p_value:.2g} at level {self.alpha:g}, "
            f"from {self.draws} draws and {len(self.events)} events",
            *aligned([("event", "frequency", "exact", "s.e.", "p"), *rows]),
        ]


def validate_chain(draws: object, posterior: _Posterior, *, alpha: Number = "0.001") -> ChainReport:
    """Test MCMC draws of a partition against ``Mixture.exact_posterior``.

    The events are each number of clusters, each pair being together, and the likeliest partitions.
    Each gets a t test on 40 batch means, and Bonferroni's bound joins them. So the false-alarm
    rate is about ``alpha`` or less, as far as batch means are normal; events too rare for that are
    left out, and chains too short for it raise `UndecidedError`.

    Parameters
    ----------
    draws
        Cluster labels in any coding, after burn-in: shape ``(draws, n)`` or ``(chains, draws, n)``.
    posterior
        The exact posterior of the same model and data.
    alpha
        The false-alarm rate.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> model = hx.HSSM(top=hx.Dirichlet(theta=2), bottom=hx.Dirichlet(theta=3))
    >>> mixture, data = hx.Mixture(model, hx.GammaPoisson(shape=2, rate=1)), [[0, 5], [4]]
    >>> chains = mixture.sample(data, draws=4000, rng=0).clusters
    >>> validate_chain(chains, mixture.exact_posterior(data)).passed
    True
    """
    from scipy.stats import t

    level, law = read_alpha(alpha), posterior.partitions()
    partitions = np.array(list(law))
    masses = np.array([float(p) for p in law.values()])
    array, n = read_labels(draws), partitions.shape[1]
    if array.ndim not in (2, 3) or array.shape[-1] != n:
        raise InputError(
            f"draws must have shape (draws, {n}) or (chains, draws, {n}), got {array.shape}"
        )
    labels = in_order_of_appearance(array.reshape(-1, n))
    length = len(labels) // _BATCHES
    digits = n ** np.arange(n)
    impossible = ~np.isin(labels @ digits, (partitions @ digits)[masses > 0])
    if impossible.any():
        event = Event("an impossible partition", float(impossible.mean()), 0.0, 0.0, 0.0)
        return ChainReport(0.0, level, len(labels), (event,))
    events, slow = [], False
    for name, exact, seen in _events(partitions, masses, labels[: length * _BATCHES]):
        probability = float(masses @ exact)
        spread = probability * (1 - probability)
        if spread * length < _EVENTS_A_BATCH:
            continue
        means = seen.reshape(_BATCHES, length).mean(axis=1)
        time = max(1.0, length * means.var(ddof=1) / spread)
        error = (spread * time / length / _BATCHES) ** 0.5
        if spread * length / time >= _EVENTS_A_BATCH:
            p_value = 2 * t.sf(abs(means.mean() - probability) / error, _BATCHES - 1)
            events.append(Event(name, float(means.mean()), probability, error, float(p_value)))
        slow |= time * _TIMES_A_BATCH > length and spread > 0.05
    if slow or not events:
        raise UndecidedError(
            f"{len(labels)} draws are too few for their autocorrelation; run longer"
        )
    events = sorted(
        (e._replace(p_value=min(1.0, e.p_value * len(events))) for e in events),
        key=lambda e: e.p_value,
    )
    return ChainReport(events[0].p_value, level, len(labels), tuple(events))


def _events(
    partitions: np.ndarray, masses: np.ndarray, labels: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each event's name, and where it happens among all partitions and among the draws."""
    n = partitions.shape[1]
    clusters, drawn = partitions.max(axis=1) + 1, labels.max(axis=1, initial=0) + 1
    for k in range(1, n + 1):
        yield f"{k} clusters", clusters == k, drawn == k
    for i, j in itertools.combinations(range(n), 2):
        yield f"{i} with {j}", partitions[:, i] == partitions[:, j], labels[:, i] == labels[:, j]
    for row in partitions[np.argsort(-masses, kind="stable")[:_LIKELIEST]]:
        yield f"partition {tuple(row.tolist())}", (partitions == row).all(1), (labels == row).all(1)
