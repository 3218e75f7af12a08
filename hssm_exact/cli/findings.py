"""What ``hssm-exact infer`` finds and prints."""

import dataclasses
import functools
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..arithmetic.precision import Precision
from ..counts.count_law import CountLaw
from ..fitting.likelihood import LikelihoodFit
from ..guards.errors import InputError, TooLargeError
from ..guards.nesting import Nested, Sizes, flattened
from ..inference.abundances import abundances, plot_abundances
from ..inference.estimates.estimate import Estimate
from ..inference.estimates.estimated_law import EstimatedLaw
from ..inference.estimates.weighted_draws import Estimated
from ..inference.given import Given
from ..partitions.table import Counts
from .output import picture

_MOST_COVERED = 500  # groups; each takes a sum of its own


class Data(NamedTuple):
    """The counts and, if they come from a file, how it was ``read``."""

    counts: Counts
    read: str | None = None
    notes: Sequence[str] = ()

    def to_dict(self) -> dict[str, object]:
        """As plain data, without the notes."""
        return {
            "read": self.read,
            "groups": len(self.counts.by_group),
            "clusters": self.counts.clusters,
            "customers": sum(self.counts.by_group),
        }

    def lines(self) -> Iterator[str]:
        """As text."""
        if self.read:
            yield f"read: {self.read}"
        yield from (f"note: {note}" for note in self.notes)
        found = self.to_dict()
        yield "data: " + ", ".join(f"{x} {found[x]}" for x in ("groups", "clusters", "customers"))


