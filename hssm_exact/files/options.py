"""What a user may say of a file, and the question that the reader asks where it needs more."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..guards.errors import InputError

#: Values for some of the `Options`, by name.
Answer = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is an option of the command line, whose help describes it. ``None`` is "not said"."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    header: bool | None = None
    only: Sequence[str] = ()
    ignore: Sequence[str] = ()
    ignore_case: bool = False
    as_is: bool = False
    group: str | None = None
    cluster: str | None = None
    count: str | None = None
    transpose: bool | None = None
    histogram: bool | None = None
    cutoff: str | None = None
    zero: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):  # not `require`, which would load NumPy for --help
            raise InputError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.cluster is not None and (self.transpose or self.only):
            raise InputError("a long table, which --cluster reads, takes no --transpose or --only")
        if self.count is not None and not (self.cluster or self.histogram):
            raise InputError("--count goes with --cluster or --histogram")
        if self.histogram and (self.cluster or self.group or self.transpose):
            raise InputError("--histogram takes no --group, --cluster or --transpose")

    @property
    def states_rows(self) -> bool:
        """Whether the user has said what a row stands for."""
        return bool(self.group or self.cluster or self.histogram) or self.transpose is not None


class Question(InputError):
    """A file can mean more than one thing, and each of the ``answers`` chooses one.

    ``outcomes`` says what each answer gives, where that is known, and ``corner`` holds the first
    cells of the table. The command line prints both, with a whole command for each answer.
    """

    outcomes: Sequence[str] = ()

    def __init__(
        self, cause: str, answers: Iterable[Answer], corner: Sequence[list[str]] = ()
    ) -> None:
        self.cause, self.answers, self.corner = cause, list(answers), corner
        super().__init__(cause, self.answers)

    def __str__(self) -> str:
        typed = " or ".join(" ".join(as_arguments(answer)) for answer in self.answers)
        return f"{self.cause}; give {typed} (in Python, the keyword of that name)"


def as_arguments(answer: Answer) -> list[str]:
    """The words of an answer on the command line.

    >>> as_arguments({"transpose": False, "ignore": ["depth", "pH"]})
    ['--no-transpose', '--ignore', 'depth', '--ignore', 'pH']
    """
    words = []
    for name, value in answer.items():
        option = ("--no-" if value is False else "--") + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(option)
            continue
        for item in [value] if isinstance(value, str) else value:
            words += [option, item]
    return words
