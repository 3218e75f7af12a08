"""Counts from a file of any layout, or a question about it."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..guards.arguments import show
from ..guards.errors import InputError
from . import doubts
from .cells import cleaned, has_numbers, is_missing
from .count_formats import Matrix, is_mothur, read_matrix, read_mothur
from .count_tables import CountTable
from .names import check_names, is_id_word, is_qiime, is_total, spellings
from .notes import Notes, listed
from .options import Answer, Options
from .sheets import Rows, Sheet
from .sources import Source
from .wide_tables import WideTable


class Counted(NamedTuple):
    """In words how a file was ``read``, and its ``counts``.

    They are a table with a row for each group, or the number of clusters of each size.
    """

    read: str
    counts: CountTable | dict[int, int]


def read_count_file(source: Source, options: Options) -> tuple[Counted, Notes]:
    """The counts in a file, and the notes on what was passed over."""
    if matrix := read_matrix(source):
        return _from_matrix(matrix, options), Notes()
    sheet = Sheet(source, options)
    rows = _rows(sheet)
    if options.cluster is not None:
        return _from_long(sheet, rows, options.cluster), sheet.notes
    if not options.histogram and is_mothur(rows):
        return _from_matrix(read_mothur(sheet, rows), options), sheet.notes
    if options.cutoff is not None:
        raise InputError(f"--cutoff is for mothur's tables, and {sheet.name} is not one")
    if not options.states_rows and any(map(is_qiime, rows.names[:1])):
        sheet.options = replace(options, transpose=True)  # as the format says
    table = WideTable(sheet, rows)
    if options.histogram:
        words, frequencies = table.histogram()
        return Counted(f"a histogram; one group; {words}", frequencies), sheet.notes
    return _from_wide(table), sheet.notes


def _rows(sheet: Sheet) -> Rows:
    """Under the header that the options name, or whose first cell says what the rows are."""
    said = sheet.options.group, sheet.options.cluster, sheet.options.count
    if names := [name for name in said if name and not name.isdecimal()]:
        return sheet.under(names)
    start = sheet.choose_start()
    if is_qiime(start.first[0]) or (is_id_word(start.first[0]) and len(start.first) > 2):
        return sheet.table(header=True)
    if [*map(has_numbers, start.below[:2])] == [False, True] and is_id_word(start.below[0][0]):
        return sheet.under([x for x in start.below[0] if x])  # the lower of two headers
    return sheet.table()


def _from_matrix(matrix: Matrix, options: Options) -> Counted:
    kind, table, transpose = matrix
    if options.cluster or options.histogram or options.only or options.group:
        raise InputError(f"the file is {kind}: it takes no option on columns but --ignore")
    if options.ignore or options.ignore_case:
        _check_ignored(options.ignore, table)
        table = table.renamed(spellings(table.rows, options)).transposed()
        table = table.renamed(spellings(table.rows, options)).transposed()
    return _oriented(kind, table, transpose if options.transpose is None else options.transpose)


def _from_wide(wide: WideTable) -> Counted:
    sheet, options, others = wide.sheet, wide.options, doubts.other_layouts(wide)
    doubts.check_header(wide)
    transpose, label = doubts.orientation(wide, others), wide.names[wide.name_column or 0]

    def rows() -> Iterator[tuple[str, Mapping[str, int]]]:
        """Rows of one name add up, once the user has named their column."""
        seen = set()
        for line, name, row in wide.read():
            if name in seen and options.group is None and name not in options.ignore:
                adding = {"group": label} | ({"transpose": True} if transpose else {})
                raise sheet.error(line, f"{show(name)} names an earlier row too", [*others, adding])
            seen.add(name)
            yield name, row

    table = CountTable.of(rows(), [wide.names[i] for i in wide.counted])
    _check_ignored([name for name in options.ignore if not wide.rows.span(name)], table)
    of_rows = doubts.of_rows(wide, table.rows)
    if options.only or (len(table.columns) == 1 and is_total(table.columns[0])):
        table = table.transposed().renamed(spellings(table.columns, options)).transposed()
    else:
        table = _checked(sheet, table.transposed(), doubts.of_columns(wide, transpose), others)
        table = table.transposed()
    kind = "a list of abundances" if transpose and len(wide.counted) == 1 else "a wide table"
    kind = "a table of OTUs (QIIME, BIOM or mothur)" if is_qiime(wide.corner) else kind
    header = "" if wide.rows.has_header else " with no header"
    named = "with no names" if wide.name_column is None else f"named by column {label}"
    return _oriented(kind + header, _checked(sheet, table, of_rows), transpose, f", {named}")


def _oriented(kind: str, table: CountTable, transpose: bool, named: str = "") -> Counted:
    row, column = ("cluster", "group") if transpose else ("group", "cluster")
    names = table.columns
    columns = listed(names) if len(names) < 5 else f"{len(names)}, from {names[0]} to {names[-1]}"
    words = f"{kind}; a row for each {row}{named}; a column for each {column} ({columns})"
    return Counted(words, table.transposed() if transpose else table)


def _from_long(sheet: Sheet, rows: Rows, cluster: str) -> Counted:
    """A row for each customer, or for ``count`` of them. Without ``group`` there is one group.

    An empty cell among the groups may be a merged one, so it is kept for a question.
    """
    group, count = sheet.options.group, sheet.options.count
    names = [name for name in (group, cluster, count) if name is not None]
    places = {name: rows.place(name) for name in names}
    if len({*places.values()}) < len(names):
        raise InputError("the group, the cluster and the count must be different columns")
    rows.use([*places.values()])
    read = functools.lru_cache(1 << 16)(rows.numbers([places[count]] if count else []).count)
    by_group: dict[str, Counter[str]] = defaultdict(Counter)
    for line, cells in rows:
        owner, name = "one" if group is None else cells[places[group]], cells[places[cluster]]
        if (owner and is_missing(owner, numeric=False)) or is_missing(name, numeric=False):
            sheet.notes.add("left out for a missing group or cluster", line)
            continue
        if count is not None and name in by_group[owner]:
            sheet.notes.add("added to an earlier row of the same group and cluster", line)
        cell = "1" if count is None else cells[places[count]]
        try:
            by_group[owner][name] += 0 if cell in sheet.options.zero else read(cell, count)
        except InputError as cause:
            raise sheet.error(line, cause) from None
    table = CountTable.of(by_group.items())
    _check_ignored(sheet.options.ignore, table)
    groups = "one group" if group is None else f"groups named by column {group}"
    customers = "one customer in each row" if count is None else f"counts in column {count}"
    return Counted(
        f"a long table; {groups}; clusters named by column {cluster}; {customers}",
        _checked(sheet, _checked(sheet, table.transposed(), {}).transposed(), {}),
    )


def _check_ignored(ignored: Sequence[str], table: CountTable) -> None:
    for name in ignored:
        if cleaned(name) not in map(cleaned, [*table.rows, *table.columns]):
            raise InputError(f"there is no column or row {show(name)} to ignore")


def _checked(
    sheet: Sheet, table: CountTable, doubtful: dict[str, str], others: Sequence[Answer] = ()
) -> CountTable:
    """The table with one row for each name, once no row is in doubt.

    A row that is called a total, and is one, leaves no doubt when the layout has been stated.
    """
    table = table.renamed(spellings(table.rows, sheet.options))
    for name in [] if sheet.options.as_is else table.margins():
        if is_total(name) and sheet.options.states_rows:
            sheet.notes.add(f"{name} is the sum of the others, and is left out")
            table = table.renamed({x: x for x in table.rows if x != name})
        else:
            doubtful[name] = "the sum of the others"
    check_names(sheet, table.rows, doubtful, others)
    return table
