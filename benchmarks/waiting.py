"""What a user types first: defaults, small calls, a first use, and the time limit."""

import contextlib
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import flint
import numpy as np

import hssm_exact as hx

from .certified import baseline_b
from .fitting import both
from .inference import FOREST, FOREST_DP, drawn_table
from .measuring import Cost, Line, at_most, measure

SIGMA, THETA = 0.37, 4.2
PY = hx.PitmanYor(sigma=SIGMA, theta=THETA)
MODEL = hx.HSSM(top=PY, bottom=hx.PitmanYor(sigma=0.21, theta=7.3))
COUNTS = [[31, 9, 4, 1, 0, 2, 0, 1], [5, 20, 0, 4, 1, 0, 0, 0], [12, 2, 17, 0, 0, 5, 1, 0]]
BLOCKS = np.random.default_rng(0).zipf(1.6, 173).tolist()
README = Path(__file__).parent.parent / "README.md"
_CALLS = 2000


def _eppf_by_log_gammas(sizes: list[int]) -> float:
    k, a = len(sizes), THETA / SIGMA
    log = (k - 1) * math.log(SIGMA) + math.lgamma(a + k) - math.lgamma(a + 1)
    log += math.lgamma(THETA + 1) - math.lgamma(THETA + sum(sizes)) - k * math.lgamma(1 - SIGMA)
    return math.exp(log + sum(math.lgamma(size - SIGMA) for size in sizes))


def _predictive_in_numpy(sizes: list[int]) -> np.ndarray:
    weights = np.append(np.array(sizes) - SIGMA, THETA + len(sizes) * SIGMA)
    return weights / weights.sum()


def _float_law() -> Any:
    return PY.num_clusters(1000, precision="float64")


#: Each small call, its peer, and how many times the peer's time it may take.
SMALL: dict[str, tuple[Callable[[], Any], str, Callable[[], Any], float]] = {
    "float64 eppf([5, 3, 1, 1])": (
        lambda: PY.eppf([5, 3, 1, 1], precision="float64"),
        "log-gammas",
        lambda: _eppf_by_log_gammas([5, 3, 1, 1]),
        20,
    ),
    "float64 predictive, 173 blocks": (
        lambda: PY.predictive(BLOCKS, precision="float64"),
        "NumPy",
        lambda: _predictive_in_numpy(BLOCKS),
        20,
    ),
    "stirling2(10, 4)": (
        lambda: hx.stirling2(10, 4),
        "python-flint",
        lambda: flint.fmpz.stirling_s2(10, 4),
        30,
    ),
    "ppf(0.9) of a float64 law, n = 1000": (
        lambda: _float_law().ppf(0.9),
        "its own cdf",
        lambda: _float_law().cdf(np.arange(1001)),
        2,
    ),
}

