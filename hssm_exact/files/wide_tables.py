"""Wide tables of counts, lists of abundances and histograms.

One rule picks the counts: every column is counted, unless it holds text, labels the rows, or is
ignored. What is counted and yet looks like something else gets a note that names the option.
"""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ..guards.arguments import show
from ..guards.errors import InputError
from . import lookalikes
from .cells import column_key, is_missing, is_number
from .count_tables import Counted, CountTable, Layout, remove_margins
from .names import ignoring
from .notes import listed
from .sheets import Rows, Sheet

_ROWS_PEEKED = 50
_COLUMNS_NAMED = 4
_QIIME_IDS = ("otuid", "featureid", "asvid", "zotuid", "representativesequence")
_LINEAGES = ("taxonomy", "consensuslineage")


def read_wide(sheet: Sheet, layout: Layout) -> Counted:
    """A row for each group and a column for each cluster, or the other way round."""
    qiime_rows = sheet.starting_with(_is_qiime_header)
    if qiime_rows is not None:
        table = _Table(sheet, qiime_rows, layout.ignore)
        ids = table.place(layout.group) if layout.group else 0
        rows_are_clusters = layout.transpose or layout.group is None
        return table.counted(ids, "a table of OTUs (QIIME, BIOM or mothur)", rows_are_clusters)
    table = _Table(sheet, _plain_rows(sheet, layout), layout.ignore)
    label = table.place(layout.group) if layout.group else table.label_column()
    if layout.histogram is None and layout.group is None:
        table.check_for_histogram()
    table.check_for_long_table(label)
    label_name = "" if label is None else table.names[label]
    names_groups = bool(layout.group) or lookalikes.names_groups(label_name)
    if len(table.counted_columns(label)) == 1 and not names_groups:
        return table.counted(label, "a list of abundances", rows_are_clusters=True)
    if layout.transpose and lookalikes.names_groups(label_name):
        sheet.notes.add(f"each {label_name} is taken for a cluster; else leave out --transpose")
    if not layout.transpose and lookalikes.names_clusters(label_name):
        sheet.notes.add(f"each {label_name} is taken for a group; else give --transpose")
    return table.counted(label, "a wide table", rows_are_clusters=layout.transpose)


def read_histogram(sheet: Sheet, layout: Layout) -> Counted:
    """Two columns: a size, and the number of clusters that have it."""
    table = _Table(sheet, sheet.table(layout.header), layout.ignore)
    columns = table.counted_columns(None)
    if len(columns) == 3 and table.has_row_names:
        columns = columns[1:]
    if len(columns) != 2:
        raise InputError(
            f"a histogram has two columns of numbers, sizes and their frequencies, but "
            f"{sheet.name} has {len(columns)}"
        )
    if layout.count is not None and table.place(layout.count) == columns[0]:
        columns.reverse()
    elif not table.may_be_sizes(columns[0]) and table.may_be_sizes(columns[1]):
        first = table.names[columns[0]]
        sheet.notes.add(f"if column {first} has the numbers of clusters, give --count {first}")
    size_name, frequency_name = (table.names[i] for i in columns)
    frequencies: dict[int, int] = {}
    for line, _, row in table.read(columns, None):
        size = row[size_name]
        if size in frequencies:
            raise sheet.error(
                line, f"the size {size} has an earlier row too; --count names the other column"
            )
        if size == 0:
            sheet.notes.add("clusters of size 0 were not seen, and are left out", line)
        elif row[frequency_name]:
            frequencies[size] = row[frequency_name]
    words = f"sizes in column {size_name}; clusters of each size in column {frequency_name}"
    return Counted(f"a histogram; one group; {words}", {}, frequencies)


def _is_qiime_header(cells: list[str]) -> bool:
    return len(cells) > 1 and column_key(cells[0]) in _QIIME_IDS


def _plain_rows(sheet: Sheet, layout: Layout) -> Rows:
    """The rows, under a header that may have numbers for names."""
    if layout.group is not None:
        return sheet.under([layout.group])
    rows = sheet.table(layout.header)
    if rows.has_header or layout.header is not None:
        return rows
    first, *below = _opening(rows)
    if lookalikes.is_header(first, below):
        sheet.notes.add(f"line {rows.line} is taken for a header; else give --no-header")
        return sheet.table(header=True)
    if lookalikes.may_be_header(first, below):
        sheet.notes.add(f"line {rows.line} is counted, but looks like a header: --header?")
    return rows


