"""The data of ``hssm-exact infer``: how its file was read, or the readings that would work."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.count_files import read_count_file
from ..files.notes import listed
from ..files.options import Answer, Options, Question
from ..files.sources import Source
from ..guards.errors import InputError
from ..partitions.table import Counts, read_counts

_LARGEST_NAMED = 3
_MOST_ANSWERS, _MOST_TRIALS = 6, 40
_LARGEST_TRIED = 16 << 20  # in bytes; each trial reads the whole file


class Data(NamedTuple):
    """The counts and, if they come from a file, how it was ``read``."""

    counts: Counts
    read: str | None = None
    notes: Sequence[str] = ()

    def to_dict(self) -> dict[str, object]:
        """As plain data, without the notes."""
        return {
            "read": self.read,
            "groups": len(self.counts.by_group),
            "clusters": self.counts.clusters,
            "customers": sum(self.counts.by_group),
        }

    def lines(self) -> Iterator[str]:
        """As text."""
        if self.read:
            yield f"read: {self.read}"
        yield from (f"note: {note}" for note in self.notes)
        yield f"data: {self.sizes()}"

    def sizes(self) -> str:
        """The numbers of groups, clusters and customers, in words."""
        found = self.to_dict()
        return ", ".join(f"{x} {found[x]}" for x in ("groups", "clusters", "customers"))


def read_data(file: Path, options: Options, has_groups: bool) -> Data:
    """The counts in a file. A model that has no groups pools them.

    A large file gets one question at a time, since trying the answers would take long.
    """
    with Source(file, options.encoding) as source:
        try:
            return _read(source, options, has_groups)
        except Question as question:
            if source.size <= _LARGEST_TRIED:
                _try_answers(source, options, question)
            raise


def _read(source: Source, options: Options, has_groups: bool = True) -> Data:
    (read, table), notes = read_count_file(source, options)
    if options.ignore:
        notes.add(f"left out, as asked: {listed(options.ignore)}")
    if isinstance(table, dict):
        counts = read_counts(frequencies=table)
    elif has_groups or len(table.rows) < 2:
        counts = read_counts(table)
    else:
        notes.add(f"the {len(table.rows)} groups are pooled, since the model has none")
        counts = read_counts(table.renamed(dict.fromkeys(table.rows, "all")))
    if not counts.clusters:
        raise InputError(f"{source.name} counts no customers")
    return Data(counts, f"{read}; {_largest(counts)}", list(notes))


def _largest(counts: Counts) -> str:
    """A measurement that was taken for a cluster is often among the largest."""
    if counts.cluster_names is None:
        return f"the largest cluster has {counts.frequencies[0].max()} customers"
    sizes = counts.by_cluster
    order = np.argsort(np.negative(sizes), kind="stable")[:_LARGEST_NAMED]
    named = (f"{counts.cluster_names[counts.seen[d]]} ({sizes[d]})" for d in order)
    return f"largest clusters: {', '.join(named)}"


def _try_answers(source: Source, options: Options, question: Question) -> None:
    """Complete each answer with those to the questions that follow it, and keep those that work.

    If none does, the file has a fault, which says more than the question.
    """
    faults: list[InputError] = []
    trials = iter(range(_MOST_TRIALS))

    def completed(given: Answer, answers: Sequence[Answer]) -> Iterator[tuple[str, Answer]]:
        for step, _ in zip(answers, trials, strict=False):
            answer = _joined(given, step)
            try:
                data = _read(source, Options(**_joined(vars(options), answer)))
            except Question as further:
                yield from completed(answer, further.answers)
            except InputError as fault:
                faults.append(fault)
            else:
                yield f"{data.sizes()}; {_largest(data.counts)}", answer

    by_outcome: dict[str, Answer] = {}
    for outcome, answer in itertools.islice(completed({}, question.answers), _MOST_ANSWERS):
        by_outcome.setdefault(outcome, answer)
    if by_outcome:
        question.outcomes, question.answers = list(by_outcome), list(by_outcome.values())
    elif faults:
        raise faults[0] from None


def _joined(first: Answer, second: Answer) -> dict[str, Any]:
    """As on a command line, where an option that takes several values adds one each time."""
    lists = {x: [*first.get(x, ()), *more] for x, more in second.items() if isinstance(more, list)}
    return {**first, **second, **lists}
