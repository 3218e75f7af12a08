"""`ValueReport`: how far someone's values are from the true ones."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from flint import arb

from ..arithmetic.text import infinity_text
from ..arithmetic.workspace import working_precision
from ..files.text import aligned
from .causes.diagnoses import diagnose
from .judging.comparison import Comparison
from .judging.error_plot import plot_errors
from .judging.tally import Tally
from .judging.tolerances import Tolerance
from .quantities.columns import input_text
from .quantities.quantity import Quantity
from .reports import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORST_SHOWN = 5
_MOST_DIGITS_SHOWN = 40


class ValueReport(Report):
    """The result of `validate`. It is true if every value is within the tolerance.

    Attributes
    ----------
    rows, failures
        How many values there were, and how many are past the tolerance.
    worst
        The worst rows, as dictionaries: the inputs, ``value``, ``true``, ``relative_error``,
        ``ulps`` and correct ``digits``. For a logarithm below 1 in size, those are its decimals.
    diagnoses
        Known mistakes that explain the failures.
    notes
        What was passed over in a file, and how many true values no double can hold.

    Examples
    --------
    >>> from hssm_exact.validation import validate
    >>> report = validate("pmf", lambda n: [2 / 3, 1 / 3], family="dp:theta=2", grid={"n": 2})
    >>> report.failures, report.diagnoses
    (2, ['reversed: each row runs backwards in k'])
    """

    def __init__(
        self,
        quantity: Quantity,
        tolerance: Tolerance,
        tally: Tally,
        notes: Sequence[str] = (),
        place: str = "row",
    ) -> None:
        self._quantity, self._tolerance, self._tally = quantity, tolerance, tally
        self.rows, self.failures = tally.rows, tally.failures
        used = [c for c in quantity.columns if any(c in row.written for row in tally.worst)]
        shown = [c for c in used if c not in quantity.fixed or c == quantity.size_column]
        self.worst = [self._described(row, shown, place) for row in tally.worst]
        self.diagnoses = diagnose(quantity, tally)
        self.notes = [*notes, *tally.notes]

    @property
    def passed(self) -> bool:
        """Whether every value is within the tolerance.

        Examples
        --------
        >>> from hssm_exact.validation import validate
        >>> validate("mean", lambda n: 1.5, family="dp:theta=1", grid={"n": 2}).passed
        True
        """
        return self.failures == 0

    def to_dict(self) -> dict[str, object]:
        """The report as plain data, ready for JSON; an infinite error is the text ``"Inf"``.

        Examples
        --------
        >>> from hssm_exact.validation import validate
        >>> report = validate("mean", lambda n: 1.5, family="dp:theta=1", grid={"n": 2})
        >>> report.to_dict()["tolerance"]
        {'rtol': 1e-12}
        """
        return {
            "quantity": str(self._quantity),
            "passed": self.passed,
            "tolerance": self._tolerance.to_dict(),
            "rows": self.rows,
            "failures": self.failures,
            "diagnoses": self.diagnoses,
            "notes": self.notes,
            "worst": list(map(for_json, self.worst)),
        }

    def _described(self, row: Comparison, columns: list[str], place: str) -> dict[str, str | float]:
        inputs = {c: input_text(row.written[c]) if c in row.written else "" for c in columns}
        return {
            "where": f"{place} {row.line}",
            **inputs,
            **({"k": str(row.k)} if self._quantity.by_k else {}),
            **outcome(row, self._tolerance),
        }

    def _lines(self) -> list[str]:
        shown = [
            [f"{x:.3g}" if isinstance(x, float) else _clipped(str(x)) for x in row.values()]
            for row in self.worst[: max(1, min(self.failures, _WORST_SHOWN))]
        ]
        header = [name.replace("relative_error", "rel. error") for name in self.worst[0]]
        return [
            self._tolerance.verdict(self._quantity, self.rows, self.failures),
            *(f"diagnosis: {text}" for text in self.diagnoses),
            "worst:",
            *aligned([header, *shown]),
            *(f"note: {text}" for text in self.notes),
        ]

    def plot(self, ax: Axes | None = None, *, x: str | None = None) -> Axes:
        """Plot each row's error against an input, and return the matplotlib axes.

        Of more than 5000 rows it shows an even sample, and the worst.

        Parameters
        ----------
        ax
            The axes to draw on; new ones if omitted.
        x
            The input; by default the one that takes the most values.

        Examples
        --------
        >>> from hssm_exact.validation import validate
        >>> grid = {"n": "1..20", "k": 1}
        >>> validate("pmf", lambda n, k: 1 / n, family="dp:theta=1", grid=grid).plot().get_xlabel()
        'n'
        """
        return plot_errors(self._quantity, self._tolerance, self._tally, x, ax)


def outcome(row: Comparison, tolerance: Tolerance) -> dict[str, str | float]:
    """What a report says of a row, besides its inputs."""
    most = max(tolerance.digits - 3, row.claim.digits)
    digits = most if row.error == 0 else max(0, min(most, -math.log10(row.error)))
    shown = 17 if row.passed else max(17, min(_MOST_DIGITS_SHOWN, int(digits) + 3))
    return {
        "value": str(row.claim.text),
        "true": _true_text(row.truth, min(shown, most)),
        "relative_error": row.relative_error,
        "ulps": row.ulps,
        "digits": int(digits),
    }


def for_json(row: Mapping[str, object]) -> dict[str, object]:
    """With an infinite error as text, since JSON has no such number."""
    return {key: "Inf" if x == math.inf else x for key, x in row.items()}


def _clipped(text: str) -> str:
    return text if len(text) <= 46 else f"{text[:28]}...{text[-15:]}"


def _true_text(truth: arb | float, digits: int) -> str:
    if isinstance(truth, float):
        return infinity_text(truth)
    if truth.is_integer() and abs(float(truth)) < 10**digits:
        return str(truth.unique_fmpz())
    with working_precision(64):
        text = truth.str(digits, radius=False, more=True)
    return re.sub(r"(\.\d+?)0+(?=e|$)", r"\1", text)
