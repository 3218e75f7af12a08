"""Time one call in a fresh process, so that no cache and no earlier peak of memory counts."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from hssm_exact.arithmetic import compiling

#: Does the imports, compiling and other set-up, and returns the call to time.
Work = Callable[..., Callable[[], Any]]
Clock = Callable[[], float]

_ENOUGH_SECONDS = 6
_ROUNDS = 5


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


def _once(work: Work, arguments: tuple[Any, ...], calls: int, clock: Clock) -> Cost:
    multiprocessing.set_start_method(None, force=True)  # the platform's, as in a user's program
    compiling._WORTH_COMPILING = -1  # so that a small call in the set-up loads the kernels
    call, times = work(*arguments), []
    for _ in range(calls):
        started = clock()
        result = call()
        times.append(clock() - started)
        del result  # freeing it is not part of the work
    return Cost(min(times), _peak_megabytes())


def _in_processes(
    work: Work, arguments: tuple[Any, ...], calls: int, clock: Clock, copies: int = 1
) -> Cost:
    with ProcessPoolExecutor(copies, multiprocessing.get_context("spawn")) as pool:
        return max(pool.map(_once, *zip(*[(work, arguments, calls, clock)] * copies, strict=True)))


def measure(work: Work, *arguments: Any, calls: int = 1, clock: Clock = time.process_time) -> Cost:
    """The best of up to three processes, each with ``calls`` calls for work that caches nothing.

    Work that runs in other processes needs the wall ``clock``.
    """
    costs: list[Cost] = []
    while len(costs) < 3 and sum(cost.seconds for cost in costs) < _ENOUGH_SECONDS:
        costs.append(_in_processes(work, arguments, calls, clock))
    return min(costs)


def scaling(name: str, work: Work, *arguments: Any, calls: int = 1) -> tuple[Cost, list[Line]]:
    """The cost on one worker, the last argument, and the lines on what a second one gains.

    The runs take turns, so that a slow spell hits all. Two copies of the work, side by side, show
    how much the machine's second core can give.
    """
    cases = [
        ((*arguments, workers), calls, time.perf_counter, copies)
        for workers, copies in ((1, 1), (2, 1), (1, 2))
    ]
    rounds = [[_in_processes(work, *case) for case in cases] for _ in range(_ROUNDS)]
    one, two, apart = map(min, zip(*rounds, strict=True))
    ceiling = f"{2 * one.seconds / apart.seconds:.3g}× one"
    return one, [
        at_least(name, two, one, "one", 1.6),
        Line("control: two separate processes, each with all the work", apart, ceiling),
    ]


def at_most(
    work: str, cost: Cost, baseline: Cost, name: str, limit: float, megabytes: float = 0
) -> Line:
    """A target on the time over the baseline's, and perhaps on memory."""
    ratio = cost.seconds / baseline.seconds
    line = Line(work, cost, f"{ratio:.3g} {name}", f"≤ {limit:g} {name}", ratio <= limit)
    return _also_within(line, cost, megabytes)


def at_least(
    work: str, cost: Cost, baseline: Cost, name: str, factor: float, megabytes: float = 0
) -> Line:
    """A target on the speed over the baseline's, and perhaps on memory."""
    ratio = baseline.seconds / cost.seconds
    line = Line(work, cost, f"{ratio:.3g}× {name}", f"≥ {factor:g}×", ratio >= factor)
    return _also_within(line, cost, megabytes)


def _also_within(line: Line, cost: Cost, megabytes: float) -> Line:
    if not megabytes:
        return line
    met = line.met and cost.megabytes < megabytes
    return line._replace(target=f"{line.target}, < {megabytes:g} MB", met=met)