class Findings:
    """Each quantity by its sum; else by ``estimate``; else not at all, which a note then says."""

    def __init__(
        self,
        seen: Given,
        fit: LikelihoodFit | None,
        estimate: Callable[[], Estimated],
        further: Nested,
        confidence: str,
        precision: Precision,
    ) -> None:
        self._seen, self._fit, self._estimate = seen, fit, functools.cache(estimate)
        self._further, self._confidence = further, confidence
        self.notes = [  # a fit numbers a vector's entries, where the command names the groups
            re.sub(r"(?<=\w\[)\d+(?=\])", lambda number: str(seen.groups[int(number[0])]), note)
            for note in (fit.notes if fit else ())
        ]
        self._log_likelihood = self._either(
            "the log-likelihood",
            lambda: seen.log_likelihood(precision=precision),
            Estimated.log_likelihood,
        )
        self._tables = self._either(
            "the number of tables",
            lambda: seen.num_tables(precision="float64").mean(),
            lambda estimated: estimated.num_tables().mean(),
        )
        groups = [*_paths(seen._observed.counts.sizes)]
        self._coverage = None
        if len(groups) > _MOST_COVERED:
            self.notes.append(f"the coverage is left out for more than {_MOST_COVERED} groups")
        else:
            self._coverage = self._either(
                "the coverage",
                lambda: [seen.coverage(group, precision="float64") for group in groups],
                lambda estimated: [estimated.coverage(group) for group in groups],
            )
        self._forecast = self._either(
            "the forecast",
            lambda: self._summary(seen.num_new_clusters(further, precision="float64")),
            lambda estimated: self._summary(estimated.num_new_clusters(further)),
        )

    @property
    def is_empty(self) -> bool:
        """Whether everything was left out."""
        return all(
            x is None for x in (self._fit, self._log_likelihood, self._tables, self._forecast)
        )

    def _either(
        self, what: str, summed: Callable[[], object], drawn: Callable[[Estimated], object]
    ) -> object:
        try:
            return summed()
        except TooLargeError as refusal:
            try:
                return drawn(self._estimate())
            except (TooLargeError, InputError):
                self.notes.append(f"{what} is left out: {str(refusal).partition(';')[0]}")
                return None

    def _summary(self, law: CountLaw | EstimatedLaw) -> list[object]:
        return [law.mean(), *law.interval(self._confidence)]

    def to_dict(self) -> dict[str, object]:
        """As plain data. An estimate has a ``value``, an ``error`` and a ``doubt``."""
        observed, fit = self._seen._observed, self._fit
        forecast = None
        if isinstance(self._forecast, list):
            mean, *interval = map(_plain, self._forecast)
            forecast = {"mean": mean, "interval": interval, "confidence": self._confidence}
        return {
            "model": observed.model,
            "parameters": fit.parameters if fit else {},
            "errors": fit.errors if fit else {},
            "peaks": [peak._asdict() for peak in fit.peaks] if fit else [],
            "log_likelihood": _plain(self._log_likelihood),
            "mean_tables": _plain(self._tables),
            "coverage": _plain(self._coverage),
            "further_customers": sum(flattened(self._further)),
            "new_clusters": forecast,
            "accumulation": self._points() if forecast else None,
        }

    @functools.cached_property
    def _source(self) -> Given | Estimated:
        """That of the forecast."""
        estimated = isinstance(self._forecast, list) and isinstance(self._forecast[0], Estimate)
        return self._estimate() if estimated else self._seen

    def _points(self) -> dict[str, object] | None:
        try:
            curve = self._source._accumulation(self._further, self._confidence)
        except TooLargeError as refusal:
            self.notes.append(f"the curve is left out: {str(refusal).partition(';')[0]}")
            return None
        columns = ("customers", "mean", "low", "high")
        return {
            "seen": dict(zip(columns, curve.seen.T.tolist(), strict=False)),
            "forecast": dict(zip(columns, curve.forecast.T.tolist(), strict=True)),
        }

    def _fitted(self, fit: LikelihoodFit) -> Iterator[str]:
        for name, value in fit.parameters.items():
            entries = [(name, value, fit.errors[name])]
            if isinstance(value, list):
                labels = (f"{name}[{group}]" for group in self._seen.groups)
                entries = list(zip(labels, value, fit.errors[name], strict=True))
            for label, x, error in entries:
                spread = "(on the boundary)" if error is None else f"± {error:.2g}"
                yield f"fit: {label} = {x:.6g} {spread}"

    def lines(self) -> Iterator[str]:
        """As text."""
        yield from (
            self._fitted(self._fit) if self._fit else [f"model: {self._seen._observed.model}"]
        )
        if self._log_likelihood is not None:
            yield f"log-likelihood: {_shown(self._log_likelihood, 11)}"
        if self._tables is not None:
            yield f"mean number of tables: {_shown(self._tables, 6)}"
        if isinstance(self._coverage, list):
            ranked = sorted(self._coverage, key=lambda x: getattr(x, "value", x))
            least, most = (_shown(ranked[i], 6) for i in (0, -1))
            yield (
                f"coverage: {least}" if least == most else f"coverage: {least} to {most}, by group"
            )
        if isinstance(self._forecast, list):
            mean = _shown(self._forecast[0], 6)
            low, high = (
                int(end.value if isinstance(end, Estimate) else end) for end in self._forecast[1:]
            )
            yield (
                f"new clusters among {sum(flattened(self._further))} further customers: "
                f"mean {mean}; {self._confidence} interval {low} to {high}"
            )
        yield from (f"note: {note}" for note in self.notes)

    def plot(self, path: Path, seed: int) -> None:
        """The accumulation curve, by the method that gave the forecast; and the abundances."""
        try:
            found = abundances(self._seen._observed, seed)
        except TooLargeError as refusal:
            found, cause = None, str(refusal).partition(";")[0]
            print(f"note: the plot leaves out the abundances: {cause}", file=sys.stderr)
        with picture(path, columns=2 if found else 1) as axes:
            self._source.plot(self._further, axes[0], confidence=self._confidence)
            if found:
                plot_abundances(found, axes[1])


def _paths(sizes: Sizes) -> Iterator[tuple[int, ...]]:
    """The way to each group of customers."""
    if isinstance(sizes, int):
        yield ()
    else:
        yield from ((i, *path) for i, inner in enumerate(sizes) for path in _paths(inner))


def _plain(value: object) -> object:
    if isinstance(value, list):
        return list(map(_plain, value))
    return dataclasses.asdict(value) if isinstance(value, Estimate) else value


def _shown(value: object, digits: int) -> str:
    if isinstance(value, Estimate):
        return f"{value} (estimated)"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