def _opening(rows: Rows) -> list[list[str]]:
    return [cells for _, cells in itertools.islice(rows, _ROWS_PEEKED)]


class _Table:
    """Rows, and what their opening shows of each column. A column with no name has its number."""

    def __init__(self, sheet: Sheet, rows: Rows, ignore: Sequence[str]) -> None:
        self._sheet, self.rows = sheet, rows
        self.names = [str(name or i + 1) for i, name in enumerate(rows.names)]
        self._columns = list(zip(*_opening(rows), strict=True))
        self._text = [i for i in range(len(self.names)) if self._holds_text(i)]
        places = {name: self._places(name) for name in ignore}
        self._ignored = {i for found in places.values() for i in found}
        self._ignored_rows = [name for name, found in places.items() if not found]
        self._unnamed_rows: list[str] = []
        #: Whether the first column has no name above it, as R's row names and pandas' index have.
        self.has_row_names = rows.has_header and column_key(rows.names[0]) in ("", "unnamed:0")

    def _holds_text(self, i: int) -> bool:
        values = [cell for cell in self._columns[i] if not is_missing(cell)]
        if not values:
            return column_key(self.names[i]) in _LINEAGES
        return 2 * sum(map(is_number, values)) < len(values)  # a word may be 1999

    def _places(self, name: str) -> list[int]:
        """The columns that a name stands for, or a range such as ``depth..salinity``."""
        if name in self.names:
            return [i for i, other in enumerate(self.names) if other == name]
        for dots in re.finditer(r"(?=\.\.)", name):
            first, last = name[: dots.start()], name[dots.start() + 2 :]
            if first in self.names and last in self.names:
                low, high = sorted([self.names.index(first), self.names.index(last)])
                return list(range(low, high + 1))
        return [i for i, other in enumerate(self.names) if column_key(other) == column_key(name)]

    def place(self, name: str) -> int:
        """Where the column of this name is."""
        places = self._places(name)
        if not places:
            raise self._sheet.error(self.rows.line, f"no column {name}")
        return places[0]

    def label_column(self) -> int | None:
        """The first column, if it is one of labels; else the first that holds text."""
        if self.rows.has_header and len(self.names) > 1 and 0 not in self._ignored:
            name = self.rows.names[0]
            if lookalikes.are_labels(name, self._columns[0]):
                if name and 0 not in self._text:
                    remark = f"the column {name} is taken for the rows' names, not for counts"
                    self._sheet.notes.add(remark)
                return 0
        return next((i for i in self._text if i not in self._ignored), None)

    def counted_columns(self, label: int | None) -> list[int]:
        """All but the labels, text, a column of years that is called so, and what is ignored."""
        left_out = {label, *self._text, *self._ignored}
        if self.has_row_names and label is not None:
            left_out.add(0)
        return [
            i
            for i, name in enumerate(self.names)
            if i not in left_out and not lookalikes.is_year_column(name, self._columns[i])
        ]

    def may_be_sizes(self, i: int) -> bool:
        """Whether a column could be the sizes of a histogram."""
        return lookalikes.are_sizes(self._columns[i])

    def check_for_histogram(self) -> None:
        """Ask, if the table is just like a histogram; else a note is enough."""
        columns = self.counted_columns(None)
        if self.has_row_names and 0 in columns and lookalikes.is_index(self._columns[0]):
            columns = columns[1:]
        if len(columns) != 2 or self._text or not any(map(self.may_be_sizes, columns)):
            return
        first = self._columns[columns[0]]
        is_bare = len(self.names) == 2 and not self.rows.has_header
        if is_bare and len(first) > 3 and self.may_be_sizes(0) and lookalikes.rises(first):
            raise InputError(
                f"{self._sheet.name} looks like a histogram, with the number of clusters of each "
                "size; say whether it is, with --histogram or --no-histogram"
            )
        self._sheet.notes.add("this may be the number of clusters of each size: --histogram?")

    def check_for_long_table(self, label: int | None) -> None:
        """Note a table that may have a row for each group and cluster."""
        columns = self.counted_columns(label)
        has_more_names = any(i != label and i not in self._ignored for i in self._text)
        triples = len(columns) == 3 and lookalikes.are_triples([self._columns[i] for i in columns])
        if triples or (len(columns) == 1 and has_more_names):
            options = "--group, --cluster and --count"
            self._sheet.notes.add(f"this may be a long table: name its columns with {options}?")

    def counted(self, label: int | None, kind: str, rows_are_clusters: bool) -> Counted:
        """The counts by group, and the words for how they were read."""
        columns = self.counted_columns(label)
        names = [self.names[i] for i in columns]
        table: CountTable = {name: Counter() for name in names} if rows_are_clusters else {}
        for _, row_name, row in self.read(columns, label):
            if len(columns) > 1:
                looks = lookalikes.row_instead_of_counts(row_name, [row[name] for name in names])
                self._note_lookalike("row", row_name, looks)
            if rows_are_clusters:
                for column_name, count in row.items():
                    table[column_name][row_name] = count
            else:
                table[row_name] = row
        self._note_lookalike_columns(columns)
        margins = remove_margins(table, self._sheet.notes, set(self._unnamed_rows))
        names = [name for name in names if name not in margins]
        row_kind, column_kind = ("cluster", "group") if rows_are_clusters else ("group", "cluster")
        named = "with no names" if label is None else f"named by column {self.names[label]}"
        counted = listed(names)
        if len(names) > _COLUMNS_NAMED:
            counted = f"{len(names)}, from {names[0]} to {names[-1]}"
        if not self.rows.has_header:
            kind += " with no header"
        words = f"{kind}; a row for each {row_kind}, {named}; a column for each {column_kind}"
        return Counted(f"{words} ({counted})", table)

    def read(
        self, columns: list[int], label: int | None
    ) -> Iterator[tuple[int, str, Counter[str]]]:
        """Each row's line, its name, and its counts other than 0."""
        if not columns:
            raise InputError(
                f"{self._sheet.name} has no column of counts; for a long table, give --cluster"
            )
        self.rows.use(columns if label is None else [label, *columns])
        for name, times in Counter(self.names[i] for i in columns).items():
            if times > 1:
                raise self._sheet.error(self.rows.line, f"there is more than one column {name}")
        numbers = self.rows.numbers(columns)
        read_count = functools.lru_cache(1 << 16, typed=True)(numbers.count)
        for line, name, cells in self._named_rows(label):
            row: Counter[str] = Counter()
            for i in columns:
                try:
                    if cells[i] != "0":
                        row[self.names[i]] = read_count(cells[i], "the count")
                except InputError as error:
                    cell = f"the count of {name} in column {self.names[i]}"
                    cause = str(error).replace("the count", cell, 1) + self._advice(columns, i)
                    raise self._sheet.error(line, cause) from None
            yield line, name, +row

    def _named_rows(self, label: int | None) -> Iterator[tuple[int, str, list[str]]]:
        """The rows that are not ignored. One with no name is called by its position."""
        seen: set[str] = set()
        for position, (line, cells) in enumerate(self.rows, 1):
            name = "" if label is None else str(cells[label])
            if not name:
                name = f"row {position}"
                if label is not None:
                    self._unnamed_rows.append(name)
            if name in seen and name not in self._ignored_rows:
                cause = f"{show(name)} names an earlier row too; for a long table, give --cluster"
                raise self._sheet.error(line, cause)
            seen.add(name)
            if name in self._ignored_rows:
                self._sheet.notes.add("rows left out, as asked", line)
            else:
                yield line, name, cells
        for name in self._ignored_rows:
            if name not in seen:
                raise InputError(f"{self._sheet.name} has no column or row {show(name)} to ignore")

    def _advice(self, columns: list[int], faulty: int) -> str:
        """The option that leaves out the columns of measurements, if some others hold counts."""
        if "" in self._columns[faulty] and all(x.isdecimal() for x in self._columns[faulty] if x):
            return "; if an empty cell means none, write 0 there"
        measured = [i for i in columns if lookalikes.are_measurements(self._columns[i])]
        if faulty not in measured or len(measured) > len(columns) - 2:
            return ""
        names = [self.names[i] for i in measured]
        is_block = len(measured) > 1 and measured[-1] - measured[0] < 2 * len(measured)
        if is_block:
            names = [f"{names[0]}..{names[-1]}"]
        return f"; to leave out columns that are not counts, give {ignoring(*names)}"

    def _note_lookalike_columns(self, columns: list[int]) -> None:
        for i in columns:
            others = (self._columns[j] for j in columns if j != i)
            name, later_columns = self.names[i], others if i == columns[0] else None
            looks = lookalikes.instead_of_counts(name, self._columns[i], later_columns)
            self._note_lookalike("column", name, looks)

    def _note_lookalike(self, kind: str, name: str, looks: str | None) -> None:
        if looks:
            remark = f"the {kind} {name} is counted, but looks like {looks}"
            self._sheet.notes.add(f"{remark}: {ignoring(name)}?")
