"""Results to standard output, progress to standard error."""

import contextlib
import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
import typer

from ..arithmetic.text import infinity_text
from ..files.text import printable
from ..files.writing import check_distinct, check_writable, replacing_bytes
from ..guards.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Report(Protocol):
    @property
    def passed(self) -> bool: ...

    def to_dict(self) -> Mapping[str, object]: ...


_PICTURES = ("png", "pdf", "svg")
_SECONDS_BETWEEN_LOG_LINES = 30


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else infinity_text(value)
    return value if isinstance(value, int | None) else str(value)


def print_json(result: Mapping[str, object]) -> None:
    """Fractions and balls become strings, which no parser rounds or refuses."""
    print(json.dumps(_plain(result), indent=1))


def print_value(value: object, as_json: bool, **inputs: object) -> None:
    """A single result, in full."""
    if as_json:
        print_json({**inputs, "value": value})
    else:
        print(value)


def finish(report: _Report, as_json: bool) -> None:
    """Print a report, and exit with 1 if it failed."""
    if as_json:
        print_json(report.to_dict())
    else:
        print(report)
    raise typer.Exit(0 if report.passed else 1)


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A function of the work done and in all. A total of 0 is one that is not known.

    On a terminal it draws a bar; in a log it writes a line every half minute.
    """
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() > last + _SECONDS_BETWEEN_LOG_LINES:
                print(f"{what}: {done}" + (f" of {total}" if total else ""), file=sys.stderr)
                last = time.monotonic()

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def check_picture(path: Path | None, source: Path | None = None, other: Path | None = None) -> None:
    """Refuse a picture's name before the work. The command reads ``source``, writes ``other``."""
    check_distinct(source, other, path)
    if path is not None and check_writable(path).suffix[1:].lower() not in _PICTURES:
        raise InputError(f"a plot's name must end in one of {', '.join(_PICTURES)}, got {path}")


@contextlib.contextmanager
def picture(path: Path, rows: int = 1, columns: int = 1) -> Iterator[list["Axes"]]:
    """Axes to draw on, saved at the end."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4 * columns, 4 * rows), layout="constrained")
    yield list(np.ravel(figure.subplots(rows, columns)))
    with replacing_bytes(path) as file, warnings.catch_warnings(record=True) as remarks:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    if remarks:  # letters that the font lacks, or labels that leave no room
        print(f"warning: in the plot, {printable(remarks[0].message)}", file=sys.stderr)
