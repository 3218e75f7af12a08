"""Counts of customers by group and cluster: what every layout gives, and the long layout."""

import functools
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..guards.arguments import show
from ..guards.errors import InputError
from .cells import column_key, is_missing
from .names import ignoring, is_total, note_doubtful
from .notes import Notes, listed
from .sheets import Sheet

#: For each group, its customers in each cluster. Zeros are left out.
CountTable: TypeAlias = dict[str, Counter[str]]


@dataclass(frozen=True)
class Layout:
    """What the user says of a file: the options of ``infer``."""

    group: str | None = None
    cluster: str | None = None
    count: str | None = None
    transpose: bool = False
    header: bool | None = None
    ignore: Sequence[str] = ()
    histogram: bool | None = None
    cutoff: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        is_long = self.cluster is not None
        has_stray_count = self.count is not None and not (is_long or self.histogram)
        if has_stray_count or (is_long and self.transpose):
            raise InputError("a long table takes --cluster and perhaps --count, but no --transpose")
        if self.histogram and (is_long or self.transpose or self.group is not None):
            raise InputError("--histogram takes no --group, --cluster or --transpose")


class Counted(NamedTuple):
    """A file's counts, and in words how they were ``read``.

    A histogram has no ``table``; its ``frequencies`` say how many clusters have each size.
    """

    read: str
    table: CountTable
    frequencies: dict[int, int] | None = None


def read_long(sheet: Sheet, group: str | None, cluster: str, count: str | None) -> Counted:
    """A row for each customer, or for ``count`` of them. Without ``group`` there is one group."""
    names = [name for name in (group, cluster, count) if name is not None]
    if len(set(map(column_key, names))) < len(names):
        raise InputError("the group, the cluster and the count must be different columns")
    rows = sheet.under(names)
    places = rows.places(names)
    read = functools.lru_cache(1 << 16)(rows.numbers([places[count]] if count else []).count)
    table: CountTable = defaultdict(Counter)
    for line, cells in rows:
        owner, name = "all" if group is None else cells[places[group]], cells[places[cluster]]
        try:
            times = 1 if count is None else read(cells[places[count]], count)
        except ValueError as cause:
            raise sheet.error(line, cause) from None
        if is_missing(owner, numeric=False) or is_missing(name, numeric=False):
            sheet.notes.add("left out for a missing group or cluster", line)
            continue
        if count is not None and name in table[owner]:
            sheet.notes.add("added to an earlier row of the same group and cluster", line)
        table[str(owner)][str(name)] += times
    groups = "one group" if group is None else f"groups named by column {group}"
    customers = "one customer in each row" if count is None else f"counts in column {count}"
    words = f"a long table; {groups}; clusters named by column {cluster}; {customers}"
    return Counted(words, {owner: +row for owner, row in table.items()})


def pooled(table: CountTable) -> Counter[str]:
    """The customers of each cluster, in all groups together."""
    totals: Counter[str] = Counter()
    for row in table.values():
        totals.update(row)
    return totals


def leave_out(table: CountTable, names: Collection[str], notes: Notes) -> None:
    """Remove the groups and the clusters that have these names."""
    if not names:
        return
    clusters = pooled(table)
    for name in names:
        if name in table:
            del table[name]
        elif name in clusters:
            _remove_cluster(table, name)
        else:
            raise InputError(f"there is no group or cluster {show(name)} with counts to ignore")
    notes.add(f"left out, as asked: {listed(list(names))}")


def remove_margins(table: CountTable, notes: Notes, unnamed: Collection[str] = ()) -> list[str]:
    """Remove a group or a cluster that is the sum of the others, and is called a total.

    The names in ``unnamed`` stand for empty cells among names, which is how a spreadsheet's sum
    often looks. A sum under any other name may be chance, so it stays, with a note. The result
    names what was removed.
    """

    def is_margin(name: str, kind: str, among: int) -> bool:
        if is_total(name) or (name in unnamed and among > 2):
            notes.add(f"{name} is the sum of the {kind}s, and is left out")
            return True
        if among > 2:
            notes.add(f"{name} is counted, but is the sum of the other {kind}s: {ignoring(name)}?")
        return False

    by_cluster = pooled(table)
    customers = by_cluster.total()
    removed: list[str] = []
    if not customers:
        return removed
    for name, row in table.items():
        is_sum = 2 * row.total() == customers and row + row == by_cluster
        if is_sum and is_margin(name, "group", len(table)):
            del table[name]
            removed.append(name)
            break
    for name, size in by_cluster.items():
        is_sum = 2 * size == customers and all(2 * r[name] == r.total() for r in table.values())
        if is_sum and is_margin(name, "cluster", len(by_cluster)):
            _remove_cluster(table, name)
            removed.append(name)
            break
    return removed


def note_names(table: CountTable, notes: Notes) -> None:
    """Note the groups and the clusters whose names look like slips."""
    advice = "; --ignore NAME leaves one out"
    if len(table) > 1:
        note_doubtful(table.keys(), "group", notes, advice)
    note_doubtful(pooled(table).keys(), "cluster", notes, advice)


def _remove_cluster(table: CountTable, name: str) -> None:
    for row in table.values():
        del row[name]
