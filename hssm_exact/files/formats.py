"""Rows of cells from delimited text and from JSON. Nothing is evaluated."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..guards.errors import InputError, TooLargeError
from .cells import Numeral, Quoted, cleaned
from .notes import Notes
from .sources import ZIP, Source
from .workbooks import Workbook

#: A line number and its cells.
Line = tuple[int, list[str]]

_DELIMITERS = ",;\t| "
_LONGEST_ROW = 1 << 26
_LINES_IN_A_CELL = 200
_JSON_START = re.compile(r'\ufeff?\s*(\[\s*[\[{\]]|\{\s*")')
_JSON_GAP = re.compile(r"[\s,\ufeff]*")
_OPEN_QUOTE = re.compile(r' *"(?:[^"]++|"")*+')


class Reading(NamedTuple):
    """One way to take a file as rows: by a delimiter, as JSON, or one sheet of a workbook.

    ``lines`` starts a pass. Given notes it is strict; without, it is a first look.
    """

    lines: Callable[[Notes | None], Iterator[Line]]
    delimiter: str = ""
    sheet: str = ""


def readings(source: Source, encoding: str | None, notes: Notes) -> list[Reading]:
    """The ways in which the file might be meant."""
    if source.head.startswith(ZIP):
        book = Workbook(source)
        return [Reading(functools.partial(book.lines, title), sheet=title) for title in book.titles]
    encoding = source.encoding(encoding, notes)
    if _JSON_START.match(source.text(encoding).read(1000)):
        return [Reading(functools.partial(_json_lines, source, encoding))]
    return [Reading(functools.partial(_delimited, source, encoding, d), d) for d in _DELIMITERS]


def error_at(name: str, line: int, cause: object) -> InputError:
    """An error that names the place."""
    return InputError(f"{name}, line {line}: {cause}")


# The csv module would not do here: its limit on a cell's length belongs to the whole process, it
# forgets which cells were quoted, and it cannot take both ways of escaping a quote.


def _delimited(
    source: Source, encoding: str, delimiter: str, notes: Notes | None
) -> Iterator[Line]:
    read = functools.partial(source.text(encoding).readline, _LONGEST_ROW)
    lines = enumerate(iter(read, ""), 1)
    for number, text in lines:
        if len(text) == _LONGEST_ROW:
            raise _too_long(number)
        text = text.lstrip("\ufeff").rstrip("\n\x1a")
        cells = _split_quoted(text, delimiter) if '"' in text else None
        if cells is None and '"' in text and notes is not None:
            cells = _spanning(text, lines, delimiter)
            if cells is None:
                cause = "a quote opens here and does not close on this line"
                raise error_at(source.name, number, cause)
            notes.add("quoted cells that span lines", number)
        elif cells is None:
            cells = list(map(str.strip, text.split(delimiter)))
        if not all(map(str.isascii, cells)):
            cells = list(map(cleaned, cells))
        if delimiter == " ":
            cells = [cell for cell in cells if cell or isinstance(cell, Quoted)]
        if any(cells):
            yield number, cells
        elif notes is not None and text.strip(" "):
            notes.add("rows whose cells are all empty", number)


def _too_long(line: int) -> TooLargeError:
    return TooLargeError(f"the row on line {line} is past the limit of {_LONGEST_ROW >> 20} MB")


def _spanning(text: str, lines: Iterator[tuple[int, str]], delimiter: str) -> list[str] | None:
    """The row whose quoted cell goes on in the next lines, unless it swallows a row."""
    for _, (_, more) in zip(range(_LINES_IN_A_CELL), lines, strict=False):
        text += "\n" + more.rstrip("\n")
        if cells := _split_quoted(text, delimiter):
            inside = sum(cell.count(delimiter) for cell in cells if "\n" in cell)
            stray = any("\n" in cell and not isinstance(cell, Quoted) for cell in cells)
            return None if stray or inside >= len(cells) - 1 else cells
    return None


@functools.cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    end = "(?: +|\\Z)" if delimiter == " " else f" *(?:(?P<more>{mark})|\\Z)"
    doubled, escaped = r'(?P<doubled>(?:[^"]++|"")*+)', r'(?P<escaped>(?:[^"\\]++|\\"?)*+)'
    return re.compile(f' *+(?:"{doubled}"|"{escaped}"|(?P<bare>[^{mark}]*+)){end}')


def _split_quoted(text: str, delimiter: str) -> list[str] | None:
    """The cells, with a quote inside one doubled or, as R writes it, after a backslash."""
    pattern, place = _cell_pattern(delimiter), 0
    cells: list[str] = []
    while found := pattern.match(text, place):
        if found["doubled"] is not None:
            cells.append(Quoted(found["doubled"].replace('""', '"').strip()))
        elif found["escaped"] is not None:
            cells.append(Quoted(found["escaped"].replace('\\"', '"').strip()))
        elif _OPEN_QUOTE.fullmatch(text, place):
            return None
        else:
            cells.append(found["bare"].strip())
        place = found.end()
        if place == len(text) and (delimiter == " " or not found["more"]):
            break
    return cells


def _json_text(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)}: {_json_text(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_json_text, value)) + "]"
    return str(value) if isinstance(value, Numeral) else json.dumps(value)


def _json_cell(value: object) -> str:
    if value is None:
        return ""
    return Quoted(value) if type(value) is str else _json_text(value)


def _json_items(source: Source, encoding: str) -> Iterator[tuple[int, object]]:
    """The items of one list, or objects that follow one another, each with its line."""
    decoder = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral)
    stream, text, place, line = source.text(encoding), "", 0, 1
    state = "start"
    while True:
        gap = _JSON_GAP.match(text, place)
        assert gap is not None
        place, line = gap.end(), line + gap[0].count("\n")
        ahead = text[place : place + 1]
        if (state, ahead) in (("start", "["), ("list", "]")):
            state, place = "list" if ahead == "[" else "end", place + 1
            continue
        try:
            if ahead and (state == "end" or ahead not in "[{"):
                raise error_at(source.name, line, "a JSON table is one list of objects or lists")
            item, end = decoder.raw_decode(text, place)
        except json.JSONDecodeError as error:
            more = stream.read(max(1 << 16, len(text) - place))
            if more and len(text) - place >= _LONGEST_ROW:
                raise _too_long(line) from None
            if more:
                text, place = text[place:] + more, 0
                continue
            if ahead or state == "list":
                cause = error.msg if ahead else "the list does not close"
                raise error_at(source.name, line, f"the JSON is cut or damaged: {cause}") from None
            return
        yield line, item
        line, place = line + text.count("\n", place, end), end
        state = "objects" if state == "start" else state


def _json_lines(source: Source, encoding: str, notes: Notes | None) -> Iterator[Line]:
    """The first object's keys are the header, which stands on line 0."""
    keys: dict[str, object] = {}
    try:
        for line, item in _json_items(source, encoding):
            if isinstance(item, dict):
                if not keys and item:
                    keys = item
                    yield 0, list(keys)
                if notes is not None and not item.keys() <= keys.keys():
                    notes.add("keys that the first object lacks are passed over", line)
                item = [item.get(key) for key in keys]
            assert isinstance(item, list)
            if any(cells := list(map(_json_cell, item))):
                yield line, cells
            elif notes is not None:
                notes.add("rows whose cells are all empty", line)
    except RecursionError:
        raise InputError(f"{source.name} is JSON that nests too deeply to be a table") from None
