"""A small budget for work that only explains a verdict, and may be left undone."""

import contextlib
from collections.abc import Iterator

from ...guards.budget import steps_under
from ...guards.clock import request
from ...guards.errors import TooLargeError

_QUICK = 0.5  # predicted seconds


@contextlib.contextmanager
def spare_effort() -> Iterator[None]:
    """One request, of quick steps only. At a longer step, the block is left undone."""
    with request(), contextlib.suppress(TooLargeError), steps_under(_QUICK):
        yield
