"""``python -m benchmarks.sweep`` looks for requests whose cost is out of line; exit 1 if any is.

It runs a grid of models, sizes, methods and precisions, each request in a process of its own, and
holds them to these rules, in processor time:

- a request ends in a value or a refusal, and values agree between precisions;
- a refusal comes within two seconds, and one that recommends ``precision=30`` is right to;
- nothing runs for more than three times the budget;
- one entry costs no more than the whole law, and fewer digits no more than many.
"""

import argparse
import itertools
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import hssm_exact as hx

FAMILIES: dict[str, hx.Family] = {
    "PY(1/2,1)": hx.PitmanYor(sigma="1/2", theta=1),
    "PY(9/10,10)": hx.PitmanYor(sigma="9/10", theta=10),
    "PY(1/5,30)": hx.PitmanYor(sigma="1/5", theta=30),
    "PY(-1/2,50)": hx.PitmanYor(sigma="-1/2", theta=50),
    "DP(1)": hx.Dirichlet(theta=1),
    "DP(1000)": hx.Dirichlet(theta=1000),
    "GN(15,1450)": hx.Gnedin(gamma=15, zeta=1450),
    "GN(1/2,0)": hx.Gnedin(gamma="1/2", zeta=0),
    "NGG(1/2,2)": hx.GeneralizedGamma(sigma="1/2", beta=2),
    "Poisson(100)": hx.FiniteMixture(sigma=-1, components=hx.ShiftedPoisson(rate=100)),
    "GammaDP(2,4)": hx.GammaDirichlet(shape=2, rate=4),
}
TREES = [
    ("DP(1)", "DP(1)"),
    ("PY(1/2,1)", "PY(1/2,1)"),
    ("PY(1/5,30)", "DP(1000)"),
    ("GN(15,1450)", "PY(1/5,30)"),
    ("DP(1000)", "GN(15,1450)"),
    ("NGG(1/2,2)", "DP(1)"),
    ("DP(1)", "PY(1/5,30)", "DP(1)"),
]
PRECISIONS: list[Any] = [5, "float64", 30, None]
#: Each takes a law and its median.
METHODS: dict[str, Callable[[hx.CountLaw, int], Any]] = {
    "mean": lambda law, _: law.mean(),
    "var": lambda law, _: law.var(),
    "pmf": lambda law, k: law.pmf(k),
    "cdf": lambda law, k: law.cdf(k),
    "far logsf": lambda law, k: law.logsf(2 * k + 50),
    "whole law": lambda law, k: law.pmf(range(int(law.support()[1]) + 1))[k],
}
#: Pairs of which the first must not cost more.
FEWER_DIGITS = [(5, 30), ("float64", 30)]

_PROMPT_SECONDS = 2
_OVERRUN = 3
_NOISE = 2, 0.5  # a factor and seconds by which two timings may differ by chance


class Outcome(NamedTuple):
    """What a request gave: a value, a refusal's text, or a fault's."""

    seconds: float
    value: float | None = None
    refusal: str = ""
    fault: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.2f}{'R' if self.refusal else ''}{'!' if self.fault else ''}"

    def dearer_than(self, other: "Outcome") -> bool:
        """Whether this is refused or clearly slower, where the other gave a value."""
        slower = self.seconds > _NOISE[0] * other.seconds + _NOISE[1]
        return other.value is not None and (slower or bool(self.refusal))


def _answer(request: Callable[[], Any], seconds: int, pipe: Connection) -> None:
    limit = _OVERRUN * seconds + 1
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    result: dict[str, Any]
    try:
        with hx.budget(seconds=seconds):
            result = {"value": float(request())}
    except (hx.TooLargeError, hx.UndecidedError) as error:
        result = {"refusal": str(error)}
    except Exception as error:
        result = {"fault": repr(error)}
    pipe.send(Outcome(time.process_time(), **result))


