"""Pictures of a `Fit`. A few groups get a colour each; more than that get a row each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from ..files.pictures import given_or_new
from ..files.text import printable
from ..guards.arguments import show
from ..guards.budget import limit_memory
from ..guards.errors import InputError
from .estimates import Estimates

_DRAWS_AVERAGED = 500
_BYTES_A_PIXEL = 80  # the copies that matplotlib makes of an image
_MOST_COLOURS = 6
_LONGEST_NAME = 28
_SMALLEST_TYPE, _LARGEST_TYPE = 6.0, 10.0  # in points


def height(fit: Estimates) -> float:
    """In inches, with room for the names of up to about a hundred groups."""
    return float(np.clip(1.2 + 0.13 * len(fit.groups), 4, 14))


def _literal(name: object) -> str:
    """A user's name as short text that matplotlib neither typesets nor hides."""
    text, half = printable(name), _LONGEST_NAME // 2
    text = text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
    return " " + text.replace("$", r"\$")


def _name_ticks(ax: Axes, side: str, places: Iterable[float], names: Sequence[object]) -> None:
    """Put the names along one axis, in type that fits, leaving out those that would collide."""
    axis, box = (ax.xaxis if side == "x" else ax.yaxis), ax.get_window_extent()
    length = (box.width if side == "x" else box.height) * 72 / ax.figure.dpi
    at, labels = np.array(list(places), float), list(map(_literal, names))
    points = at * length / abs(np.ptp(axis.get_view_interval()))
    gap = np.diff(points).min(initial=length)
    size = float(np.clip(gap / 1.15, _SMALLEST_TYPE, _LARGEST_TYPE))
    kept: list[int] = []
    for i, point in enumerate(points):
        if not kept or point - points[kept[-1]] >= size:
            kept.append(i)
    upright = side == "x" and 0.6 * size * max(map(len, labels)) > gap
    axis.set_ticks(
        at[kept], [labels[i] for i in kept], fontsize=size, rotation=90 if upright else 0
    )


def _predictive(fit: Estimates, ax: Axes) -> None:
    data, kernel = fit._data, fit.kernel
    points, places = kernel._plotted(data.values)
    densities = fit.predictive(points, thin=max(1, len(fit._draws.tables) // _DRAWS_AVERAGED))
    what = f"predictive {'probability' if kernel._discrete else 'density'}"
    owners, names = np.array(data.owners), fit.groups
    if fit._sampler.flat:
        densities, owners, names = densities[None], 0 * owners, ("all",)
    observed = np.zeros(0) if kernel._discrete else np.array(data.values, dtype=float)
    if len(names) > _MOST_COLOURS:
        rows = np.arange(len(names))
        # A root scale keeps the low, wide clusters in sight beside the sharp ones.
        shades = colors.PowerNorm(0.5, vmin=0)
        mesh = ax.pcolormesh(places, rows, densities, cmap="Blues", norm=shades, rasterized=True)
        ax.plot(observed, owners[: len(observed)], "k.", markersize=1, alpha=0.5, rasterized=True)
        ax.invert_yaxis()
        ax.figure.colorbar(mesh, ax=ax, label=what)
        _name_ticks(ax, "y", rows, names)
    else:
        style = "o-" if kernel._discrete else "-"
        bins = np.linspace(places[0], places[-1], 45)
        for i, (name, density) in enumerate(zip(names, densities, strict=True)):
            ax.plot(places, density, style, color=f"C{i}", markersize=3, label=_literal(name))
            if len(observed) and (owners == i).any():
                ax.hist(
                    observed[owners == i], bins.tolist(), density=True, color=f"C{i}", alpha=0.2
                )
        ax.set_ylabel(what)
        if len(names) > 1:
            ax.legend(frameon=False)
    if list(places) != list(points):
        _name_ticks(ax, "x", places, points)
    ax.set_xlabel("observation")


def _clusters(fit: Estimates, ax: Axes) -> None:
    counts = fit._counts()
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if len(fit.groups) > _MOST_COLOURS:
        low, high = np.quantile(list(counts.values()), [0.05, 0.95], axis=(1, 2), method="nearest")
        rows, shades = np.arange(len(counts)), ["k", "k", *["C0"] * len(fit.groups)]
        ax.hlines(rows, low, high, colors=shades, linewidth=1)
        ax.scatter([values.mean() for values in counts.values()], rows, 12, shades)
        ax.set(ylim=(len(rows), -1), xlabel="number of clusters: mean and central 90%")
        ax.grid(axis="x", color="0.9")
        ax.set_axisbelow(True)
        _name_ticks(ax, "y", rows, ["all groups", "shared by all", *fit.groups])
        return
    styles = [("k", "-"), ("k", "--"), *((f"C{i}", "-") for i in range(_MOST_COLOURS))]
    for (name, values), (colour, line) in zip(counts.items(), styles, strict=False):
        shares = np.bincount(values.ravel()) / values.size
        places = np.arange(values.min(), values.max() + 1)
        ax.plot(places, shares[places], f"o{line}", color=colour, ms=3, label=_literal(name))
    ax.set(xlabel="number of clusters", ylabel="posterior probability")
    if len(counts) > 1:
        ax.legend(frameon=False)


def _coclustering(fit: Estimates, ax: Axes) -> None:
    data, many = fit._data, len(fit.groups) > _MOST_COLOURS
    limit_memory("the co-clustering picture", _BYTES_A_PIXEL * len(data.values) ** 2)
    by_value = list(fit._sampler.observations.T[:0:-1])
    rows = np.argsort(data.places)  # where the results have each of the data's values
    # Many groups would cut the picture into a plaid, so there the clusters make the blocks.
    blocks = fit._clustering("vi")[rows] if many else np.array(data.owners)
    order = rows[np.lexsort([*by_value, blocks])]
    image = ax.imshow(fit.coclustering()[np.ix_(order, order)], vmin=0, vmax=1, cmap="Blues")
    names = range(blocks.max() + 1) if many else fit.groups
    bounds = np.cumsum([0, *np.bincount(blocks, minlength=len(names))]) - 0.5
    for edge in bounds[1:-1]:
        ax.axhline(edge, color="k", linewidth=0.6)
        ax.axvline(edge, color="k", linewidth=0.6)
    ax.figure.colorbar(image, ax=ax, label="probability of one cluster")
    for side in "xy":
        _name_ticks(ax, side, (bounds[1:] + bounds[:-1]) / 2, names)
    if len(fit.groups) == 1:
        ax.set(xticks=[], yticks=[], xlabel="observations, in order")
    else:
        ax.set_xlabel(f"observations, in order within each {'cluster' if many else 'group'}")


def _trace(fit: Estimates, ax: Axes) -> None:
    ax.plot(fit.num_clusters().T, linewidth=0.5, alpha=0.7)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set(xlabel="draw, a colour for each chain", ylabel="number of clusters")


KINDS = {
    "predictive": _predictive,
    "clusters": _clusters,
    "coclustering": _coclustering,
    "trace": _trace,
}


def plot_fit(fit: Estimates, ax: Axes | None, kind: str) -> Axes:
    """See `Fit.plot`."""
    if kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, got {show(kind)}")
    ax = given_or_new(ax, height(fit) if kind in ("predictive", "clusters") else 4)
    KINDS[kind](fit, ax)
    return ax
