"""The ledger of a request, and a line that says what it is doing on a terminal or in a notebook."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_WORTH_SHOWING = 3  # estimated seconds


@dataclass
class Ledger:
    """The estimated seconds of the steps that a request has begun."""

    seconds: float = 0
    ceiling: float = math.inf  # the total at which the innermost `allowance` runs out
    reported: float = 0  # the seconds when progress was last shown
    shown: int = 0  # the characters on the screen

    def announce(self, what: str, seconds: float) -> None:
        """Name a step if it is long. The line stays until the next one."""
        if seconds > _WORTH_SHOWING:
            self.write(f"computing {what}: up to about {seconds:.0f} s")

    def write(self, line: str) -> None:
        """Replace the line."""
        if not (line or self.shown):
            return
        if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython():
            stream = sys.stdout  # a notebook paints the other stream as a warning
        elif sys.stderr is not None and sys.stderr.isatty():
            stream = sys.stderr
        else:
            return
        print(f"\r{line:{self.shown}.79}", end="" if line else "\r", file=stream, flush=True)
        self.shown = min(len(line), 79)


LEDGER: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def request() -> Iterator[Ledger]:
    """Keep a ledger, or go on with the one of an enclosing request, and clear its line after."""
    if (ledger := LEDGER.get()) is not None:
        yield ledger
        return
    token = LEDGER.set(ledger := Ledger())
    try:
        yield ledger
    finally:
        LEDGER.reset(token)
        ledger.write("")


def report(progress: str) -> None:
    """Show how far a request of many short steps has come, about once a second."""
    if (ledger := LEDGER.get()) and ledger.seconds > ledger.reported + 1:
        ledger.reported = ledger.seconds
        ledger.write(progress)
