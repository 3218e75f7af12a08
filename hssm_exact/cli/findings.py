"""What ``hssm-exact infer`` finds and prints."""

import dataclasses
import functools
import itertools
import math
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ..arithmetic.precision import Precision
from ..fitting.forecast import Forecast, Forecaster
from ..fitting.likelihood import LikelihoodFit
from ..guards.clock import Stopped
from ..guards.errors import TooLargeError, UndecidedError, cause_of
from ..guards.nesting import Nested, Sizes, flattened
from ..inference.abundances import abundances, plot_abundances
from ..inference.accumulation import Accumulation, accumulation, plot_accumulation
from ..inference.answers import Answers, value_of
from ..inference.estimates.estimate import Estimate
from .output import picture

_Result = TypeVar("_Result")

_MOST_COVERED = 500  # groups; each takes a sum of its own


class Findings:
    """What cannot be found, or cannot be trusted, is left out, and a note says why.

    Without a ``fit``, the coverage and the forecast are the model's own. With one they are checked.
    """

    def __init__(
        self,
        answers: Answers,
        fit: LikelihoodFit | None,
        further: Nested,
        confidence: str,
        precision: Precision,
    ) -> None:
        self._answers, self._seen, self._fit = answers, answers.seen, fit
        self._further, self._confidence = self._seen._observed.read_further(further), confidence
        self._checked = (
            Forecaster(fit._fitter, answers, confidence) if fit and fit._fitter else None
        )
        names = self._seen.groups
        self.notes = [  # a fit numbers a vector's entries, where the command names the groups
            re.sub(r"(?<=\w\[)\d+(?=\])", lambda number: str(names[int(number[0])]), note)
            for note in (fit.notes if fit else ())
        ]
        self._log_likelihood = self._if_found(
            "the log-likelihood", answers, lambda x, **how: x.log_likelihood(**how), precision
        )
        self._tables = self._if_found(
            "the number of tables", answers, lambda x, **how: x.num_tables(**how).mean()
        )
        self._coverage = self._if_found("the coverage", self._coverage_by_group)
        self._forecast = self._if_found("the forecast", self._new_clusters)

    @property
    def is_empty(self) -> bool:
        """Whether everything was left out."""
        return all(
            x is None for x in (self._fit, self._log_likelihood, self._tables, self._forecast)
        )

    def _if_found(self, what: str, find: Callable[..., _Result], *arguments: Any) -> _Result | None:
        try:
            return find(*arguments)
        except (TooLargeError, UndecidedError) as refusal:
            self.notes.append(f"{what} is left out: {cause_of(refusal)}")
        except Stopped as stopped:  # what was found in time is still worth printing
            self.notes.append(f"{what} is left out: {cause_of(stopped.error())}")
        return None

    def _coverage_by_group(self) -> dict[str, Any]:
        if len(self._seen._observed.counts.by_group) > _MOST_COVERED:
            raise TooLargeError(f"there are more than {_MOST_COVERED} groups")
        if self._checked:
            return self._checked.coverage()._asdict()
        return {"values": self._answers.coverage(), "basis": "model"}

    def _new_clusters(self) -> dict[str, Any]:
        if self._checked:
            found = dataclasses.asdict(self._checked.forecast(self._further))
        else:
            mean, *interval = self._answers.new_clusters(self._further, self._confidence)
            found = {"mean": mean, "interval": interval, "basis": "model"}
        return found | {"confidence": self._confidence}

    @functools.cached_property
    def _curve(self) -> Accumulation | None:
        """On the basis of the forecast."""

        def on_the_way(sizes: Sizes) -> list[float]:
            if self._checked and self._forecast:
                found = self._checked.on_the_way(Forecast(**self._forecast), self._further, sizes)
                return [found.mean, *found.interval]
            return [*map(value_of, self._answers.new_clusters(sizes, self._confidence))]

        if not self._forecast:
            return None
        arguments = self._seen._observed, self._further, on_the_way, self._confidence
        return self._if_found("the curve", accumulation, *arguments)

    def to_dict(self) -> dict[str, object]:
        """As plain data. An estimate has a ``value`` and an ``error``."""
        fit, coverage, forecast = self._fit, self._coverage or {}, self._forecast
        return {
            "model": self._seen._observed.model,
            "parameters": fit.parameters if fit else {},
            "errors": fit.errors if fit else {},
            "peaks": [peak._asdict() for peak in fit.peaks] if fit else [],
            "log_likelihood": _plain(self._log_likelihood),
            "mean_tables": _plain(self._tables),
            "coverage": _plain(coverage.get("values")),
            **{f"coverage_{key}": coverage.get(key) for key in ("intervals", "basis", "reason")},
            "further_customers": sum(flattened(self._further)),
            "new_clusters": forecast and {key: _plain(x) for key, x in forecast.items()},
            "accumulation": self._points(),
        }

    def _points(self) -> dict[str, object] | None:
        if not (curve := self._curve):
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
                is_loose = error == math.inf
                yield f"fit: {label} " + (
                    "is not fixed by the data" if is_loose else f"= {x:.6g} {spread}"
                )

    def lines(self) -> Iterator[str]:
        """As text."""
        yield from (
            self._fitted(self._fit) if self._fit else [f"model: {self._seen._observed.model}"]
        )
        if self._log_likelihood is not None:
            yield f"log-likelihood: {self._text(self._log_likelihood, 11)}"
        if self._tables is not None:
            yield f"mean number of tables: {self._text(self._tables, 6)}"
        if coverage := self._coverage:
            yield f"coverage: {self._coverage_text(coverage)}"
            yield from _basis(coverage)
        if forecast := self._forecast:
            low, high = (int(value_of(end)) for end in forecast["interval"])
            yield (
                f"new clusters among {sum(flattened(self._further))} further customers: mean "
                f"{self._text(forecast['mean'], 6)}; "
                f"{self._confidence} interval {low} to {high}"
            )
            yield from _basis(forecast)
        yield from (f"note: {note}" for note in self.notes)

    def _text(self, value: object, digits: int) -> str:
        """A fit on a boundary stops just short of it, which leaves traces far past the point."""
        if isinstance(value, Estimate):
            return f"{value} (estimated)"
        if isinstance(value, float):
            return f"{round(value, 10) + 0.0 if self._fit else value:.{digits}g}"
        return str(value)

    def _coverage_text(self, coverage: dict[str, Any]) -> str:
        ranked = sorted((x for x in coverage["values"] if x is not None), key=value_of)
        least, most = (self._text(ranked[i], 6) for i in (0, -1))
        text = least if least == most else f"{least} to {most}, by group"
        if intervals := coverage.get("intervals"):
            with_customers = itertools.compress(intervals, self._seen._observed.counts.by_group)
            lows, highs = zip(*with_customers, strict=True)
            which = "interval" if len(intervals) == 1 else "intervals within"
            text += f"; {self._confidence} {which} {min(lows):.6g} to {max(highs):.6g}"
        return text

    def plot(self, path: Path, seed: int) -> None:
        """The accumulation curve, with the forecast if there is one; and the abundances."""
        observed, noted = self._seen._observed, len(self.notes)
        found = self._if_found("the plot of the abundances", abundances, observed, seed)
        curve = self._curve or accumulation(observed, self._further, None, self._confidence)
        for note in self.notes[noted:]:
            print(f"note: {note}", file=sys.stderr)
        by_counts = self._forecast and self._forecast["basis"] == "counts"
        name = "forecast from the counts alone" if by_counts else "forecast"
        with picture(path, columns=2 if found else 1) as axes:
            plot_accumulation(curve, name, axes[0], {})
            if found:
                plot_abundances(found, axes[1])


def _basis(found: dict[str, Any]) -> list[str]:
    return [f"  from {found['reason']}"] if "reason" in found else []


def _plain(value: object) -> object:
    if isinstance(value, list):
        return list(map(_plain, value))
    return dataclasses.asdict(value) if isinstance(value, Estimate) else value
