"""`Estimate`: a Monte Carlo value with its standard error; and the weights that give it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from gmpy2 import mpq

from ...guards.arguments import read_rational, require
from ...guards.errors import UndecidedError
from ...guards.number_types import Number

_FEWEST_EFFECTIVE = 100
_FEWEST_HITS = 30
_HEAVIEST_TAIL = 0.5  # from here on, weights with a Pareto tail have no variance


@dataclass(frozen=True, repr=False)
class Estimate:
    """A ``value`` found by Monte Carlo, and its standard ``error``. Nothing about it is certified.

    It does no arithmetic and is no float, so that it cannot pass for an exact value or a `Ball`.
    If ``doubt`` is not ``None``, it says why even the error cannot be trusted.

    Examples
    --------
    >>> found = Estimate(27.18813, 0.0412)
    >>> found
    Estimate(27.188 ± 0.041)
    >>> found.trusted, [round(end, 2) for end in found.interval(0.95)]
    (True, [27.11, 27.27])
    """

    value: float
    error: float
    doubt: str | None = None

    @property
    def trusted(self) -> bool:
        """Whether the draws show no reason to doubt the standard error."""
        return self.doubt is None

    def interval(self, confidence: Number = "0.95") -> tuple[float, float]:
        """``value`` give or take the multiple of ``error`` that a normal law needs.

        It raises `UndecidedError` if the error is in doubt.

        Parameters
        ----------
        confidence
            The share of such intervals that should hold the true value.

        Examples
        --------
        >>> [round(end, 2) for end in Estimate(10.0, 0.5).interval(0.95)]
        [9.02, 10.98]
        """
        if self.doubt:
            raise UndecidedError(f"this estimate has no interval, since {self.doubt}")
        reach = -NormalDist().inv_cdf(float(central_chances(confidence)[0])) * self.error
        return self.value - reach, self.value + reach

    def __str__(self) -> str:
        text = f"{self.value:.15g} ± {self.error:g}"
        size = max(abs(self.value), self.error)
        if 0 < self.error < math.inf and not 1e-9 < size < 1e15:
            digits = 1 + math.floor(math.log10(size)) - math.floor(math.log10(self.error))
            text = f"{self.value:.{digits}e} ± {self.error:.1e}"
        elif 0 < self.error < math.inf:
            places = max(0, 1 - math.floor(math.log10(self.error)))
            text = f"{self.value:.{places}f} ± {self.error:.{places}f}"
        return text if self.trusted else f"{text}, not to be trusted: {self.doubt}"

    def __repr__(self) -> str:
        return f"Estimate({self})"


class Weights:
    """Importance weights of independent draws, from their logarithms.

    If scouts have added draws, ``unscouted`` has the first draws' weights as they were before. What
    the scouts changed in a value counts as an error too, since they may have left as much undone.
    If only whole ``batches`` of the draws are independent, the errors come from those.
    """

    def __init__(
        self,
        logs: np.ndarray,
        unscouted: np.ndarray | None = None,
        doubt: str | None = None,
        batches: int | None = None,
    ) -> None:
        self._logs, self._batches = logs, batches or len(logs)
        self._unscouted = logs if unscouted is None else unscouted
        self._peak, self._size = float(logs.max()), len(self._unscouted)
        self._weights = np.exp(logs - self._peak)
        self.shares = self._weights / self._weights.sum()
        #: The number of unweighted draws that would be as good.
        self.effective = float(1 / (self.shares @ self.shares))
        self.doubt = doubt or self._doubt(np.sort(logs))
        finite = np.isfinite(logs)
        #: Below `log_mean` by Jensen's inequality, but far steadier where the weights are uneven.
        self.mean_log = float(logs[finite].mean() + np.log(finite.mean()))

    def _doubt(self, logs: np.ndarray) -> str | None:
        """Too few effective draws, or Hill's estimate of the weights' tail."""
        if self.effective < _FEWEST_EFFECTIVE:
            worth = f"the {self._size} draws have an effective size of {self.effective:.3g}"
            return f"{worth}, and at least {_FEWEST_EFFECTIVE} are needed"
        largest = logs[-int(min(3 * math.sqrt(self._size), self._size / 5)) - 1 :]
        tail = float(np.mean(largest[1:] - largest[0]))
        if not tail < _HEAVIEST_TAIL:
            return f"the weights have a heavy tail (index {tail:.2f}), and may have no variance"
        return None

    def among(self, kept: np.ndarray) -> Weights | None:
        """The weights of the independent draws that are ``kept``; ``None`` if they have none."""
        logs, unscouted = self._logs[kept], self._unscouted[kept[: self._size]]
        if not (np.isfinite(logs).any() and np.isfinite(unscouted).any()):
            return None
        return Weights(logs, unscouted, self.doubt)

    def require_trust(self) -> None:
        """For a result that cannot carry its doubt with it, such as an array or a plot."""
        if self.doubt:
            raise UndecidedError(f"the draws cannot be trusted: {self.doubt}")

    def log_mean(self, rounding: float) -> Estimate:
        """The logarithm of the mean weight; ``rounding`` is an error that draws cannot show."""
        main, scouted = self._weights[: self._size], self._weights[self._size :]
        total = float(self._weights.sum())
        noise = math.sqrt(self._size * main.var(ddof=1) + scouted @ scouted) / total
        change = 1 - np.exp(self._unscouted - self._peak).sum() / total
        value = self._peak + math.log(total / self._size)
        unseen = 2 * (self.shares.max() - 1 / self._size)  # as in `mean`
        return Estimate(value, math.hypot(noise, unseen, change) + rounding, self.doubt)

    def mean(self, values: np.ndarray) -> Estimate:
        """The weighted mean, with the delta method's error.

        Where a few rare draws carry that error, too few of them may have come up. So it allows for
        unseen ones, of twice the influence of the strongest.
        """
        mean = float(self.shares @ values)
        influences = (self.shares * (values - mean)).reshape(self._batches, -1).sum(axis=1)
        before = np.exp(self._unscouted - self._unscouted.max())
        change = np.average(values[: self._size] - mean, weights=before)
        error = math.hypot(np.linalg.norm(influences), 2 * np.abs(influences).max(), change)
        return Estimate(mean, error + 1e-12 * abs(mean), self.doubt)

    def is_nearly_constant(self, values: np.ndarray) -> bool:
        """Whether too few draws differ from the commonest value."""
        which = np.unique(values, return_inverse=True)[1]
        commonest = np.bincount(which, self.shares).max()
        return bool(commonest > 0.5 and (1 - commonest) * self.effective < _FEWEST_HITS)

    def chance(self, event: np.ndarray) -> Estimate:
        """The chance of an event that is not known to be certain or impossible."""
        found = self.mean(event.astype(float))
        if min(found.value, 1 - found.value) * self.effective >= _FEWEST_HITS:
            return found
        doubt = self.doubt or "too few draws fell on one side of the event"
        return Estimate(found.value, max(found.error, 1 / self.effective), doubt)


def central_chances(confidence: Number) -> tuple[mpq, mpq]:
    """The chances whose quantiles end a central interval."""
    level = read_rational(confidence, "confidence")
    require(0 < level < 1, "confidence", confidence, "strictly between 0 and 1")
    return (1 - level) / 2, (1 + level) / 2
