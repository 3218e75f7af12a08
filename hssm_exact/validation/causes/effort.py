"""A small budget for work that only explains a verdict, and may be left undone."""

import contextlib
from collections.abc import Iterator

from ...guards.budget import budget, current_budget
from ...guards.progress import request

_SECONDS = 4.0  # as the cost model estimates them


@contextlib.contextmanager
def spare_effort() -> Iterator[None]:
    """One request, whose steps are refused once they have used that up."""
    with budget(seconds=min(current_budget()["seconds"], _SECONDS)), request():
        yield