def _run(request: Callable[[], Any], seconds: int) -> Outcome:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(
        target=_answer, args=(request, seconds, sender)
    )
    child.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return Outcome(_OVERRUN * seconds, fault="it ran far past the budget")
    finally:
        child.join()


def _laws() -> Iterator[tuple[str, Any, Any]]:
    """A name, a model and its sizes."""
    for name, power in itertools.product(FAMILIES, (1, 3, 5, 7, 9)):
        yield f"{name} at 1e{power}", FAMILIES[name], 10**power
    for names, groups, power in itertools.product(TREES, (1, 30, 1000), (1, 3, 6, 9)):
        model: Any = FAMILIES[names[-1]]
        for name in names[-2::-1]:
            model = hx.HSSM(top=FAMILIES[name], bottom=model)
        group = 10**power if len(names) == 2 else [10**power] * 3
        yield f"{' over '.join(names)} at {groups}x1e{power}", model, [group] * groups


def _complaints(found: dict[tuple[str, Any], Outcome]) -> Iterator[str]:
    for (method, precision), outcome in found.items():
        name, digits = f"{method} at precision {precision}", found.get((method, 30), outcome)
        if outcome.fault:
            yield f"{name}: {outcome.fault}"
        if outcome.refusal and outcome.seconds > _PROMPT_SECONDS:
            yield f"{name} is refused late: {outcome.refusal}"
        if "precision=30" in outcome.refusal and digits.refusal:
            yield f"{name} has advice that fails: {outcome.refusal}"
        x, y = outcome.value, digits.value
        if x is not None and y is not None and x != y and not abs(x - y) <= 1e-5 * abs(y):
            yield f"{name} gives {x}, and 30 digits {y}"
        if (precision, 30) in FEWER_DIGITS and outcome.dearer_than(digits):
            yield f"{name} costs more than 30 digits"
        if outcome.dearer_than(found.get(("whole law", precision), outcome)):
            yield f"{name} costs more than the whole law"


def _sweep_one(
    model: Any, sizes: Any, precisions: list[Any], seconds: int
) -> dict[tuple[str, Any], Outcome]:
    median = _run(lambda: model.num_clusters(sizes).ppf(0.5), seconds)
    found, k = {("ppf", None): median}, int(median.value or 10)
    for (name, method), precision in itertools.product(METHODS.items(), precisions):
        law = model.num_clusters(sizes, precision=precision)  # lazy: the child does the work
        found[name, precision] = _run(lambda: method(law, k), seconds)  # noqa: B023
    return found


def main(arguments: list[str]) -> int:
    """Print a line of seconds for each law, with R for a refusal, and then what is out of line."""
    parser = argparse.ArgumentParser(description="Look for requests whose cost is out of line.")
    parser.add_argument("words", nargs="*", help="only laws with all these in their names")
    parser.add_argument("--seconds", type=int, default=10, help="the budget of a request")
    parser.add_argument("--rounded", action="store_true", help="leave out the default precision")
    options = parser.parse_args(arguments)
    precisions = PRECISIONS[:-1] if options.rounded else PRECISIONS
    loaded = hx.HSSM(top=FAMILIES["DP(1)"], bottom=FAMILIES["PY(1/2,1)"])
    loaded.num_clusters([9, 9], precision="float64").sf(3)  # the children inherit the kernels
    print(f"ppf; then {', '.join(METHODS)}, each at {precisions}")
    faults = 0
    for name, model, sizes in _laws():
        if all(word in name for word in options.words):
            found = _sweep_one(model, sizes, precisions, options.seconds)
            by_method = itertools.groupby(found, key=lambda key: key[0])
            cells = (" ".join(str(found[key]) for key in keys) for _, keys in by_method)
            print(f"{name}: {' | '.join(cells)}", flush=True)
            for complaint in _complaints(found):
                print(f"    OUT OF LINE: {complaint}", flush=True)
                faults += 1
    return 1 if faults > 0 else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
