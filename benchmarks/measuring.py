"""Time one call in a fresh process, so that no cache and no earlier peak of memory counts."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

#: Does the imports, compiling and other set-up, and returns the call to time.
Work = Callable[..., Callable[[], Any]]

_ENOUGH_SECONDS = 6


class Cost(NamedTuple):
    """The best time, and the whole process's peak memory."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


class Line(NamedTuple):
    """A row of the results; ``met`` is ``None`` where there is no target."""

    work: str
    cost: object
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")  # getrusage would count the parent's peak too
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0)


def _once(work: Work, arguments: tuple[Any, ...], calls: int) -> Cost:
    call, times = work(*arguments), []
    for _ in range(calls):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return Cost(min(times), _peak_megabytes())


def measure(work: Work, *arguments: Any, calls: int = 1) -> Cost:
    """The best of up to three processes, each with ``calls`` calls for work that caches nothing."""
    costs: list[Cost] = []
    while len(costs) < 3 and sum(cost.seconds for cost in costs) < _ENOUGH_SECONDS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            costs.append(pool.submit(_once, work, arguments, calls).result())
    return min(costs)


def at_most(
    work: str, cost: Cost, baseline: Cost, name: str, limit: float, megabytes: float = 0
) -> Line:
    """A target on the time over the baseline's, and perhaps on memory."""
    ratio = cost.seconds / baseline.seconds
    target = f"≤ {limit:g} {name}" + f", < {megabytes:g} MB" * bool(megabytes)
    return Line(
        work,
        cost,
        f"{ratio:.3g} {name}",
        target,
        ratio <= limit and cost.megabytes < (megabytes or 1e99),
    )


def at_least(
    work: str, cost: Cost, baseline: Cost, name: str, factor: float, megabytes: float = 0
) -> Line:
    """A target on the speed over the baseline's, and perhaps on memory."""
    ratio = baseline.seconds / cost.seconds
    target = f"≥ {factor:g}×" + f", < {megabytes:g} MB" * bool(megabytes)
    return Line(
        work,
        cost,
        f"{ratio:.3g}× {name}",
        target,
        ratio >= factor and cost.megabytes < (megabytes or 1e99),
    )
