"""The field's own formats: BIOM and QIIME 2, Matrix Market, UCI, LDA-C and mothur.

Each says what its rows are, so it raises no doubts.
"""

import io
import itertools
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..guards.arguments import show
from ..guards.budget import limit_memory
from ..guards.errors import InputError
from .cells import Numbers, column_key, is_number
from .count_tables import CountTable
from .headers import filled
from .notes import listed
from .options import Question
from .sheets import Rows, Sheet
from .sources import ZIP, Source, as_damage, check_size

_HDF5 = b"\x89HDF"
_MATRIX_MARKET = re.compile(r"\s*%%?MatrixMarket(.*)", re.IGNORECASE)
_UCI = re.compile(r"\s*(\d+) *\n\s*(\d+) *\n\s*(\d+) *\n(?=\s*\d+[ \t]+\d+[ \t]+\d)")
_LDA_C = re.compile(r"(?:\s*0 *\n)*\s*\d+[ \t]+\d+:\d")
_NOT_ENTRIES = re.compile(
    r"^(?!%|(?:[ \t]*+[+-]?[\d.]\d*+\.?\d*+(?:e[+-]?\d++)?(?!\S)){0,3}[ \t]*$).+", re.M | re.A
)
_BIOM_KEYS = ("rows", "columns", "data")
_BYTES_FOR_AN_ENTRY = 300
_count = Numbers(delimiter=" ").count


class Matrix(NamedTuple):
    """A table as its file has it, its ``kind`` in words, and whether it must be transposed."""

    kind: str
    table: CountTable
    rows_are_clusters: bool = False


def read_matrix(source: Source) -> Matrix | None:
    """The counts, if the file is in a format that has no columns to choose from."""
    name = source.name
    if source.head.startswith(_HDF5):
        return _binary_biom(name, source.binary().read())
    if source.head.startswith(ZIP):
        with as_damage(f"{name} is not a text file or a whole workbook"):
            archive = zipfile.ZipFile(source.binary())
            for part in archive.infolist():
                if re.fullmatch(r"[^/]+/data/[^/]+\.biom", part.filename):
                    check_size(name, part.file_size, source.largest)
                    return _binary_biom(name, archive.read(part))
        return None
    opening = "".join(line[:999] for line in itertools.islice(source.lines(), 50))
    if _LDA_C.match(opening):
        return Matrix("an LDA-C corpus", CountTable.of(_documents(source)))
    if not (_MATRIX_MARKET.match(opening) or _UCI.match(opening) or re.match(r"\s*{", opening)):
        return None
    text = "".join(source.lines())
    if banner := _MATRIX_MARKET.match(text):
        table = _entries(name, text, banner.end(), f"{banner[1].lower()}\n", "row", "column")
        return Matrix("a Matrix Market file", table)
    if sizes := _UCI.match(text):
        banner_and_sizes = f" matrix coordinate real general\n{' '.join(sizes.groups())}\n"
        table = _entries(name, text, sizes.end(), banner_and_sizes, "document", "word")
        return Matrix("a UCI bag of words", table)
    return _json_biom(name, text) if all(f'"{key}"' in text for key in _BIOM_KEYS) else None


def _documents(source: Source) -> Iterator[tuple[str, Counter[str]]]:
    """A line for each: the number of different words, and ``word:count`` for each of those."""
    lines = ((line, words) for line, x in enumerate(source.lines(), 1) if (words := x.split()))
    for document, (line, (declared, *pairs)) in enumerate(lines, 1):
        place, row = f"{source.name}, line {line}:", Counter[str]()
        if declared != str(len(pairs)):
            raise InputError(
                f"{place} {show(declared)} words are declared, but {len(pairs)} follow"
            )
        for pair in pairs:
            word, _, count = pair.partition(":")
            row[word] += _whole(count, f"{place} the count of word {word}")
        yield f"document {document}", row


def _whole(cell: str, name: str) -> int:
    try:
        return _count(cell, name)
    except Question as question:  # these formats have no thousands separators
        raise InputError(question.cause) from None


def _entries(name: str, text: str, start: int, head: str, row: str, column: str) -> CountTable:
    """Matrix Market's entries, from ``start`` on, under the rest of a banner.

    scipy reads a number up to its first strange character, and as an integer reads 2.5 as 2. So
    the lines are checked first, and all numbers are read as reals.
    """
    import scipy.io
    import scipy.sparse

    body = text[start:].lower().replace("d", "e")  # Fortran's exponent
    if fault := _NOT_ENTRIES.search(body):
        line = text.count("\n", 0, start + fault.start()) + 1
        raise InputError(f"{name}, line {line}: an entry must be up to three plain numbers")
    head = re.sub("(unsigned-)?integer", "real", head)
    content = f"%%MatrixMarket{head}{body.lstrip()}\n".encode()
    with as_damage(f"{name} is cut or damaged"):
        height, width, entries = scipy.io.mminfo(io.BytesIO(content))[:3]
        limit_memory(f"the table in {name}", _BYTES_FOR_AN_ENTRY * (height + width + entries))
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content)))
    rows, columns = (
        [f"{x} {i + 1}" for i in range(n)] for x, n in ((row, height), (column, width))
    )
    return _table(name, matrix, rows, columns)


