"""The results for people: in a terminal, as a page, and as the list of corrections."""

from collections import Counter
from collections.abc import Sequence

from ..claim import VERDICTS, Result

COURTESY = (
    "These findings concern the preprint; the published text may differ. "
    "They are offered with thanks to its authors."
)


def tally(results: Sequence[Result]) -> str:
    """How many claims have each verdict."""
    counts = Counter(result.verdict for result in results)
    listed = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    return f"{len(results)} claim{'s' * (len(results) != 1)}: {listed}"
