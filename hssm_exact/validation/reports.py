"""What all reports share: a verdict, plain text, and a notebook display."""

import html
from abc import ABC, abstractmethod

from ..files.text import printable
from ..guards.arguments import read_rational, require
from ..guards.number_types import Number


class Report(ABC):
    """True if the check passed."""

    @property
    @abstractmethod
    def passed(self) -> bool:
        """Whether no fault was found."""

    @abstractmethod
    def _lines(self) -> list[str]:
        """The text; its first line is the verdict."""

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _repr_html_(self) -> str:
        first, *rest = html.escape(repr(self)).split("\n")
        body = "\n".join(rest)
        return f"<pre><b>{first}</b>\n{body}</pre>"


def read_alpha(alpha: Number) -> float:
    """A false-alarm rate."""
    rate = read_rational(alpha, "alpha")
    require(1e-300 < rate < 1, "alpha", alpha, "strictly between 0 and 1")
    return float(rate)