def _json_biom(name: str, text: str) -> Matrix:
    """Version 1 of BIOM. A writer that leaves out the matrix's type gives a sparse one."""
    import scipy.sparse

    with as_damage(f"{name} is not a whole BIOM table"):
        biom = json.loads(text)
        rows, columns = ([item["id"] for item in biom[axis]] for axis in ("rows", "columns"))
        entries, shape = np.array(biom["data"], float), (len(rows), len(columns))
        if "matrix_type" not in biom and entries.shape == shape and len(columns) == 3:
            raise InputError(f"{name} needs a matrix_type: its data may be dense or sparse")
        if biom.get("matrix_type", "dense" if entries.shape == shape else "sparse") == "sparse":
            i, j, cells = entries.T
            entries = cells, (i.astype(int), j.astype(int))  # type: ignore[assignment]
        matrix = scipy.sparse.coo_array(entries, shape=shape)
    return Matrix("a BIOM table", _table(name, matrix, rows, columns), rows_are_clusters=True)


def _binary_biom(name: str, content: bytes) -> Matrix:
    """Version 2 of BIOM, which is HDF5. An artifact of QIIME 2 is a zip archive around one."""
    with as_damage(f'{name} is HDF5; to read BIOM, pip install ".[biom]" in the checkout'):
        import biom
        import h5py
    with as_damage(f"{name} is HDF5, but not a whole BIOM table"):
        file = h5py.File(io.BytesIO(content))
        entries = int(sum(file.attrs["shape"]) + file.attrs["nnz"])
        limit_memory(f"the table in {name}", _BYTES_FOR_AN_ENTRY * entries)
        found = biom.Table.from_hdf5(file)
    table = _table(name, found.matrix_data.tocoo(), found.ids("observation"), found.ids("sample"))
    return Matrix("a BIOM table", table, rows_are_clusters=True)


def _table(name: str, matrix: Any, rows: Sequence[object], columns: Sequence[object]) -> CountTable:
    """From a sparse matrix of doubles, which hold every whole number below 2^53."""
    for ids in (rows, columns):
        if len(set(ids)) < len(ids):
            raise InputError(f"{name} has the id {show(Counter(ids).most_common(1)[0][0])} twice")
    i, j, cells = matrix.row, matrix.col, matrix.data
    is_wrong = (cells != abs(cells).round()) | (abs(cells).cumsum() >= 2**53)
    if is_wrong.any():
        c = is_wrong.argmax()
        raise InputError(
            f"{name}: the count of {rows[i[c]]} and {columns[j[c]]} must be a whole number from 0 "
            f"up, and the counts must sum to less than 2**53; got {cells[c]}"
        )
    return CountTable([*map(str, rows)], [*map(str, columns)], i, j, cells.astype(np.int64))


def is_mothur(rows: Rows) -> bool:
    """Each row has a cutoff, a group, a number of OTUs and their counts. Old ones lack a header."""

    def is_row(cells: list[str]) -> bool:
        is_level = cells[0].isdecimal() and not all(map(is_number, cells[:2]))
        has_cutoff = is_level or re.fullmatch(r"unique|\d\.\d+", cells[0])
        return bool(has_cutoff) and len(cells) > 3 and cells[2] == str(len(filled(cells)) - 3)

    if rows.has_header:
        return _is_mothur_header(rows.names)
    return all(map(is_row, rows.opening(ragged=True)))


def _is_mothur_header(cells: list[str]) -> bool:
    return ",".join(map(column_key, cells[:3])).startswith("label,group,num")


def read_mothur(sheet: Sheet, rows: Rows) -> Matrix:
    """Each cutoff clusters the same reads anew, so one must be chosen."""
    otus, cutoffs = rows.names[3:], dict[str, dict[str, dict[str, int]]]()
    chosen = sheet.options.cutoff
    for line, cells in rows.lines(ragged=True):
        if _is_mothur_header(cells):
            otus = cells[3:]
            continue
        table, cells = cutoffs.setdefault(cells[0], {}), filled(cells)
        if cells[0] != (chosen or next(iter(cutoffs))):
            continue
        if cells[2:3] != [str(len(cells) - 3)]:
            raise sheet.error(line, "the third cell of a row must be the number of counts after it")
        if cells[1] in table:
            raise sheet.error(line, f"{show(cells[1])} names an earlier row too")
        otus += [""] * (len(cells) - len(otus))
        table[cells[1]] = {
            otus[j] or f"OTU {j + 1}": _whole(cell, f"{sheet.name}, line {line}: a count")
            for j, cell in enumerate(cells[3:])
            if cell != "0"
        }
    if chosen is None and len(cutoffs) == 1:
        [chosen] = cutoffs
    if chosen not in cutoffs:
        cause = f"{sheet.name} is a mothur table with the cutoffs {listed([*cutoffs])}"
        raise Question(cause, ({"cutoff": cutoff} for cutoff in cutoffs))
    return Matrix(f"a mothur table at the cutoff {chosen}", CountTable.of(cutoffs[chosen].items()))
