"""A reference table and its formats. Format version 1 is described in ``docs/tables.md``."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any

from ..files.text import printable
from .quantities.columns import WHOLE_NUMBERS

FORMAT_VERSION = 1
#: Each column's name, with its symbol in LaTeX if it holds values.
Columns = Mapping[str, str]
#: Runs of whole rows: a row is its cells joined by commas, and a line feed.
Blocks = Iterable[str]
About = dict[str, Any]  # whatever JSON a file holds

_GREEK = ("alpha", "beta", "gamma", "kappa", "sigma", "theta", "zeta")


@dataclass(frozen=True)
class Table:
    """A reference table, as `read_table` gives it.

    Attributes
    ----------
    about
        What the values are, and the command that made them.
    rows
        Each row as text by column, so that no digit is lost.

    Examples
    --------
    >>> Table({"command": "hssm-exact table mean"}, [{"theta": "1", "n": "2", "value": "3/2"}])
    <Table: 1 rows from hssm-exact table mean>
    """

    about: About
    rows: list[dict[str, str]]

    def __repr__(self) -> str:
        return f"<Table: {len(self.rows)} rows from {self.about.get('command')}>"


def checksum(columns: Iterable[str], blocks: Blocks) -> str:
    """SHA-256 of the header and the rows, in the form of `Blocks`."""
    digest = hashlib.sha256(f"{','.join(columns)}\n".encode())
    for block in blocks:
        digest.update(block.encode())
    return digest.hexdigest()


def _rows(blocks: Blocks) -> Iterator[list[str]]:
    return (line.split(",") for block in blocks for line in block.splitlines())


def _write_csv(file: IO[str], about: About, columns: Columns, blocks: Blocks) -> None:
    # Comment lines would trip read.csv and read_csv, so the record is a cell of the first row.
    file.write(f"{','.join(columns)},about\n")
    record = '"' + json.dumps(about).replace('"', '""') + '"'
    for block in blocks:
        file.write(block.replace("\n", ",\n").replace("\n", f"{record}\n", 1))
        record = ""


def _write_json(file: IO[str], about: About, columns: Columns, blocks: Blocks) -> None:
    def bare(column: str, cell: str) -> bool:
        """Whether every JSON parser reads it exactly; pandas's does not, for a double."""
        return column in WHOLE_NUMBERS and len(cell) < 16 and cell.isdecimal()

    opening, record = "[\n", f', "about": {json.dumps(about)}'
    for cells in _rows(blocks):
        pairs = (
            f'"{c}": {x}' if bare(c, x) else f'"{c}": "{x}"'
            for c, x in zip(columns, cells, strict=True)
        )
        file.write(f"{opening}{{{', '.join(pairs)}{record}}}")
        opening, record = ",\n", ""
    file.write("\n]\n")


def _write_markdown(file: IO[str], about: About, columns: Columns, blocks: Blocks) -> None:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"

    file.write(line(columns) + line("---:" for _ in columns))
    file.writelines(map(line, _rows(blocks)))
    file.write("\n" + "".join(f"- {key}: `{_one_line(value)}`\n" for key, value in about.items()))


def _one_line(value: object) -> str:
    return printable(value).replace("`", "'")


def _symbol(column: str) -> str:
    r"""``bottom_theta`` as ``\theta_{\mathrm{bottom}}``."""

    def upright(words: list[str]) -> str:
        return r"\mathrm{" + r"\ ".join(words) + "}"

    *place, name = re.findall("[A-Za-z0-9]+", column) or ["x"]
    if place[:1] not in ([], ["top"], ["bottom"]):
        return upright([*place, name])
    letter = name if len(name) == 1 else upright([name])
    if name in _GREEK:
        letter = f"\\{name}"
    return f"{letter}_{{{upright(place)}}}" if place else letter


def _write_latex(file: IO[str], about: About, columns: Columns, blocks: Blocks) -> None:
    def typeset(cell: str) -> str:
        cell = re.sub(
            r"e\+?(-?)0*(\d+)",
            r"\\times10^{\1\2}",
            cell.replace(" ", ",").replace("x", r"\times ").replace("|", r"\mid "),
        )
        return "$" + cell.replace("Inf", r"\infty") + "$"

    file.writelines(f"% {key}: {_one_line(value)}\n" for key, value in about.items())
    header = " & ".join(f"${symbol or _symbol(column)}$" for column, symbol in columns.items())
    file.write(f"\\begin{{tabular}}{{{'r' * len(columns)}}}\n\\hline\n{header} \\\\\n\\hline\n")
    file.writelines(" & ".join(map(typeset, cells)) + " \\\\\n" for cells in _rows(blocks))
    file.write("\\hline\n\\end{tabular}\n")


WRITERS: dict[str, Callable[[IO[str], About, Columns, Blocks], None]] = {
    "csv": _write_csv,
    "json": _write_json,
    "md": _write_markdown,
    "tex": _write_latex,
}
