"""`ProbeReport`: what a probe found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from ...files.text import aligned
from ...guards.arguments import show
from ...guards.errors import InputError
from ..causes.diagnoses import diagnose
from ..judging.comparison import BEYOND
from ..judging.tally import Tally
from ..quantities.columns import input_text
from ..reports import Report
from ..value_report import for_json, outcome
from .cases import Case
from .maps import plot_map, text_map
from .regions import features, number_text, safe_region
from .trials import Trial, Trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTCOME = ("value", "true", "relative_error", "digits")


class ProbeReport(Report):
    """The result of `probe`. It is true if no input was found whose value is past the tolerance.

    Attributes
    ----------
    cases, failures : int
        How many different inputs were judged, and how many of them failed.
    worst : dict
        The input with the largest error, by name as the code received it, with the ``value`` and
        the ``true`` one as text, the ``relative_error`` and the correct ``digits``.
    smallest : dict or None
        The same for the simplest input that fails: the fewest customers, then the plainest numbers.
    safe : list of str or None
        Conditions, such as ``"n <= 170"``, under all of which no input failed. That is evidence and
        not proof. The list is empty if nothing failed, and ``None`` if there is no such region.
    diagnoses, notes : list of str
        Known mistakes that explain the failures; and what was passed over.
    test : str or None
        The source of a test for pytest that repeats the grossest fault, at its simplest input.

    Examples
    --------
    >>> from hssm_exact.validation import probe
    >>> def mean(n):
    ...     return sum(1 / m for m in range(1, min(n, 40) + 1))
    >>> report = probe("mean", mean, family="dp:theta=1", ranges={"n": (1, 100)}, rng=0)
    >>> report.smallest["n"], report.worst["n"], report.safe
    (41, 100, ['n <= 40'])
    """

    def __init__(self, trials: Trials, paste: Callable[[Sequence[Case]], str]) -> None:
        self._quantity, self._tolerance = trials.space.quantity, trials.tolerance
        self._trials = sorted(trials.by_case.values(), key=lambda trial: trial.case.complexity())
        self._mapped = [t for t in self._trials if t.row.remark != BEYOND] or self._trials
        self._region, failures = safe_region(trials), trials.failures
        self.cases, self.failures = len(self._trials), len(failures)
        tally = Tally.of(self._quantity, (trial.row for trial in self._trials))
        tally.require_evidence()
        self.worst = self._described(max(self._trials, key=lambda trial: trial.row.excess))
        self.smallest = self._described(failures[0]) if failures else None
        self.safe: list[str] | None = None if failures else []
        if self._region:
            self.safe = [*map(str, self._region.conditions)]
        self.notes = [*tally.notes, *(f"{n} inputs {why}" for why, n in trials.skipped.items())]
        self.test = None
        if trials.inconsistent:
            self.diagnoses = [
                f"state: {len(trials.inconsistent)} inputs got a right answer in one call and a "
                "wrong one in another; look for a cache or a table that is kept between calls"
            ]
        else:
            self.diagnoses = diagnose(self._quantity, tally)
        self._gross = None
        if failures:
            gross = trials.gross_failures[0]
            self._gross = self._described(gross)
            self.test = paste([*gross.before, gross.case] if trials.inconsistent else [gross.case])

    def _described(self, trial: Trial) -> dict[str, Any]:
        case, row = trial.case, outcome(trial.row, self._tolerance)
        inputs = {c: float(x) if isinstance(x, mpq) else x for c, x in case.inputs}
        inputs |= {"n": case.customers} | ({"k": case.k} if self._quantity.by_k else {})
        return inputs | {name: row[name] for name in _OUTCOME}

    @property
    def passed(self) -> bool:
        """Whether every input that was tried gave a value within the tolerance.

        Examples
        --------
        >>> from hssm_exact.validation import probe
        >>> probe("mean", lambda: 1.5, family="dp:theta=1", ranges={"n": 2}).passed
        True
        """
        return self.failures == 0

    def to_dict(self) -> dict[str, object]:
        """The report as plain data, ready for JSON; an infinite error is the text ``"Inf"``.

        Examples
        --------
        >>> from hssm_exact.validation import probe
        >>> report = probe("mean", lambda: 1.5, family="dp:theta=1", ranges={"n": 2})
        >>> report.to_dict()["worst"]["true"]
        '1.5'
        """
        rows = {
            "worst": for_json(self.worst),
            "smallest": self.smallest and for_json(self.smallest),
        }
        listed = ("passed", "cases", "failures", "safe", "diagnoses", "notes", "test")
        about = {"quantity": str(self._quantity), "tolerance": self._tolerance.to_dict()}
        return about | {name: getattr(self, name) for name in listed} | rows

    def _lines(self) -> list[str]:
        rows = [["", *(name.replace("relative_error", "rel. error") for name in self.worst)]]
        if self._gross and self._gross != self.smallest:
            rows += [["gross", *map(_cell, self._gross.items())]]
        if self.smallest:
            rows += [["smallest", *map(_cell, self.smallest.items())]]
        return [
            self._tolerance.verdict(self._quantity, self.cases, self.failures),
            *aligned([*rows, ["worst", *map(_cell, self.worst.items())]]),
            *(f"diagnosis: {text}" for text in self.diagnoses),
            self._safe_line(),
            *text_map(self._mapped, *self._axes()),
            *(f"note: {text}" for text in self.notes),
            *(["a test to paste:", "", *self.test.splitlines()] if self.test else []),
        ]

    def _safe_line(self) -> str:
        if self._region:
            where = " and ".join(map(str, self._region.conditions))
            return f"safe: none of the {self._region.cases} inputs with {where} failed"
        if not self.passed:
            return "safe: no region was found that is free of failures"
        spans = (
            f"{name} from {number_text(min(values))} to {number_text(max(values))}"
            for name, values in self._varied().items()
        )
        return f"safe: wherever it was tried: {', '.join(spans) or 'at one input'}"

    def _varied(self) -> dict[str, set[float]]:
        """The values taken by each input that took several."""
        described = [features(trial.case) for trial in self._trials]
        names = [name for name in dict.fromkeys(["n", *self.worst]) if name in described[0]]
        taken = {name: {row[name] for row in described} for name in names}
        return {name: values for name, values in taken.items() if len(values) > 1}

    def _axes(self) -> tuple[str, str | None]:
        """The two inputs on which failure depends most, as far as that is known."""
        varied = list(self._varied()) or ["n"]
        conditions = self._region.conditions if self._region else []
        telling = [word.strip("|") for c in conditions for word in c.feature.split()[:1]]
        chosen = list(dict.fromkeys(name for name in (*telling, *varied) if name in varied))[:2]
        chosen.sort(key=lambda name: name != "n")
        return chosen[0], chosen[1] if len(chosen) > 1 else None

    def plot(self, ax: Axes | None = None, *, x: str | None = None, y: str | None = None) -> Axes:
        """Draw the map of the error, and return the matplotlib axes.

        Each input that was tried is a point, whose colour is its number of correct digits.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on; new ones if omitted.
        x, y : str, optional
            Two inputs; by default those on which failure depends most.

        Examples
        --------
        >>> from hssm_exact.validation import probe
        >>> report = probe("pmf", lambda n: 1 / n, family="dp:theta=1", ranges={"k": 1}, cases=50)
        >>> report.plot().get_xlabel()
        'n'
        """
        known = features(self._trials[0].case)
        for name in filter(None, (x, y)):
            if name not in known:
                raise InputError(f"x and y must be among {', '.join(known)}, got {show(name)}")
        spare = [name for name in self._axes() if name not in (x, y) or name is None]
        x = x or spare.pop(0) or "n"
        return plot_map(self._mapped, x, y or next(iter(spare), None), ax)


def _cell(item: tuple[str, object]) -> str:
    name, value = item
    if isinstance(value, float):
        return f"{value:.3g}" if name == "relative_error" else number_text(value)
    text = input_text(value)
    return text if len(text) <= 60 else f"{text[:40]}...{text[-17:]}"
