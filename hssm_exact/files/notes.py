"""What reading a file passed over."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from .text import printable

_MOST_LISTED = 20


class Notes:
    """Remarks, each with the first few lines that it is about. A second pass adds nothing."""

    def __init__(self, unit: str = "line") -> None:
        self.unit = unit
        self._lines: dict[str, list[int]] = defaultdict(list)
        self._count: Counter[str] = Counter()

    def add(self, remark: str, line: int = 0) -> None:
        """Make a remark, about one line or about the whole file."""
        lines = self._lines[remark]
        if line > (lines[-1] if lines else 0):
            lines[_MOST_LISTED:] = [line]  # the first few, and the latest
            self._count[remark] += 1

    def __iter__(self) -> Iterator[str]:
        for remark, lines in self._lines.items():
            place = f": {listed_lines(lines, self._count[remark], self.unit)}" if lines else ""
            yield printable(remark + place)


def listed(items: Sequence[object], count: int = 0) -> str:
    """The first of some names or numbers, of which there are ``count`` in all."""
    first = ", ".join(map(str, items[:_MOST_LISTED]))
    more = (count or len(items)) - _MOST_LISTED
    return f"{first} and {more} more" if more > 0 else first


def listed_lines(lines: Sequence[int], count: int = 0, unit: str = "line") -> str:
    """The same for line numbers."""
    return f"{unit}{'s' if len(lines) > 1 else ''} {listed(lines, count)}"
