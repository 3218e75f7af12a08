"""Counts from a file, whose format is told by its content.

The field's own formats are read here: mothur, BIOM, Matrix Market, UCI and LDA-C. Each but Matrix
Market says which way round it is.
"""

import io
import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..guards.arguments import read_integer, show
from ..guards.budget import limit_memory
from ..guards.errors import InputError
from .cells import column_key
from .count_tables import (
    Counted,
    CountTable,
    Layout,
    leave_out,
    note_names,
    read_long,
    remove_margins,
)
from .formats import error_at
from .headers import filled
from .notes import Notes, listed
from .sheets import Rows, Sheet
from .sources import HDF5, LARGEST_HELD, ZIP, PathLike, Source, as_damage
from .wide_tables import read_histogram, read_wide

_MATRIX_MARKET = re.compile(r"\s*%%?MatrixMarket", re.IGNORECASE)
_UCI = re.compile(r"\s*(\d+) *\n\s*(\d+) *\n\s*(\d+) *\n\s*(?=\d+[ \t]+\d+[ \t]+\d)")
_LDA_C = re.compile(r"(?:\s*0 *\n)*\s*\d+[ \t]+\d+:\d")
_CUTOFF = re.compile(r"unique|\d\.\d+")
_LARGEST_IN_A_DOUBLE = 2**53
_BYTES_FOR_AN_ENTRY = 300  # a group, a cluster or a cell, in dictionaries


def read_count_file(path: PathLike, layout: Layout) -> tuple[Counted, Notes]:
    """The counts in a file of any format, and the notes on what was passed over or assumed."""
    notes = Notes()
    with Source.open(path, LARGEST_HELD) as source:
        counted = _read_matrix(source, layout, notes)
        if counted is None:
            counted = _read_sheet(Sheet(source, layout.encoding, notes), layout)
    if not any(counted.table.values()) and not counted.frequencies:
        raise InputError(f"{source.name} counts no customers")
    note_names(counted.table, notes)
    return counted, notes


def _read_sheet(sheet: Sheet, layout: Layout) -> Counted:
    if layout.cluster is None and not layout.histogram and (rows := _mothur_rows(sheet)):
        counted = _read_mothur(sheet, rows, layout.cutoff)
        leave_out(counted.table, layout.ignore, sheet.notes)
        return counted
    if layout.cutoff is not None:
        raise InputError(f"--cutoff is for mothur's tables, and {sheet.name} is not one")
    if layout.histogram:
        return read_histogram(sheet, layout)
    if layout.cluster is None:
        return read_wide(sheet, layout)
    counted = read_long(sheet, layout.group, layout.cluster, layout.count)
    leave_out(counted.table, layout.ignore, sheet.notes)
    remove_margins(counted.table, sheet.notes)
    return counted


def _read_matrix(source: Source, layout: Layout, notes: Notes) -> Counted | None:
    """The counts, if the file is in a format that has no columns to choose from."""
    if source.head.startswith(ZIP):
        return None
    if source.head.startswith(HDF5):
        counted = _read_binary_biom(source)
    else:
        text = source.text(source.encoding(layout.encoding, notes)).read().lstrip("\ufeff")
        if _MATRIX_MARKET.match(text):
            counted = _read_matrix_market(source.name, text.lstrip(), layout.transpose)
        elif sizes := _UCI.match(text):
            counted = _read_uci(source.name, text, sizes)
        elif _LDA_C.match(text):
            counted = _read_lda_c(source.name, text)
        elif text.lstrip().startswith("{") and '"matrix_type"' in text:
            counted = _read_json_biom(source.name, text)
        else:
            return None
    if layout.group or layout.cluster or layout.histogram or layout.cutoff:
        kind = counted.read.partition(";")[0]
        raise InputError(f"{source.name} is {kind}: it takes no option on columns but --ignore")
    leave_out(counted.table, layout.ignore, notes)
    return counted


