"""Names and numbers as files spell them."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from gmpy2 import mpq

from ..guards.arguments import read_integer, read_rational, show
from ..guards.errors import InputError
from .notes import Notes

_MISSING = {"", "na", "nan", "n/a", "#n/a", "<na>"}
_NO_NUMBER = _MISSING | {"-nan", "+nan", "null", "none", "missing", "#num!", "#div/0!", "#value!"}
_INFINITE = re.compile(r"([+-]?)(inf|infinity|∞)")
_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"{_DECIMAL}(?: ?/ ?{_DECIMAL})?", re.ASCII)
_BEYOND_DOUBT = re.compile(r"-?(?:0\.\d+|\d+(?:\.(?:\d{4,}|\d\d?))?)(?:e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_LAKHS = re.compile(r"[+-]?[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")
_BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dfq](?=[+-]?\d+$)|\*\^)|(?<=\.\d)(\d*)(?=[+-]\d{3}$)")
_CELLS_SURVEYED = 10_000  # at least; the survey goes on until some cell shows a decimal mark
_GREEK = {"σ": "sigma", "θ": "theta", "γ": "gamma", "ζ": "zeta", "β": "beta"}


class Cell(str):
    """A cell as it is compared with others. Its file may have ``written`` it another way."""

    written: str


class Quoted(Cell):
    """A cell that its file marks as text."""


class Numeral(str):
    """A cell that its file marks as a number, so that a point in it marks decimals."""


def cleaned(cell: str) -> str:
    """Without invisible characters, and with one spelling of each accent and of a space.

    Otherwise two names that look alike would differ.
    """
    if cell.isascii():
        return cell
    composed = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    text = "".join(c for c in composed if unicodedata.category(c) != "Cf").strip()
    clean = Quoted(text) if isinstance(cell, Quoted) else Cell(text)
    clean.written = cell
    return clean


def as_written(cell: str) -> str:
    """The characters that the file had, before they were `cleaned`."""
    return getattr(cell, "written", cell)


def column_key(name: str) -> str:
    """A column's name without case, spaces and punctuation; Greek letters are spelled out."""
    name = unicodedata.normalize("NFKC", name).casefold().translate(str.maketrans(_GREEK))
    return re.sub(r"[\s_.#'\"-]", "", name)


def is_missing(cell: str, numeric: bool = True) -> bool:
    """Whether the cell says that there is no value.

    In a column of text, ``none`` is a value, and so is ``NA`` in quotes.
    """
    if numeric:
        return cell.lower() in _NO_NUMBER
    return not cell or (cell.lower() in _MISSING and not isinstance(cell, Quoted))


def is_number(cell: str) -> bool:
    """Whether the cell is a number, or stands for a missing one, under either decimal mark."""
    try:
        return bool(Numbers(lambda: ["0,5" if "," in cell else "0.5"]).plain(cell, "a cell"))
    except InputError:
        return False


class Numbers:
    """Reads one file's numbers. Its ``cells`` together show whether ``1,234`` has a decimal mark.

    They are looked at only when such a cell turns up. A ``delimiter`` of ``""`` stands for a
    format that always has decimal points.
    """

    def __init__(
        self, cells: Callable[[], Iterable[str]], delimiter: str = "", notes: Notes | None = None
    ) -> None:
        self._cells, self._delimiter, self._notes = cells, delimiter, notes or Notes()

    def read(self, cell: str, name: str) -> mpq | float:
        """An exact number; a float for a missing value (NaN) or an infinity."""
        text = self.plain(cell, name)
        return float(text) if text.endswith(("nan", "inf")) else read_rational(text, name)

    def count(self, cell: str, name: str) -> int:
        """A whole number from 0 up. Here ``1.000`` is never taken for 1 without evidence."""
        text = self.plain(cell, name, counting=True)
        if text.endswith(("nan", "inf")):
            raise InputError(f"{name} must be a whole number, got {show(cell)}")
        return read_integer(text, name)

    def plain(self, cell: str, name: str, counting: bool = False) -> str:
        """The same digits in Python's spelling; or a fraction, ``nan``, ``inf`` or ``-inf``."""
        if _BEYOND_DOUBT.fullmatch(cell) or isinstance(cell, Numeral):
            return str(cell)
        if cell.startswith("="):
            raise InputError(
                f"{name} must be a number, got the formula {show(cell)} with no stored result; "
                "let a spreadsheet program save the file"
            )
        text = cell.lower()
        if not text.isascii():
            if any(unicodedata.category(c) == "No" for c in text):  # 10² is not 102
                raise InputError(f"{name} must be a plain number, got {show(cell)}")
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if text in _NO_NUMBER:
            return str(math.nan)
        if infinite := _INFINITE.fullmatch(text):
            return "-inf" if infinite[1] == "-" else "inf"
        text = _without_plain_groups(text)
        for mark in ".,":
            if _GROUPED[mark].fullmatch(text):
                text = self._ungrouped(text, mark, name, counting)
        text = _EXPONENT.sub(r"\1e", text.replace(",", ".").replace("//", "/"))
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{name} must be a number, got {show(cell)}")
        return text

    @functools.cached_property
    def _marks(self) -> set[str]:
        """The marks that some cell uses for decimals beyond doubt."""
        marks: set[str] = set()
        for seen, cell in enumerate(self._cells()):
            if marks and seen > _CELLS_SURVEYED:
                break
            if isinstance(cell, Numeral):  # it shows nothing of how the texts were typed
                continue
            if both := _BOTH_MARKS.fullmatch(cell):
                marks.add(both[2])
                continue
            for mark, other in (".,", ",."):
                if _GROUPED[mark].fullmatch(cell):
                    if cell.count(mark) > 1:
                        marks.add(other)
                elif cell.count(mark) == 1:
                    marks.add(mark)
        return marks

    def _ungrouped(self, text: str, mark: str, name: str, counting: bool) -> str:
        if text.count(mark) > 1:
            return text.replace(mark, "")
        if (mark == "." and not self._delimiter) or self._marks == {mark}:
            return text
        if mark == "." and not (self._marks or counting or self._delimiter == ";"):
            self._notes.add(f"a point before three digits in {name} marks decimals, not thousands")
            return text
        raise InputError(
            f"{name} is {show(text)}, which is ambiguous: {mark!r} may mark decimals or thousands; "
            "save the file with decimal points and no thousands separators"
        )


def _without_plain_groups(text: str) -> str:
    """Drop the marks between groups of digits, where they cannot be decimal marks."""
    if _SPACED.fullmatch(text):
        return re.sub("[ '’]", "", text)
    if _LAKHS.fullmatch(text):
        return text.replace(",", "")
    if both := _BOTH_MARKS.fullmatch(text):
        return text.replace(both[1], "")
    return text
