"""Recognise the usual ways in which numerical code for these laws goes wrong.

A cause is named only if it explains the errors: it must predict the wrong values, or the size of
their errors, and must not predict errors where there are none.
"""

from collections.abc import Iterator

from ...arithmetic.workspace import working_precision
from ..judging.comparison import Comparison
from ..judging.tally import FaultCount, Tally
from ..quantities.quantity import Quantity
from .mistakes import mistake
from .roundoff import roundoff

_BURSTS = ("inf", "-inf", "nan", "raise OverflowError", "raise FloatingPointError")
_TOPICS = {"raise": "error", "return": "type", "give 0": "no value"}
_BITS = 256
_LONGEST_QUOTE = 900


def diagnose(quantity: Quantity, tally: Tally) -> list[str]:
    """Explanations of the failed rows. Each starts with a short name and a colon."""
    failed = [row for row in tally.failed if not row.claim.fault and row.value == row.value]
    passed = [row for row in tally.passed if row.finite and not row.remark]
    numbers = [row for row in failed if row.finite and row.value != 0]
    # Both samples have one size, so where most rows fail, the right ones would count too much.
    spared = passed[: len(tally.failed) * (tally.rows - tally.failures) // max(tally.failures, 1)]
    gaps = dict(tally.gaps)
    with working_precision(_BITS):
        # A cause that explains the zeros and infinities as well leaves no room for underflow.
        explanation = mistake(quantity, failed, passed) if failed else None
        if explanation:
            gaps = {
                sort: faults for sort, faults in gaps.items() if sort not in ("0", "inf", "-inf")
            }
        elif explanation := roundoff(quantity, [row for row in failed if row.finite], spared):
            gaps.pop("0", None)
        elif numbers and len(numbers) < len(failed):
            explanation = mistake(quantity, numbers, passed) or roundoff(quantity, numbers, spared)
    zeros = [row for row in failed if row.value == 0]
    if "0" in gaps and not _may_underflow(quantity, zeros):
        gaps["give 0"] = gaps.pop("0")
    return [*_gaps(quantity, gaps, tally.fewest_customers), *filter(None, [explanation])]


def _may_underflow(quantity: Quantity, zeros: list[Comparison]) -> bool:
    """A moment that comes out as 0, or a number from 1 up, has more likely cancelled."""
    is_moment = str(quantity).endswith(("mean", "variance"))
    return not is_moment and all(abs(float(row.truth)) < 1 for row in zeros)


def _gaps(quantity: Quantity, gaps: dict[str, FaultCount], fewest: float) -> Iterator[str]:
    zero, bursts = "-inf" if quantity.log else "0", "Inf, NaN or an error"
    vanished, burst = gaps.pop(zero, None), None
    for sort in _BURSTS:
        burst = gaps.pop(sort).joined(burst) if sort in gaps else burst
    if burst and vanished and burst.customers == vanished.customers:  # a division by Inf
        burst, vanished, bursts = burst.joined(vanished), None, f"{zero}, {bursts}"
    for name, result, faults in (("overflow", bursts, burst), ("underflow", zero, vanished)):
        if faults and faults.customers > fewest:
            yield (
                f"{name}: {_rows(faults, 'give')} {result}, from n = {faults.customers} on; "
                "work with logarithms"
            )
        elif faults:
            yield f"no value: {_rows(faults, 'give')} {result}, already at n = {faults.customers}"
    gaps.pop("0", None)
    for sort, faults in sorted(gaps.items()):
        detail = faults.text.removeprefix(f"{sort}: ")
        example = "" if faults.text in sort else f" ({detail[:_LONGEST_QUOTE]})"
        topic = _TOPICS.get(sort) or _TOPICS.get(sort.partition(" ")[0], "program")
        yield f"{topic}: {_rows(faults, sort)}{example}"


def _rows(faults: FaultCount, action: str) -> str:
    verb, space, rest = action.partition(" ")
    return f"{faults.rows} rows {action}" if faults.rows > 1 else f"1 row {verb}s{space}{rest}"
