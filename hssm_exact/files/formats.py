"""Rows of cells from delimited text, JSON and workbooks. Nothing is evaluated."""

import csv
import functools
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ..guards.errors import InputError
from .cells import QUOTED_NA, Numeral
from .notes import Notes
from .sources import LARGEST_HELD, LONGEST_LINE, ZIP, Source, check_size
from .workbooks import Workbook

#: A line number and its cells.
Line = tuple[int, list[str]]

#: Of two that part a file equally well, the earlier is meant: 1,5;2,5 has decimal commas.
_DELIMITERS = "\t;,| "
_ESCAPED_QUOTE = re.compile(r'\\"[^"\t;,|\n]')  # this one cannot close a cell
_LINES_LOOKED_AT = 10_000
_DECODER = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral)


class Reading(NamedTuple):
    """One way to take a file as rows: by a delimiter, as JSON, or one sheet of a workbook.

    ``lines`` starts a pass. Given notes it is strict; without, it is a first look. The ``unit``
    is what its numbers count. It is ``quoted`` if the first cells are in quotes, as R's are.
    """

    lines: Callable[[Notes | None], Iterator[Line]]
    delimiter: str = ""
    quoted: bool = False
    sheet: str = ""
    unit: str = "line"

    def is_comment(self, cells: list[str]) -> bool:
        """Whether a row is a remark after ``#``, a fence of Markdown, or QIIME 2's row of types."""
        if cells[0] == "#":
            return self.delimiter == " " or not any(cells[1:])
        return cells[0].startswith(("# ", "```", "#q2:types"))


def readings(source: Source, sheet: str | None) -> list[Reading]:
    """The ways in which the file might be meant."""
    if source.head.startswith(ZIP):
        book = Workbook(source, sheet)
        return [Reading(functools.partial(book.lines, x), sheet=x) for x in book.titles]
    if sheet is not None:
        raise InputError(f"--sheet is for workbooks, and {source.name} is not one")
    opening = "\n".join(itertools.islice(filter(None, map(str.strip, source.lines())), 2))
    if re.match(r'\[?\s*\{\s*".*\},?(\n|$)', opening):
        return [
            Reading(functools.partial(_json_rows, source.name, lambda: _json_items(source, True)))
        ]
    if re.match(r'\[\s*[\[{\]]|\{\s*"', opening):
        check_size(f"{source.name}, without one object a line,", source.size, LARGEST_HELD)
        items = list(_json_items(source, False))
        return [Reading(functools.partial(_json_rows, source.name, lambda: items), unit="row")]
    # The limit on a cell belongs to the whole process, and an exact value can exceed it.
    source.callback(csv.field_size_limit, csv.field_size_limit(LONGEST_LINE))
    # R quotes the rows' names. Before a comma that tells only if the header is quoted too.
    after_quotes = re.match(r'(?:".*\n|.*\n(?!"[^"]*",))"[^"]*"(.)', opening)
    return [
        Reading(
            functools.partial(_delimited, source, x), x, bool(after_quotes and after_quotes[1] == x)
        )
        for x in _DELIMITERS
    ]


def _delimited(source: Source, delimiter: str, notes: Notes | None) -> Iterator[Line]:
    lines = itertools.islice(source.lines(), None if notes else _LINES_LOOKED_AT)
    texts = (_for_csv(text) if '"' in text else text for text in lines)
    reader, end = csv.reader(texts, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if notes and reader.line_num > end + 1:
                if sum(cell.count(delimiter) for cell in cells if "\n" in cell) >= len(cells) - 1:
                    raise csv.Error  # a whole row is inside the quotes
                notes.add("quoted cells that span lines", end + 1)
            yield end + 1, list(map(str.strip, cells))
            end = reader.line_num
    except csv.Error:  # or a cell has outgrown the longest line
        if notes:
            cause = "a quote opens here and does not close on this line"
            raise InputError(f"{source.name}, line {end + 1}: {cause}") from None


def _for_csv(text: str) -> str:
    """Mark ``"NA"``, since csv forgets quotes, and double those that R's write.table escapes."""
    text = text.replace('"NA"', f'"{QUOTED_NA}"')
    return text.replace('\\"', '""') if _ESCAPED_QUOTE.search(text) else text


def _json_items(source: Source, by_line: bool) -> Iterator[tuple[int, Any]]:
    """From one list; or from objects that each stand on a line, in a list or not.

    A reference table has the second form, which is read in bounded memory.
    """
    line = depth = 0
    try:
        if not by_line:
            yield from enumerate(_DECODER.decode("".join(source.lines())), 1)
            return
        for line, text in enumerate(map(str.strip, source.lines()), 1):
            depth += text.startswith("[") - text.endswith("]")
            for item in _DECODER.decode(f"[{text.strip('[], ')}]"):
                yield line, item
    except json.JSONDecodeError as error:
        place = f"{source.name}, line {line or error.lineno}"
        raise InputError(f"{place}: the JSON is cut or damaged: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source.name} is JSON that nests too deeply to be a table") from None
    if depth:
        raise InputError(f"{source.name}: the JSON is cut or damaged: the list does not close")


def _json_rows(
    name: str, items: Callable[[], Iterable[tuple[int, Any]]], notes: Notes | None
) -> Iterator[Line]:
    """The first object's keys are the header, which stands on line 0. Other keys follow them."""
    keys: dict[str, None] = {}
    for line, item in items():
        if isinstance(item, dict):
            if not keys:
                keys = dict.fromkeys(item)
                yield 0, list(keys)
            item = list((keys | item).values())
        if not isinstance(item, list) or (item and all(isinstance(x, dict | list) for x in item)):
            raise InputError(f"{name}: a JSON table is one list of objects or lists")
        yield line, list(map(_json_cell, item))


def _json_cell(value: object, nested: bool = False) -> str:
    """A list or an object stays JSON, in which numbers keep the digits that were written."""
    if isinstance(value, Numeral):
        return value
    if isinstance(value, str | None) and not nested:
        return QUOTED_NA if value == "NA" else value or ""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)}: {_json_cell(x, True)}" for key, x in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_json_cell(x, True) for x in value)}]"
    return json.dumps(value)