def _is_mothur_header(cells: list[str]) -> bool:
    keys = [column_key(cell) for cell in cells[:3]]
    return len(cells) > 2 and keys[:2] == ["label", "group"] and keys[2].startswith("num")


def _mothur_rows(sheet: Sheet) -> Rows | None:
    """Rows of a cutoff, a group, a number of OTUs and their counts. Old files have no header."""

    def is_first(cells: list[str]) -> bool:
        cells = filled(cells)
        is_row = len(cells) > 3 and _CUTOFF.fullmatch(cells[0]) and cells[2] == str(len(cells) - 3)
        return bool(is_row) or _is_mothur_header(cells)

    return sheet.starting_with(is_first, header=False, ragged=True)


def _read_mothur(sheet: Sheet, rows: Rows, cutoff: str | None) -> Counted:
    """Each cutoff clusters the same reads anew, so one must be chosen."""
    cutoffs = list(dict.fromkeys(cells[0] for _, cells in rows if not _is_mothur_header(cells)))
    if not cutoffs:
        raise InputError(f"{sheet.name} has a header but no rows")
    if cutoff is None and len(cutoffs) == 1:
        cutoff = cutoffs[0]
    if cutoff not in cutoffs:
        raise InputError(
            f"{sheet.name} is a mothur table with the cutoffs {listed(cutoffs)}; choose one, as "
            f"in --cutoff {cutoffs[0]}"
        )
    table: CountTable = {}
    otus: list[str] = []
    for line, cells in rows:
        if _is_mothur_header(cells):
            otus = cells[3:]
        elif cells[0] == cutoff:
            try:
                group, row = _mothur_row(filled(cells), otus)
            except InputError as cause:
                raise sheet.error(line, cause) from None
            if group in table:
                raise sheet.error(line, f"{show(group)} names an earlier row too")
            table[group] = row
    words = "a row for each group, named by the second column; from the fourth, one for each OTU"
    return Counted(f"a mothur table at the cutoff {cutoff}; {words}", table)


def _mothur_row(cells: list[str], otus: list[str]) -> tuple[str, Counter[str]]:
    if len(cells) < 3 or cells[2] != str(len(cells) - 3):
        raise InputError("the third cell of a row must be the number of counts after it")
    row: Counter[str] = Counter()
    for i, cell in enumerate(cells[3:]):
        if cell != "0":
            otu = otus[i] if i < len(otus) else f"OTU {i + 1}"
            row[otu] += read_integer(cell, f"the count of {cells[1]} in column {otu}")
    return str(cells[1]), +row


def _read_lda_c(name: str, text: str) -> Counted:
    """A line for each document: its number of distinct words, and ``word:count`` for each."""
    table: CountTable = {}
    for line, content in enumerate(text.split("\n"), 1):
        if not content.strip():
            continue
        declared, *pairs = content.split()
        row: Counter[str] = Counter()
        try:
            if declared != str(len(pairs)):
                raise InputError(f"{show(declared)} words are declared, but {len(pairs)} follow")
            for pair in pairs:
                word, _, count = pair.partition(":")
                row[word] += read_integer(count, f"the count of word {word}")
        except InputError as cause:
            raise error_at(name, line, cause) from None
        table[f"document {len(table) + 1}"] = +row
    return Counted("an LDA-C corpus; a line for each group; its words are the clusters", table)


def _read_uci(name: str, text: str, sizes: re.Match[str]) -> Counted:
    """Matrix Market's entries, under three lines for the documents, the words and the entries."""
    banner = "%%MatrixMarket matrix coordinate real general"
    # A comment keeps the lines' numbers for scipy's errors.
    matrix = _matrix(name, f"{banner}\n%\n{' '.join(sizes.groups())}\n{text[sizes.end() :]}")
    table = _table(name, matrix, *_numbered(matrix, "document", "word"))
    return Counted("a UCI bag of words; documents are groups, and words are clusters", table)


