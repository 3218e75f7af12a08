"""What reading a file passed over or had to assume."""

from collections.abc import Iterator, Sequence

from .text import printable

_MOST_LISTED = 20


class Notes:
    """Remarks, each with the first few lines that it is about. A second pass adds nothing."""

    def __init__(self) -> None:
        self._first: dict[str, list[int]] = {}
        self._count: dict[str, int] = {}
        self._last: dict[str, int] = {}

    def add(self, remark: str, line: int = 0) -> None:
        """Make a remark, about one line or about the whole file."""
        first = self._first.setdefault(remark, [])
        if line > self._last.get(remark, 0):
            self._last[remark], self._count[remark] = line, self._count.get(remark, 0) + 1
            if len(first) < _MOST_LISTED:
                first.append(line)

    def __iter__(self) -> Iterator[str]:
        for remark, lines in self._first.items():
            place = f": {listed_lines(lines, self._count[remark])}" if lines else ""
            yield printable(remark + place)


def listed(items: Sequence[object], count: int = 0) -> str:
    """The first of some names or numbers, of which there are ``count`` in all."""
    first = ", ".join(map(str, items[:_MOST_LISTED]))
    more = (count or len(items)) - _MOST_LISTED
    return f"{first} and {more} more" if more > 0 else first


def listed_lines(lines: Sequence[int], count: int = 0) -> str:
    """The same for line numbers."""
    word = "lines" if (count or len(lines)) > 1 else "line"
    return f"{word} {listed(lines, count)}"
