"""Exit statuses, one-line errors, and questions about a file."""

import contextlib
import itertools
import logging
import os
import re
import shlex
import signal
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor

import typer

from ..files.options import Question, as_arguments
from ..files.text import aligned, printable
from ..guards.errors import InputError, TooLargeError, UndecidedError

# The library's advice names its keywords; here the same advice names options.
_AS_OPTIONS = [
    (r"(as in|ask for) precision=(\d+)(?=$|[,;])", r"\1 --precision \2"),
    (r"^precision='?(\w+)'? needs", r"--precision \1 needs"),
    (r"with hx\.budget\((\w+)=\.\.\.\)", r"with --\1 before the command"),
    (r"\(as doubles; inputs='decimal'", "(as doubles; --inputs decimal"),
    (r"counts alone with sample_num_clusters", "counts alone with --counts"),
]
_CORNER_ROWS, _CORNER_COLUMNS, _CORNER_CELL = 4, 6, 18
_NO_MEMORY = "out of memory; ask for less at a time"
_handlers: list[object] = []  # C holds only their addresses


def run(app: typer.Typer, name: str, arguments: list[str] | None) -> int:
    """Run ``app``: 0 if all is well, 1 if a check failed, 2 if it could not be done."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is not None:  # the caller is a program, whose process this is
        return _status(app, name, arguments, show_faults=False)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as on Ctrl-C
    logging.disable()  # Dask logs a traceback for each thing that it retries
    _report_aborts(f"{name}: {_NO_MEMORY}\n")
    try:
        return _status(app, name, None, show_faults=True)
    finally:
        _drop_unwritable_output()


def _status(app: typer.Typer, name: str, arguments: list[str] | None, show_faults: bool) -> int:
    try:
        status = app(arguments, prog_name=name, standalone_mode=False) or 0
        sys.stdout.flush()
        return status
    except SystemExit as stop:  # typer's answer to a closed pipe is 1, which means a failed check
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        return 141
    except BrokenPipeError:
        return 141
    except (typer.Abort, KeyboardInterrupt):
        return 130
    except Exception as error:
        if isinstance(error, Question):
            typed = [name, *(sys.argv[1:] if arguments is None else arguments)]
            print(*map(printable, _asking(error, typed)), sep="\n", file=sys.stderr)
        elif message := _explanation(error):
            print(f"{name}: {printable(' '.join(message.split()))}", file=sys.stderr)
        elif show_faults:
            traceback.print_exc()
        else:
            raise
        return 2


def _asking(question: Question, typed: list[str]) -> Iterator[str]:
    """The cause, a corner of the table, and the command as ``typed`` with each of the answers."""
    yield f"{typed[0]}: {question.cause}"
    if rows := question.corner[:_CORNER_ROWS]:
        shown = [[_shortened(cell) for cell in row[:_CORNER_COLUMNS]] for row in rows]
        width = max(map(len, shown))
        cut = ["..."] if len(rows[0]) > _CORNER_COLUMNS else []
        # A short row is filled on the left if it is first, as R's header is; else on the right.
        shown[0][:0] = [""] * (len(rows[-1]) == len(rows[0]) + 1)
        yield from ("", *aligned([[*row, *[""] * width][:width] + cut for row in shown], "  | "))
    yield from ("", "Run the command for the reading that you mean:")
    end = typed.index("--") if "--" in typed else len(typed)
    for answer, outcome in itertools.zip_longest(question.answers, question.outcomes):
        yield from ("", f"  # {outcome}") if outcome else ()
        yield "  " + shlex.join([*typed[:end], *as_arguments(answer), *typed[end:]])


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _CORNER_CELL else cell[: _CORNER_CELL - 3] + "..."


def _explanation(error: Exception) -> str | None:
    """What to tell the user, unless the error is a fault of this program."""
    if isinstance(error, MemoryError):
        return _NO_MEMORY
    if isinstance(error, BrokenExecutor):
        return f"{error}; run the command again"
    from ..guards.workers import CLUSTER_LOST, is_from_cluster  # too slow to load for --help

    if is_from_cluster(error):
        return f"{CLUSTER_LOST}; run the command again"
    if isinstance(error, InputError | TooLargeError | UndecidedError | OSError):
        message = str(error)
        for keyword, option in _AS_OPTIONS:
            message = re.sub(keyword, option, message)
        return message
    if hasattr(error, "format_message"):  # typer does not export its usage errors
        return f"{error.format_message()} (see --help)"
    return None


def _report_aborts(message: str) -> None:
    """GMP and flint abort when memory runs out, before any handler in Python could run."""
    if os.name != "posix":
        return
    import ctypes

    parent, line = os.getpid(), message.encode()

    @ctypes.CFUNCTYPE(None, ctypes.c_int)
    def handler(_: int) -> None:
        if os.getpid() == parent:
            os.write(2, line)
        os._exit(2)

    _handlers.append(handler)
    ctypes.CDLL(None).signal(signal.SIGABRT, handler)


def _drop_unwritable_output() -> None:
    """Python would try again on its way out, and replace the status with 120."""
    try:
        sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