def _read_matrix_market(name: str, text: str, transpose: bool) -> Counted:
    banner, _, body = text.partition("\n")
    # As an integer, scipy may read 2.5 as 2.
    matrix = _matrix(name, re.sub("(?i)(unsigned-)?integer", "real", banner) + "\n" + body)
    group, cluster = ("column", "row") if transpose else ("row", "column")
    if transpose:
        matrix = matrix.T
    table = _table(name, matrix, *_numbered(matrix, group, cluster))
    words = f"a {group} for each group; a {cluster} for each cluster (--transpose swaps them)"
    return Counted(f"a Matrix Market file; {words}", table)


def _matrix(name: str, text: str) -> Any:
    import scipy.io
    import scipy.sparse

    content = text.encode() + b"\n"
    with as_damage(f"{name} is cut or damaged"):
        height, width, entries = scipy.io.mminfo(io.BytesIO(content))[:3]
        _afford_table(name, height + width + entries)
        return scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content)))


def _afford_table(name: str, entries: int) -> None:
    limit_memory(f"the table in {name}", _BYTES_FOR_AN_ENTRY * entries)


def _numbered(matrix: Any, group: str, cluster: str) -> tuple[list[str], list[str]]:
    height, width = matrix.shape
    return [f"{group} {i + 1}" for i in range(height)], [f"{cluster} {j + 1}" for j in range(width)]


def _read_json_biom(name: str, text: str) -> Counted:
    """Version 1 of BIOM."""
    import scipy.sparse

    with as_damage(f"{name} is not a whole BIOM table"):
        biom = json.loads(text)
        features, samples = ([item["id"] for item in biom[axis]] for axis in ("rows", "columns"))
        entries = biom["data"]
        if biom["matrix_type"] == "sparse":
            rows, columns, counts = ([entry[i] for entry in entries] for i in range(3))
            entries = counts, (rows, columns)
        matrix = scipy.sparse.coo_array(entries, shape=(len(features), len(samples)), dtype=float)
    return _from_biom(name, matrix, samples, features)


def _read_binary_biom(source: Source) -> Counted:
    """Version 2 of BIOM, which is HDF5."""
    try:
        import biom
        import h5py
    except ImportError:
        raise InputError(
            f'{source.name} is an HDF5 file; to read BIOM, pip install ".[biom]" in the checkout'
        ) from None
    with as_damage(f"{source.name} is HDF5, but not a whole BIOM table"):
        file = h5py.File(io.BytesIO(source.binary().read()))
        _afford_table(source.name, int(sum(file.attrs["shape"]) + file.attrs["nnz"]))
        table = biom.Table.from_hdf5(file)
    return _from_biom(source.name, table.matrix_data, table.ids("sample"), table.ids("observation"))


def _from_biom(name: str, matrix: Any, samples: Sequence[str], features: Sequence[str]) -> Counted:
    table = _table(name, matrix.T, list(map(str, samples)), list(map(str, features)))
    return Counted("a BIOM table; samples are groups, and observations are clusters", table)


def _table(name: str, matrix: Any, groups: list[str], clusters: list[str]) -> CountTable:
    """From a sparse matrix of doubles, with a row for each group."""
    for names in (groups, clusters):
        if len(set(names)) < len(names):
            raise InputError(f"{name} has the id {show(Counter(names).most_common(1)[0][0])} twice")
    table: CountTable = {group: Counter() for group in groups}
    entries = matrix.tocoo()
    for i, j, count in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
        if isinstance(count, complex) or not 0 <= count < _LARGEST_IN_A_DOUBLE or count % 1:
            cell = f"the count of {groups[i]} and {clusters[j]}"
            raise InputError(f"{name}: {cell} must be a whole number from 0 up, got {count}")
        if count:
            table[groups[i]][clusters[j]] += int(count)
    return table
