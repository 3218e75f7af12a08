"""One line that says what a long computation is doing, on a terminal or in a notebook."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .costs import Cost, calls

_WORTH_SHOWING = calls(3e6)


@dataclass
class Ledger:
    """The estimated seconds of the steps that a request has begun."""

    seconds: float = 0
    reported: float = 0  # the seconds when progress was last shown
    shown: int = 0  # the characters on the screen

    def enter(self, what: str, cost: Cost) -> None:
        """Count a step, and name it if it is long. The line stays until the next one."""
        self.seconds += cost.seconds
        if cost > _WORTH_SHOWING:
            self.write(f"computing {what}: up to about {cost.seconds:.0f} s"[:79])

    def write(self, line: str) -> None:
        if not (line or self.shown):
            return
        if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython():
            stream = sys.stdout  # a notebook paints the other stream as a warning
        elif sys.stderr is not None and sys.stderr.isatty():
            stream = sys.stderr
        else:
            return
        print(f"\r{line:{self.shown}}", end="" if line else "\r", file=stream, flush=True)
        self.shown = len(line)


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
