"""What a plain table may be, other than it seems. A doubt is a question, and decides nothing."""

import itertools
import re
from collections.abc import Sequence

from .names import is_cluster_word, is_covariate_word, is_group_word, is_id_word, is_qiime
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
    if _are_years(first, 1) or _are_ids(first, below, 3) or is_id_word(table.opening[0][0]):
        raise table.sheet.error(table.rows.line, "this may be a header, or data", HEADER_OR_NOT)


def orientation(table: WideTable, other_layouts: list[Answer]) -> bool:
    """Whether the rows are clusters, once nothing suggests that the table is not a wide one.

    The options say so, or else the first header cell, or else a single column of counts.
    """
    options, is_list, ways = table.options, len(table.counted) == 1, [False, True]
    if options.states_rows or is_group_word(table.corner):
        ways = [bool(options.transpose)]
    elif is_cluster_word(table.corner) or is_list:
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
    if other_layouts:
        answers = [] if _has_names_amid_counts(table) else answers[:1]
    elif not table.rows.has_header and options.header is None and "0" not in table.opening[0]:
        answers.append({"header": True})
    if (
        table.name_column is None
        and 0 in table.counted
        and _all_differ(_integers(table.columns[0]))
    ):
        answers.append({"ignore": table.names[:1]})
    raise table.sheet.error(table.rows.line, cause, other_layouts + answers)


def _has_names_amid_counts(table: WideTable) -> bool:
    """In a wide table they stand before the counts, or after them."""
    return len({i < (table.name_column or 0) for i in table.counted}) > 1


def other_layouts(table: WideTable) -> list[Answer]:
    """The options that read the table as a histogram or as a long table, where that is likely."""
    if table.options.transpose is not None or table.options.only:
        return []
    kept = sorted(i for i in (table.name_column, *table.text, *table.counted[:9]) if i is not None)
    numbers = {table.names[i]: _integers(table.columns[i]) for i in kept}
    if table.is_indexed and len(kept) > 2 and numbers.get(table.names[0]):
        del numbers[table.names[0]]
    if len(numbers) == 2 and all(numbers.values()):
        return _as_histogram(table, numbers)
    return _as_long_table(table, numbers)


def _as_histogram(table: WideTable, numbers: dict[str, list[int]]) -> list[Answer]:
    """Sizes all differ, and start at 1 or 2. They come first, unless --count says otherwise."""
    if table.options.histogram is not None or table.options.group:
        return []
    ways: list[Answer] = [{"histogram": True}, {"histogram": True, "count": next(iter(numbers))}]
    return [
        way
        for way, x in zip(ways, numbers.values(), strict=True)
        if _all_differ(x, 2) and min(x) < 3
    ]


def _as_long_table(table: WideTable, numbers: dict[str, list[int]]) -> list[Answer]:
    """It has columns of names and few others; or three of numbers, the first with repeats."""
    counted = [table.names[i] for i in table.counted]
    naming = [name for name in numbers if name not in counted or is_id_word(name)]
    columns = list(numbers.values())
    if len(columns) == 3 and all(columns) and len(set(columns[0])) < len(columns[0]):
        naming = list(numbers)[:2]
    counts = [x for x in numbers if x not in naming and numbers[x] and not is_covariate_word(x)]
    if not naming or (len(counts) > min(len(naming), 2) and not _has_names_amid_counts(table)):
        return []
    *groups, cluster = sorted(naming, key=lambda x: (is_cluster_word(x), not is_group_word(x)))
    answer = {"group": [] if table.options.group else groups, "cluster": [cluster], "count": counts}
    return [{option: names[0] for option, names in answer.items() if names}]


def of_columns(table: WideTable, are_groups: bool) -> dict[str, str]:
    """What some of the counted columns look like, if not like counts.

    Columns that text parts from the main block are likely to describe the rows, as that text does.
    QIIME's are all samples, and so are groups that all look alike, such as Day 1, Day 2, ...
    """
    if table.corner.startswith("#") and is_qiime(table.corner):
        return {}
    blocks = itertools.groupby(table.counted, lambda i: sum(j < i for j in table.text))
    main_block = max([{*block} for _, block in blocks], key=len)
    first, *later = table.counted
    doubts = {}
    if _are_ids(table.columns[first], [table.columns[i] for i in later], 5):
        doubts[table.names[first]] = "ids or measurements"
    for i in table.counted:
        if is_id_word(table.names[i]) or _are_years(table.columns[i], 2):
            doubts[table.names[i]] = "ids or years"
        elif is_covariate_word(table.names[i]) or i not in main_block:
            doubts[table.names[i]] = "a covariate"
    return {} if are_groups and later and len(doubts) == len(table.counted) else doubts


def of_rows(table: WideTable, names: Sequence[str]) -> dict[str, str]:
    """The same for the rows, which have these names."""
    rows = zip(names, table.opening, strict=False)
    years = [name for name, row in rows if _are_years([row[i] for i in table.counted], 3)]
    named = [name for name in names if len(table.counted) > 1 and is_covariate_word(name, True)]
    unnamed = dict.fromkeys(table.unnamed, "without a name, as in a merged cell")
    return dict.fromkeys(years + named, "a covariate") | unnamed
