"""What a row or a column of whole numbers may be, other than counts."""

import itertools
import re
from collections.abc import Iterable, Sequence

from .cells import column_key, is_missing, is_number

_GROUP_WORDS = {"group", "site", "plot", "sample", "station"}
_CLUSTER_WORDS = {"species", "taxon", "taxa", "otu", "asv", "clone", "word", "term", "cluster"}
_LABEL_WORDS = _GROUP_WORDS | {"", "unnamed:0", "id", "index", "name", "year"}
_ID_WORDS = {"id", "no", "nr", "number", "code"}
_COVARIATE_WORDS = {
    *("age", "altitude", "area", "block", "date", "day", "depth", "distance", "effort"),
    *("elevation", "lat", "latitude", "length", "lon", "longitude", "month", "numotus", "ph"),
    *("rep", "replicate", "richness", "salinity", "temp", "temperature", "time", "transect"),
    *("treatment", "week", "weight"),
}
_YEARS = range(1800, 2101)
_DIGITS = re.compile(r"(\d{1,18})(?:\.0+)?", re.ASCII)


def names_groups(name: str) -> bool:
    """Whether a column of this name holds the names of groups."""
    return column_key(name) in _GROUP_WORDS


def names_clusters(name: str) -> bool:
    """Whether a column of this name holds the names of clusters."""
    return column_key(name) in _CLUSTER_WORDS


def are_labels(name: str, cells: Sequence[str]) -> bool:
    """Whether a first column labels the rows: by its name, or by running 1, 2, 3, 4, ..."""
    if column_key(name) in _LABEL_WORDS or _ends_like_an_id(name):
        return True
    return len(cells) > 3 and _integers(cells) == list(range(1, len(cells) + 1))


def is_year_column(name: str, cells: Sequence[str]) -> bool:
    """Whether a column is called ``year``, and holds years."""
    return column_key(name) == "year" and _are_years(_integers(cells))


def are_sizes(cells: Sequence[str]) -> bool:
    """Whether a column could be the sizes in a histogram: all different, with 1 and 2."""
    numbers = _integers(cells)
    return len(set(numbers)) == len(numbers) > 2 and {1, 2} <= set(numbers)


def rises(cells: Sequence[str]) -> bool:
    """Whether a column has whole numbers, each larger than the one before."""
    return bool(_integers(cells)) and _rise(_integers(cells))


def is_index(cells: Sequence[str]) -> bool:
    """Whether a column numbers the rows, from 0 or 1."""
    return any(_integers(cells) == list(range(first, first + len(cells))) for first in (0, 1))


def are_triples(columns: Sequence[Sequence[str]]) -> bool:
    """Whether three columns could be a group, a cluster and a count, in the order of the groups."""
    groups, clusters, counts = map(_integers, columns)
    if not (groups and clusters and counts) or 0 in counts:
        return False
    pairs = set(zip(groups, clusters, strict=True))
    return len(set(groups)) < len(pairs) == len(groups) > 3 and groups == sorted(groups)


def row_instead_of_counts(name: str, counts: Sequence[int]) -> str | None:
    """What a row looks like, if not like counts."""
    if column_key(name) == "year" or (len(counts) > 2 and _are_years(counts)):
        return "years"
    return "a covariate" if column_key(name) in _COVARIATE_WORDS else None


def are_measurements(cells: Sequence[str]) -> bool:
    """Whether a column has a number with a sign or a fraction, as no column of counts has."""
    finite = (cell for cell in cells if is_number(cell) and any(map(str.isdecimal, cell)))
    return any(not _DIGITS.fullmatch(cell) and not is_missing(cell) for cell in finite)


def is_header(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a first row that has numbers is surely a header, as ``species,2019,2020`` is."""
    if not below:
        return False
    has_more_than_a_count = len(first) > 2 or _are_years(_row_numbers(first))  # unlike "word 14"
    if _names_ids(first[0]) and has_more_than_a_count:
        return True
    for name, *cells in zip(first, *below, strict=True):
        if not is_number(name) and _integers(cells):
            return True
    first_numbers, *later_numbers = map(_row_numbers, [first, *below])
    later_years = any(number in _YEARS for row in later_numbers for number in row)
    is_series = len(first_numbers) > 1 and _rise(first_numbers)
    return is_series and _are_years(first_numbers) and not later_years


def may_be_header(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a first row rises, or outweighs the other rows, as numbers of samples would."""
    numbers = _row_numbers(first)
    if not numbers or not below or (len(numbers) == 1 and not _are_years(numbers)):
        return False
    return (len(numbers) > 2 and _rise(numbers)) or _outweigh(numbers, map(_row_numbers, below))


def instead_of_counts(
    name: str, cells: Sequence[str], later_columns: Iterable[Sequence[str]] | None
) -> str | None:
    """What a column looks like, if not like counts. The first also comes with the later ones.

    Among hundreds of columns some rise by chance, so only the first is taken for ids on the
    evidence of its numbers.
    """
    numbers, words = _integers(cells), _words(name)
    if _names_ids(name):
        return "ids"
    if column_key(name) in _COVARIATE_WORDS or _COVARIATE_WORDS.intersection(words[:1]):
        return "a covariate"
    if len(numbers) > 2 and _are_years(numbers):
        return "years"
    if later_columns is not None and len(numbers) > 2:
        later = list(map(_integers, later_columns))
        if (len(numbers) > 3 and _rise(numbers)) or (later and _outweigh(numbers, later)):
            return "ids"
    return None


def _words(name: str) -> list[str]:
    """The parts of ``Haul No``, ``site_id`` or ``SampleID``."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def _names_ids(name: str) -> bool:
    return column_key(name) in _LABEL_WORDS or names_clusters(name) or _ends_like_an_id(name)


def _ends_like_an_id(name: str) -> bool:
    words = _words(name)
    return len(words) > 1 and words[-1] in _ID_WORDS


def _integers(cells: Sequence[str]) -> list[int]:
    """The cells as numbers, if all are plain whole numbers; else none."""
    matches = [_DIGITS.fullmatch(cell) for cell in cells]
    numbers = [int(match[1]) for match in matches if match]
    return numbers if len(numbers) == len(cells) else []


def _row_numbers(cells: Sequence[str]) -> list[int]:
    return _integers([cell for cell in cells if is_number(cell) and not is_missing(cell)])


def _rise(numbers: Sequence[int]) -> bool:
    return all(a < b for a, b in itertools.pairwise(numbers))


def _are_years(numbers: Sequence[int]) -> bool:
    return bool(numbers) and all(number in _YEARS for number in numbers)


def _outweigh(numbers: Sequence[int], others: Iterable[Sequence[int]]) -> bool:
    """Whether the numbers all differ, and the least is ten times any of the others."""
    largest_other = max(itertools.chain.from_iterable(others), default=0)
    return len(set(numbers)) == len(numbers) and min(numbers) >= 10 * max(largest_other, 1)