#: Each is timed at sizes on both sides of the last one that is exact.
DEFAULTS: dict[str, Callable[[int, Any], Any]] = {
    "the mean": lambda n, p: PY.num_clusters(n, precision=p).mean(),
    "eppf": lambda n, p: PY.eppf([n // 2, n // 3, 1], precision=p),
    "Gnedin's mean": lambda n, p: hx.Gnedin(gamma=15, zeta=1450).num_clusters(n).mean(precision=p),
    "a whole law, up to n = 10⁴": lambda n, p: PY.num_clusters(min(n, 10**4)).pmf(
        range(min(n, 10**4)), precision=p
    ),
    "two groups' mean, up to 10⁴ each": lambda n, p: MODEL.num_clusters([min(n, 10**4)] * 2).mean(
        precision=p
    ),
}
_SIZES = [*np.geomspace(100, 10**5, 31).astype(int).tolist(), 10**6, 10**7]

OTHERS: dict[str, tuple[Callable[[], Any], float]] = {
    "stirling_table, n = 3000": (lambda: hx.stirling_table(3000, sigma=SIGMA), 1 / 12),
    "Pitman-Yor groups given 115 customers: the mean of the new clusters among 300 more": (
        lambda: MODEL.given(COUNTS).num_new_clusters([100] * 3).mean(),
        10,
    ),
    "the same in float64": (
        lambda: MODEL.given(COUNTS).num_new_clusters([100] * 3).mean(precision="float64"),
        2,
    ),
    "calibrate a gamma-Dirichlet family to a mean and a variance": (
        lambda: hx.calibrate(hx.GammaDirichlet, 40, mean=6, variance=12),
        2,
    ),
    "float64 Mittag-Leffler density at 1000 points": (
        lambda: hx.MittagLeffler(sigma=SIGMA, theta=THETA).pdf(
            np.linspace(0.01, 12, 1000), precision="float64"
        ),
        1,
    ),
}

#: None of these can end in the time that it gets.
ENDLESS: list[Callable[[], Any]] = [
    lambda: PY.num_clusters(2 * 10**6, precision="exact").mean(),
    lambda: both(3, 4).given([[10**9, 10**7], [1, 10**8]]).sample_tables(10**7),
    lambda: MODEL.given(COUNTS).num_new_clusters([300] * 3).pmf(3),
    lambda: hx.explore.guess(lambda n: sum(math.comb(n, k) ** 5 for k in range(n + 1))),
    lambda: hx.maximum_likelihood(both, [np.arange(1, 3000)]),
]
_LIMIT = 2


def _small(name: str, which: int) -> Callable[[], None]:
    call: Any = SMALL[name][which]

    def repeated() -> None:
        for _ in range(_CALLS):
            call()

    call()
    return repeated


def _other(name: str) -> Callable[[], Any]:
    MODEL.given(COUNTS).log_likelihood(precision="float64")  # the kernels and the lazy imports
    hx.calibrate(hx.Dirichlet, 9, mean=3)
    return OTHERS[name][0]


def _seconds(call: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    with contextlib.suppress(hx.TooLargeError):
        call(*arguments)
    return time.perf_counter() - started


def _extra(ask: Callable[[int, Any], Any]) -> float:
    """The most that omitting the precision costs at any size, beside 30 digits."""
    ask(10, None)
    return max(_seconds(ask, n, None) - _seconds(ask, n, 30) for n in _SIZES)


def _cold_and_warm(*arguments: str) -> tuple[float, float]:
    """Python's time with an empty cache of kernels, and then with that cache; the best of three."""
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}

            def run(environment: dict[str, str] = environment) -> None:
                line = [sys.executable, *arguments]
                subprocess.run(line, env=environment, check=True, capture_output=True)

            times.append((_seconds(run), _seconds(run)))
    cold, warm = np.min(times, axis=0)
    return cold, warm


def _first_use(work: str, limit: float, *arguments: str) -> Line:
    cold, warm = _cold_and_warm(*arguments)
    ratio = f"{cold / warm:.2f}× its later time"
    return Line(f"first use: {work}", f"{cold:.3g} s", ratio, f"≤ {limit}×", cold <= limit * warm)


def _first_uses() -> Iterator[Line]:
    start = "import hssm_exact as hx\n"
    yield _first_use("sample(20)", 1.3, "-c", f"{start}hx.{PY}.sample(20)")
    examples = re.findall(r"```pycon\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    for number, example in enumerate(examples, 1):
        code = "\n".join(re.findall(r"^(?:>>>|\.\.\.) (.*)", example, re.MULTILINE))
        yield _first_use(f"the README's example {number}", 1.3, "-c", start + code)
    rows = "/".join(",".join(map(str, row)) for row in drawn_table(FOREST_DP, FOREST))
    command = "from hssm_exact.cli import main; raise SystemExit(main())"
    yield _first_use(
        "infer, 21,000 customers in 50 groups", 2, "-c", command, "infer", "--counts", rows
    )


def lines() -> Iterator[Line]:
    """The results."""
    b = baseline_b()
    yield Line("baseline B: log-space recurrence, n = 1e4", b)
    for name, ask in DEFAULTS.items():
        extra = _extra(ask)
        work = f"the most that an omitted precision adds: {name}"
        yield at_most(work, Cost(extra, 0), b, "B", 1)._replace(cost=f"{extra:.2g} s")
    for name, (_, peer, _, limit) in SMALL.items():
        ours, theirs = (measure(_small, name, which, calls=3) for which in (0, 2))
        times = [f"{cost.seconds / _CALLS * 1e6:.3g} µs" for cost in (ours, theirs)]
        line = at_most(name, ours, theirs, "times", limit)
        yield line._replace(cost=f"{times[0]}; {peer}: {times[1]}")
    for name, (_, limit) in OTHERS.items():
        yield at_most(name, measure(_other, name, calls=5 if limit < 0.5 else 1), b, "B", limit)
    yield from _first_uses()
    with hx.budget(seconds=_LIMIT):
        latest = max(map(_seconds, ENDLESS))
    work = f"the latest end of {len(ENDLESS)} long requests, under a limit of {_LIMIT} s"
    ratio = latest / _LIMIT
    yield Line(work, f"{latest:.3g} s", f"{ratio:.2f}× the limit", "≤ 1.5×", ratio <= 1.5)
