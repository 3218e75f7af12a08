"""Nested lists of whole numbers as text: sizes, and matrices of counts."""

from __future__ import annotations

import numbers
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from .arguments import read_integer, read_list, show
from .errors import InputError, TooLargeError

#: Whole numbers, nested to any depth.
Nested: TypeAlias = "int | tuple[Nested, ...]"
#: The same in lists: a number of customers, or one entry for each of the groups under a node.
Sizes: TypeAlias = "int | list[Sizes]"

DEEPEST = 100
_MOST_NUMBERS = 10**7
_SPELLINGS = str.maketrans("()|×", "[]/x")
_SPELLED_OUT = 12  # so many equal numbers are written one by one
_HOW = "write lists such as 50,50 or 20x200, and nest them as in 5,5/7 or [5,5],[7]"


def read_nested(text: str, name: str) -> tuple[Nested, ...]:
    """Commas or spaces part numbers, ``/``, ``|`` or ``;`` rows; brackets nest, and ``x`` repeats.

    >>> read_nested("2x50,7", "sizes"), read_nested("2x3x5", "sizes")
    ((50, 50, 7), ((5, 5, 5), (5, 5, 5)))
    >>> read_nested("5,5/7", "sizes") == read_nested("[[5, 5], [7]]", "sizes") == ((5, 5), (7,))
    True
    """
    plain = re.sub(r"(?<!e)\+", " ", text.lower().replace("c(", "(")).translate(_SPELLINGS)
    tokens = deque(re.findall(r"[][,;/x]|[^][,;/x\s]+", re.sub(r",\s*]", "]", plain)))
    items = _Reader(tokens, text, name).rows(0)
    if tokens:
        raise InputError(f"{name} {show(text)} has a bracket too many; {_HOW}")
    if len(items) == 1 and isinstance(items[0], tuple) and plain.lstrip().startswith("["):
        return items[0]  # the outermost brackets may be written or not
    return tuple(items)


@dataclass
class _Reader:
    """The grammar of `read_nested`; each method takes its part from the front of the ``tokens``."""

    tokens: deque[str]
    text: str
    name: str
    listed: int = 0  # how many numbers the text has stood for so far

    def rows(self, depth: int) -> list[Nested]:
        found: list[list[Nested]] = [self.row(depth)]
        while self.tokens and self.tokens[0] in "/;":
            self.tokens.popleft()
            found.append(self.row(depth))
        return found[0] if len(found) == 1 else [tuple(items) for items in found]

    def row(self, depth: int) -> list[Nested]:
        items = self.repeated(depth)
        while self.tokens and self.tokens[0] not in "]/;":
            if self.tokens[0] == ",":
                self.tokens.popleft()
            items += self.repeated(depth)
        return items

    def repeated(self, depth: int) -> list[Nested]:
        if depth > DEEPEST:
            raise TooLargeError(f"{self.name} nest at most {DEEPEST} deep")
        token = self.tokens.popleft() if self.tokens else ","
        if token == "[":
            inner = self.rows(depth + 1)
            if not self.tokens or self.tokens.popleft() != "]":
                raise InputError(f"{self.name} {show(self.text)} lacks a closing bracket; {_HOW}")
            return [tuple(inner)]
        if token in "],;/x":
            raise InputError(f"{self.name} {show(self.text)} lacks a number; {_HOW}")
        number = read_integer(token, f"each number in {self.name}")
        before = self.listed
        if self.tokens and self.tokens[0] == "x":
            self.tokens.popleft()
            is_list = len(self.tokens) > 1 and self.tokens[1] == "x"
            inner = self.repeated(depth + 1)
            item, times = tuple(inner) if is_list else inner[0], number
        else:
            item, times = number, 1
        self.listed = before + times * max(1, self.listed - before)
        if self.listed > _MOST_NUMBERS:
            raise TooLargeError(f"{self.name} may list at most {_MOST_NUMBERS} numbers")
        return [item] * times


def read_lists(value: object, name: str) -> tuple[Nested, ...]:
    """From text, from lists or arrays, or from one number. No list may be empty."""

    def read(item: object, place: str, depth: int) -> Nested:
        if depth > DEEPEST + 1:
            raise TooLargeError(f"{name} nest at most {DEEPEST} deep")
        if isinstance(item, str):
            item = read_nested(item, name)
            item = item[0] if depth and len(item) == 1 else item
        if isinstance(item, numbers.Number) or getattr(item, "ndim", 1) == 0:
            return read_integer(item, place)
        if not (items := read_list(item, place)):
            raise InputError(f"{place} must list at least one size")
        return tuple(read(x, f"{place}[{i}]", depth + 1) for i, x in enumerate(items))

    found = read(value, name, 0)
    return found if isinstance(found, tuple) else (found,)


def read_matrix(value: object, name: str = "counts") -> tuple[Nested, ...]:
    """Like `read_lists`, where one row alone is a matrix of one row.

    >>> read_matrix("2 1/0 3") == read_matrix("2,1|0,3") == read_matrix([[2, 1], [0, 3]])
    True
    >>> read_matrix("2 1")
    ((2, 1),)
    """
    rows = read_lists(value, name)
    return rows if any(isinstance(row, tuple) for row in rows) else (rows,)


def nested_text(nested: tuple[Nested, ...]) -> str:
    """The inverse of `read_nested`, without the commas that a table's cell cannot hold.

    >>> nested_text(((2, 1), (0, 3))), nested_text((200,) * 20), nested_text((((1, 2),), ((3,),)))
    ('2 1|0 3', '20x200', '[[[1 2]] [[3]]]')
    """

    def repeats(item: Nested) -> str | None:
        if isinstance(item, int):
            return str(item)
        inner = repeats(item[0]) if item.count(item[0]) == len(item) else None
        return inner and f"{len(item)}x{inner}"

    if len(flattened(nested)) > _SPELLED_OUT and (short := repeats(nested)):
        return short
    if len(nested) == 1 and isinstance(nested[0], tuple):  # as a bare row it would lose a level
        return _bracketed(nested)
    return spelled_out(nested)


def spelled_out(nested: tuple[Nested, ...]) -> str:
    """Every number: spaces part those of a list, and ``|`` the rows of a matrix.

    >>> spelled_out((1, 1, 1)), spelled_out(((2, 1),)), spelled_out(((2, 1), 3))
    ('1 1 1', '2 1', '[[2 1] 3]')
    """
    if all(isinstance(item, int) for item in nested):
        return _bracketed(nested)[1:-1]
    rows = [_bracketed(row) for row in nested]
    if all(row.count("[") == 1 for row in rows):
        return "|".join(row[1:-1] for row in rows)
    return _bracketed(nested)


def _bracketed(item: Nested) -> str:
    return str(item) if isinstance(item, int) else f"[{' '.join(map(_bracketed, item))}]"


def flattened(nested: Nested | Sizes) -> list[int]:
    """The numbers, in order."""
    return [nested] if isinstance(nested, int) else [x for part in nested for x in flattened(part)]


def as_lists(nested: Nested) -> object:
    """With lists for tuples, as users write it."""
    return nested if isinstance(nested, int) else [as_lists(part) for part in nested]


def nested_like(sizes: Nested, leaves: Iterator[Any]) -> Any:
    """The ``leaves`` in tuples that nest as ``sizes`` do.

    >>> nested_like(((5, 5), 7), iter("abc"))
    (('a', 'b'), 'c')
    """
    return next(leaves) if isinstance(sizes, int) else tuple(nested_like(x, leaves) for x in sizes)
