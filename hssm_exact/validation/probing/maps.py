"""The error over two inputs, as text and as a plot."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...files.pictures import given_or_new
from ...files.text import aligned
from .regions import features, number_text
from .trials import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DIGITS = 16
#: The greatest value in each cell of the text but the last: for whole numbers, and for parameters.
_SIZES = (3, 10, 30, 100, 300, *(10**e for e in (3, 4, 6, 9)))
_VALUES = (-math.ulp(0), 0, 1e-10, 1e-5, 0.01, 1, 100, 1e5, 1e10)


def correct_digits(trial: Trial) -> float:
    """From 0 to 16."""
    error = trial.row.error
    return _MOST_DIGITS if error == 0 else max(0, min(_MOST_DIGITS, -math.log10(error)))


def text_map(trials: Sequence[Trial], x: str, y: str | None) -> list[str]:
    """The fewest correct digits in each cell of a grid, with a mark where a case failed."""
    cells: dict[tuple[int, int], list[Trial]] = {}
    for trial in trials:
        values = features(trial.case)
        cells.setdefault((_cell(y, values) if y else 0, _cell(x, values)), []).append(trial)
    rows, columns = (sorted({place[i] for place in cells}) for i in (0, 1))

    def entry(inside: list[Trial]) -> str:
        mark = "!" if any(not trial.row.passed for trial in inside) else ""
        return f"{int(min(map(correct_digits, inside)))}{mark}" if inside else "."

    table = [[f"{y} \\ {x}" if y else x, *(_label(x, j) for j in columns)]]
    for i in rows:
        table += [[_label(y, i) if y else "", *(entry(cells.get((i, j), [])) for j in columns)]]
    return ["map: the fewest correct digits; ! marks a failure", *aligned(table)]


def _edges(name: str) -> Sequence[float]:
    return _SIZES if name in ("n", "k") else _VALUES


def _cell(name: str, values: dict[str, float]) -> int:
    return bisect.bisect_left(_edges(name), values[name])


def _label(name: str, cell: int) -> str:
    edges = _edges(name)
    if edges is _VALUES and cell < 2:
        return ("<0", "0")[cell]
    relation = "<=" if cell < len(edges) else ">"
    return relation + number_text(edges[min(cell, len(edges) - 1)])


def plot_map(trials: Sequence[Trial], x: str, y: str | None, ax: Axes | None) -> Axes:
    """A point for each case, coloured by its correct digits; failures are crosses."""

    ax = given_or_new(ax, 4)
    ordered = sorted(trials, key=correct_digits, reverse=True)
    described = [features(t.case) | {"correct digits": correct_digits(t)} for t in ordered]
    y = y or "correct digits"
    for passed, marker, label in ((True, ".", "within tolerance"), (False, "x", "past tolerance")):
        rows = [row for row, t in zip(described, ordered, strict=True) if t.row.passed == passed]
        if rows:
            xs, ys, digits = ([row[name] for row in rows] for name in (x, y, "correct digits"))
            dots = ax.scatter(
                xs, ys, 22, digits, marker=marker, cmap="viridis", vmin=0, vmax=_MOST_DIGITS
            )
            ax.plot([], [], marker, color="gray", label=label)
    for name, set_scale, axis in ((x, ax.set_xscale, ax.xaxis), (y, ax.set_yscale, ax.yaxis)):
        sizes = [abs(row[name]) for row in described if row[name]] or [1]
        if name == "correct digits" or max(sizes) < 100 * min(sizes):
            continue
        if min(row[name] for row in described) > 0:
            set_scale("log")
        else:
            decades = math.log10(max(sizes) / min(sizes))
            least = 10 ** math.floor(math.log10(min(sizes)))
            set_scale("symlog", linthresh=least, linscale=max(1, decades / 6))
            axis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
    ax.autoscale_view()
    ax.set(xlabel=x, ylabel=y)
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    ax.figure.colorbar(dots, ax=ax, label="correct digits")
    return ax
