"""What a plain table may be, other than it seems. A doubt is a question, and decides nothing."""

import itertools
import re
from collections.abc import Sequence

from .cells import is_missing
from .names import is_qiime, names_clusters, names_covariate, names_groups, names_labels
from .options import Answer
from .sheets import HEADER_OR_NOT
from .wide_tables import WHOLE, WideTable


def _integers(cells: Sequence[str]) -> list[int]:
    """The cells as numbers, if all are plain whole numbers; else none."""
    numbers = [int(found[1]) for found in map(WHOLE.fullmatch, cells) if found]
    return numbers if len(numbers) == len(cells) else []


def _all_differ(numbers: Sequence[int], fewest: int = 3) -> bool:
    return len(set(numbers)) == len(numbers) >= fewest


def _are_years(cells: Sequence[str], fewest: int) -> bool:
    return len(cells) >= fewest and all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?", x) for x in cells)


def _are_ids(cells: Sequence[str], others: Sequence[Sequence[str]], fewest_rising: int) -> bool:
    """Whether the numbers all differ, and either rise or are ten times as large as the others."""
    numbers = _integers(cells)
    outweigh = (min(numbers) >= 10 * max([1, *_integers(x)]) for x in others)
    rise = numbers == sorted(numbers) and len(numbers) >= fewest_rising
    return _all_differ(numbers) and (rise or (bool(others) and all(outweigh)))


def check_header(table: WideTable) -> None:
    """Ask if a first row of numbers may be the columns' names."""
    if table.rows.has_header or table.options.header is not None:
        return
    first, *below = ([row[i] for i in table.counted] for row in table.opening)
    if _are_years(first, 1) or _are_ids(first, below, 3) or names_labels(table.opening[0][0]):
        raise table.sheet.error(table.rows.line, "this may be a header, or counts", HEADER_OR_NOT)


def rows_are_clusters(table: WideTable, other_layouts: list[Answer]) -> bool:
    """As the options say, or else the first header cell, or else a single column of counts."""
    options, is_list, ways = table.options, len(table.counted) == 1, [False, True]
    if options.states_rows or names_groups(table.corner):
        ways = [bool(options.transpose)]
    elif names_clusters(table.corner) or is_qiime(table.corner) or is_list:
        ways = [True]
    answers: list[Answer] = [{"transpose": way} for way in ways]
    may_skip_text = is_qiime(table.corner) or options.only or (options.states_rows and not is_list)
    if not table.counted:
        cause, answers = "there is no column of counts", []
    elif table.text and not may_skip_text:
        cause = f"the column {table.names[table.text[0]]} holds text"
        answers = [{"only": [table.names[table.counted[0]]]}] if is_list else answers
    elif any("histogram" in answer for answer in other_layouts):
        cause = "this may be a histogram, with the number of clusters of each size"
    elif len(ways) > 1:
        cause = "the first header cell does not say what the rows are, as site or species would"
    else:
        return ways[0]
    if other_layouts:  # a table's names stand before or after its counts, if it is wide
        answers = [] if _is_amid_counts(table) else answers[:1]
    raise table.sheet.error(table.rows.line, cause, other_layouts + answers)


def _is_amid_counts(table: WideTable) -> bool:
    return len({i < (table.label or 0) for i in table.counted}) > 1


def other_layouts(table: WideTable) -> list[Answer]:
    """The options that read the table as a histogram or as a long table, where that is likely."""
    options, names = table.options, table.names
    kept = sorted(i for i in (table.label, *table.text, *table.counted[:9]) if i is not None)
    numbers = {i: _integers(table.columns[i]) for i in kept}
    if table.is_indexed and len(kept) > 2 and numbers.get(0):
        del kept[0]
    if options.transpose is not None or options.only or not kept:
        return []
    is_numeric, first = all(numbers.values()), numbers[kept[0]]
    if len(kept) == 2 and is_numeric and options.histogram is options.group is None:
        ways: list[Answer] = [{"histogram": True}, {"histogram": True, "count": names[kept[0]]}]
        return [
            x
            for x, i in zip(ways, kept, strict=True)
            if _all_differ(numbers[i]) and 1 in numbers[i]
        ]
    naming = [names[i] for i in kept if i not in table.counted or names_labels(names[i])]
    if len(kept) == 3 and is_numeric and not _all_differ(first, 0):
        naming = [names[i] for i in kept[:2]]
    counts = [names[i] for i in kept if names[i] not in naming and numbers[i]]
    if not naming or (len(counts) > min(len(naming), 2) and not _is_amid_counts(table)):
        return []
    *groups, cluster = sorted(naming, key=lambda x: names_clusters(x) - names_groups(x))
    answer = {"group": [] if options.group else groups, "cluster": [cluster], "count": counts}
    return [{option: columns[0] for option, columns in answer.items() if columns}]


def of_columns(table: WideTable) -> dict[str, str]:
    """What some of the counted columns look like, if not like counts.

    Columns that text parts from the main block are likely to describe the rows, as that text does.
    """
    blocks = itertools.groupby(table.counted, lambda i: sum(j < i for j in table.text))
    main_block = max([{*block} for _, block in blocks], key=len)
    first, *later = table.counted
    doubts = {}
    if _are_ids(table.columns[first], [table.columns[i] for i in later], 5):
        doubts[table.names[first]] = "ids or measurements"
    for i in table.counted:
        if names_labels(table.names[i]) or _are_years(table.columns[i], 2):
            doubts[table.names[i]] = "ids or years"
        elif names_covariate(table.names[i]) or i not in main_block:
            doubts[table.names[i]] = "a covariate"
    return {} if later and len(doubts) == len(table.counted) else doubts


def of_rows(table: WideTable, names: Sequence[str]) -> dict[str, str]:
    """The same for the rows, which have these names."""
    rows = zip(names, table.opening, strict=False)
    years = [name for name, row in rows if _are_years([row[i] for i in table.counted], 3)]
    named = [name for name in names if len(table.counted) > 1 and names_covariate(name, True)]
    unnamed = [name for name in names if is_missing(name, numeric=False)]
    return dict.fromkeys(years + named, "a covariate") | dict.fromkeys(unnamed, "a missing value")
