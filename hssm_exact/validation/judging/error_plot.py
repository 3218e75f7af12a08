"""The errors of claimed values, against one input."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...files.pictures import given_or_new
from ...guards.arguments import show
from ...guards.errors import InputError
from ..quantities.quantity import Quantity
from .comparison import Comparison
from .tally import Tally
from .tolerances import Tolerance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OFF_THE_CHART = 1e100


def plot_errors(
    quantity: Quantity, tolerance: Tolerance, tally: Tally, x: str | None, ax: Axes | None
) -> Axes:
    """See `ValueReport.plot`."""
    dots = {row.ordinal: row for row in tally.dots + tally.worst + tally.failed}.values()
    inputs = [_numeric_inputs(quantity, d) for d in dots]
    names = [name for name in inputs[0] if all(name in row for row in inputs)]
    x = x or max(names, key=lambda name: len({row[name] for row in inputs}))
    if x not in names:
        raise InputError(f"x must be one of {', '.join(names)}, got {show(x)}")
    ax = given_or_new(ax)
    by_rtol = tolerance.measure == "rtol" and float(tolerance.limit) > 0
    limits = [float(tolerance.limit)] if by_rtol else []
    finite = [e for e in map(_error, dots) if 0 < e < _OFF_THE_CHART] + limits or [1e-16]
    floor, ceiling = min(finite) / 10, max(finite) * 10
    styles = {
        "within tolerance": ("C0", "."),
        "past tolerance": ("C3", "."),
        "no finite error": ("k", "x"),
    }
    for label, (color, marker) in styles.items():
        chosen = [
            (row[x], min(max(_error(d), floor), ceiling))
            for row, d in zip(inputs, dots, strict=True)
            if _label(d) == label
        ]
        if chosen:
            ax.plot(*zip(*chosen, strict=True), marker, color=color, markersize=5, label=label)
    for limit in limits:
        ax.axhline(limit, color="gray", linewidth=0.8, linestyle="--")
    places = [row[x] for row in inputs]
    ax.set_xscale("log" if 0 < 100 * min(places) < max(places) else "linear")
    near_zero = f"\n(below {tolerance.floor:g}, relative to that)" if tolerance.floor else ""
    ax.set(yscale="log", xlabel=x, ylabel=f"relative error of {quantity}{near_zero}")
    ax.legend(frameon=False)
    return ax


def _numeric_inputs(quantity: Quantity, row: Comparison) -> dict[str, float]:
    scalars = {name: x for name, x in row.point.items() if not isinstance(x, tuple)}
    numbers = {name: float(max(-(10**300), min(x, 10**300))) for name, x in scalars.items()}
    numbers["n"] = quantity.customers(row.point)
    return numbers | ({"k": row.k} if quantity.by_k else {})


def _error(row: Comparison) -> float:
    """The absolute error, where the truth is 0 and nothing else gives a scale."""
    if row.finite and row.truth == 0 and not row.floor:
        return abs(float(row.value))
    return row.error


def _label(row: Comparison) -> str:
    if row.passed:
        return "within tolerance"
    return "past tolerance" if _error(row) < _OFF_THE_CHART else "no finite error"
