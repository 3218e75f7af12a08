"""The clock of a request, and a line that says what it is doing on a terminal or in a notebook.

A request is one call by the user. It has a deadline, and `check_time` ends it there. The operations
that all long work passes through call that function, so a formula need not.

The clock can stop a request, but never steer it: `Stopped` is no ``Exception``, so it passes every
handler that would try another method. It becomes a `TooLargeError` as it leaves the request.
"""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import ContextDecorator
from contextvars import ContextVar
from time import monotonic
from typing import Any, Self, TypeVar

from .errors import TooLargeError

_Item = TypeVar("_Item")

DEFAULT_SECONDS = 60.0
SECONDS: ContextVar[float] = ContextVar("seconds", default=DEFAULT_SECONDS)
RAISING_THE_LIMIT = "raise the budget with hx.budget(seconds=...)"


class Stopped(BaseException):
    """The request cannot end in time. Its caller will get an `error` with this message."""

    best: dict[str, object] | None = None

    def error(self) -> TooLargeError:
        error = TooLargeError(*self.args)
        error.best = self.best
        return error


class request(ContextDecorator):
    """Start the clock for a block or a function, unless an enclosing request has started it."""

    _token: Any = None
    _shown = 0  # the characters of the progress line that are on the screen

    def _recreate_cm(self) -> Self:
        return type(self)()

    def __enter__(self) -> None:
        if _RUNNING.get() is None:
            self.limit, self.reported = SECONDS.get(), monotonic()
            self.deadline = self.reported + self.limit
            self._token = _RUNNING.set(self)

    def __exit__(self, kind: object, exception: object, traceback: object) -> None:
        if self._token is None:
            return
        _RUNNING.reset(self._token)
        if self._shown:
            self.write("")
        if isinstance(exception, Stopped):
            raise exception.error() from None

    def write(self, line: str) -> None:
        """Replace the progress line."""
        if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython():
            stream = sys.stdout  # a notebook paints the other stream as a warning
        elif sys.stderr is not None and sys.stderr.isatty():
            stream = sys.stderr
        else:
            return
        print(f"\r{line:{self._shown}.79}", end="" if line else "\r", file=stream, flush=True)
        self._shown = min(len(line), 79)


_RUNNING: ContextVar[request | None] = ContextVar("request", default=None)


def check_time() -> None:
    """End the request if its deadline has passed."""
    running = _RUNNING.get()
    if running is not None and monotonic() > running.deadline:
        stop(
            f"the request has reached its limit of {running.limit:g} seconds; "
            f"ask for less, or {RAISING_THE_LIMIT}"
        )


def timed(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items of a long loop, with a look at the clock before each."""
    running = _RUNNING.get()
    deadline = math.inf if running is None else running.deadline
    for item in items:
        if monotonic() > deadline:
            check_time()
        yield item


def stop(message: str) -> None:
    """End the request, whatever other methods it might try."""
    raise TooLargeError(message) if _RUNNING.get() is None else Stopped(message)


def seconds_left() -> float:
    """Until the deadline."""
    running = _RUNNING.get()
    return SECONDS.get() if running is None else running.deadline - monotonic()


def announce(line: str) -> None:
    """Show what the request is doing."""
    if running := _RUNNING.get():
        running.write(line)


def report(progress: str) -> None:
    """Show how far a request of many short steps has come, about once a second."""
    check_time()
    if (running := _RUNNING.get()) and monotonic() > running.reported + 1:
        running.reported = monotonic()
        running.write(progress)
