"""Names and numbers as files spell them."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from gmpy2 import mpq

from ..guards.arguments import read_integer, read_rational, show
from ..guards.errors import InputError
from .options import Question
from .text import printable

#: ``NA`` in quotes is a name. It is marked by an invisible character, which `cleaned` drops.
QUOTED_NA = "NA\u2060"

_NO_NAME = {"", "NA", "NaN", "#N/A", "<NA>"}
_NO_NUMBER = {x.lower() for x in (*_NO_NAME, QUOTED_NA)} | {
    *("n/a", "-nan", "+nan", "null", "none", "missing", "#num!", "#div/0!", "#value!")
}
_INFINITE = re.compile(r"([+-]?)(inf|infinity|∞)")
_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"{_DECIMAL}(?: ?/ ?{_DECIMAL})?", re.ASCII)
# 12, 0.125 and 1.25e3, but not 1.250
_BEYOND_DOUBT = re.compile(r"-?(?:0\.\d+|\d+(?:\.(?:\d{4,}|\d\d?))?)(?:e[+-]?\d+)?", re.ASCII)
# Digits in groups: 1,250 or 1.250.000; 1,25,000 in India; 1.250,5; and 1 250,5.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_LAKHS = re.compile(r"[+-]?[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")
_BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
# Fortran's 1D-5 and 1.5-100, and Mathematica's 1*^5
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dfq](?=[+-]?\d+$)|\*\^)|(?<=\.\d)(\d*)(?=[+-]\d{3}$)")
_ROWS_SURVEYED = 1000  # at least; the survey goes on until some cell shows a decimal mark
_GREEK = str.maketrans({"σ": "sigma", "θ": "theta", "γ": "gamma", "ζ": "zeta", "β": "beta"})


class Numeral(str):
    """A cell that its file marks as a number, so that a point in it marks decimals."""


def cleaned(cell: str) -> str:
    """Without invisible characters, and with one spelling of each accent and of a space.

    Otherwise two names that look alike would differ.
    """
    if not cell.isascii():
        composed = unicodedata.normalize("NFC", cell)
        cell = "".join(c for c in composed if unicodedata.category(c) != "Cf")
    return " ".join(cell.split())


def column_key(name: str) -> str:
    """A column's name without case, spaces and punctuation; Greek letters are spelled out."""
    name = unicodedata.normalize("NFKC", printable(cleaned(name))).casefold().translate(_GREEK)
    return re.sub(r"[\s_.#'\"-]", "", name)


def is_missing(cell: str, numeric: bool = True) -> bool:
    """Whether the cell says that there is no value.

    In a column of text, ``none`` is a value, and so is ``NA`` in quotes.
    """
    return cell.lower() in _NO_NUMBER if numeric else cell in _NO_NAME


@functools.lru_cache(1 << 12)
def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, be it infinite or missing."""
    try:
        return bool(cell and Numbers(decimal=".").plain(cell, "a cell"))
    except InputError:
        return False


def has_numbers(cells: Iterable[str]) -> bool:
    """Whether some cell is a number."""
    return any(map(is_number, cells))


class Numbers:
    """Reads one file's numbers, whose ``decimal`` mark may have been stated.

    If not, their ``rows`` together may show whether ``1,234`` has one. They are looked at only
    when such a cell turns up. A ``delimiter`` of ``""`` stands for a format that always has
    decimal points.
    """

    def __init__(
        self,
        rows: Callable[[], Iterable[Sequence[str]]] = tuple,
        delimiter: str = "",
        decimal: str | None = None,
    ) -> None:
        self._rows, self._delimiter, self._decimal = rows, delimiter, decimal

    def read(self, cell: str, name: str) -> mpq | float:
        """An exact number; a float for a missing value (NaN) or an infinity."""
        text = self.plain(cell, name)
        return float(text) if text.endswith(("nan", "inf")) else read_rational(text, name)

    def count(self, cell: str, name: str) -> int:
        """A whole number from 0 up. Here ``1.000`` is never taken for 1 without evidence."""
        if len(cell) < 19 and cell.isdecimal():
            return int(cell)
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
                "let a spreadsheet program compute and save the file"
            )
        text = cleaned(cell).lower()
        if not text.isascii():
            if any(unicodedata.category(c) == "No" for c in text):  # 10² is not 102
                raise InputError(f"{name} must be a plain number, got {show(cell)}")
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if is_missing(text):
            return "nan"
        if infinite := _INFINITE.fullmatch(text):
            return "-inf" if infinite[1] == "-" else "inf"
        text = self._without_thousands(text, name, counting)
        text = _EXPONENT.sub(r"\1e", text.replace(",", ".").replace("//", "/"))
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{name} must be a number, got {show(cell)}")
        return text

    def _without_thousands(self, text: str, name: str, counting: bool) -> str:
        if _SPACED.fullmatch(text):
            return re.sub("[ '’]", "", text)
        if _LAKHS.fullmatch(text):
            return text.replace(",", "")
        found = _BOTH_MARKS.fullmatch(text) or _GROUPED.fullmatch(text)
        if not found:
            return text
        mark = found[1]
        if found[2] or self._decimal not in (None, mark):
            return text.replace(mark, "")
        if self._decimal or (mark == "." and not self._delimiter) or self._marks == {mark}:
            return text
        if mark == "." and not (self._marks or counting or self._delimiter == ";"):
            return text  # the whole column is written to three decimals
        raise Question(
            f"{name} is {show(text)}, which is ambiguous: {mark!r} may mark decimals or thousands",
            [{"decimal": "."}, {"decimal": ","}],
        )

    @functools.cached_property
    def _marks(self) -> set[str]:
        """The marks that some cell uses for decimals beyond doubt.

        If there is none, and a column has both ``950`` and ``1.200``, either mark is possible.
        """
        marks, whole, grouped = set[str](), set(), set()
        for seen, row in enumerate(self._rows()):
            if marks and seen > _ROWS_SURVEYED:
                break
            for column, cell in enumerate(row):
                if cell.isdecimal():
                    whole.add(column)
                elif found := _GROUPED.fullmatch(cell):
                    grouped.add(column)
                    marks.update(".,".replace(found[1], "") if found[2] else "")  # 1,000,000
                elif not isinstance(cell, Numeral):  # that shows nothing of how texts were typed
                    marks.update(re.findall(r"([.,])\d[^.,]*$", cell))
        return marks or set(".," if whole & grouped else "")
