"""A few conditions on the inputs under which no failure was seen."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .cases import Case
from .trials import Trial, Trials

_MOST_CONDITIONS = 5
_FEWEST_CASES = 20
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "!=": operator.ne}


def features(case: Case) -> dict[str, float]:
    """The numbers that describe a case: its inputs, and their distances from edges."""
    found = {"n": float(case.customers), "k": float(case.k)}
    for name, value in case.inputs:
        if name != "group" and not isinstance(value, tuple):
            found[name] = float(value)
    for name, value in list(found.items()):
        if name.endswith(("sigma", "theta")):
            found[f"|{name}|"] = abs(value)
        if name.endswith("theta") and (sigma := name.removesuffix("theta") + "sigma") in found:
            found[f"{name} + {sigma}"] = value + found[sigma]
    return found | ({"n - k": found["n"] - case.k} if case.k else {})


def number_text(value: float) -> str:
    """Short, and still the same double."""
    if abs(value) >= 1e6 or 0 < abs(value) < 1e-4:
        return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return repr(float(value)).removesuffix(".0")


class Condition(NamedTuple):
    """Such as ``n <= 170``."""

    feature: str
    relation: str
    bound: float

    def __str__(self) -> str:
        return f"{self.feature} {self.relation} {number_text(self.bound)}"

    def holds(self, values: np.ndarray) -> np.ndarray:
        """For each value of the feature."""
        return _RELATIONS[self.relation](values, self.bound)


class Region(NamedTuple):
    """Where all the conditions hold; ``cases`` were tried there."""

    conditions: list[Condition]
    cases: int

    def holds(self, case: Case) -> bool:
        """Whether the case lies in it."""
        values = features(case)
        return all(c.holds(np.array(values.get(c.feature, 0))) for c in self.conditions)


def _fails(trial: Trial) -> bool:
    return not trial.row.passed


def safe_region(trials: Trials, is_bad: Callable[[Trial], bool] = _fails) -> Region | None:
    """Add conditions one by one, each cutting off many failures and few passes.

    There is none if nothing failed, if the answers waver, or if too few passes would be left.
    """
    described = [features(case) for case in trials.by_case]
    failed = np.array([is_bad(trial) for trial in trials.by_case.values()], bool)
    if trials.inconsistent or not failed.any():
        return None
    names = dict.fromkeys(name for row in described for name in row)
    columns = {name: np.array([row.get(name, 0) for row in described]) for name in names}

    def within(conditions: list[Condition]) -> np.ndarray:
        held = [c.holds(columns[c.feature]) for c in conditions]
        return np.all([np.ones(len(failed), bool), *held], axis=0)

    chosen: list[Condition] = []
    while (failed & (left := within(chosen))).any():
        last = len(chosen) + 1 == _MOST_CONDITIONS
        options = [
            option
            for name, values in columns.items()
            for option in _cuts(name, values[left & failed], values[left & ~failed], last)
        ]
        if not options:
            return None
        chosen.append(max(options, key=lambda option: option[0])[1])
    for condition in chosen[:]:  # a later one may have made it needless
        if not (failed & within(others := [c for c in chosen if c != condition])).any():
            chosen = others
    count = int(within(chosen).sum())
    return Region(chosen, count) if count >= _FEWEST_CASES else None


def _cuts(
    name: str, bad: np.ndarray, good: np.ndarray, last: bool
) -> Iterator[tuple[float, Condition]]:
    """Conditions on one feature, each with its merit. The ``last`` must cut off every failure."""
    distinct = np.unique(bad).tolist()
    for value in [*distinct[:: 1 + len(distinct) // 60], distinct[-1]]:
        options = [Condition(name, "!=", value)] if np.sum(bad == value) > 2 else []
        if (below := good[good < value]).size:
            options.append(Condition(name, "<=", _rounded(below.max(), name, -1)))
        if (above := good[good > value]).size:
            options.append(Condition(name, ">=", _rounded(above.min(), name, 1)))
        for option in options:
            cut = 1 - option.holds(bad).mean()
            if cut == 1 or (cut > 0 and not last):
                lost = 1 - option.holds(good).mean() if good.size else 1
                yield cut - lost + (0.1 if cut == 1 else 0), option


def _rounded(bound: float, name: str, side: int) -> float:
    """A bound with few digits, moved inwards by at most a tenth of its distance from 0 and 1."""
    if name in ("n", "k", "n - k"):
        return float(bound)
    room = min(abs(bound), abs(1 - bound)) / 10
    for places in range(17):
        short = float(f"{bound + side * room / 2:.{places}e}")
        if 0 <= side * (short - bound) <= room:
            return short
    return float(bound)
