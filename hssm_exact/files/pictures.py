"""The axes that a plot is drawn on."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def given_or_new(ax: Axes | None, height: float = 3.6) -> Axes:
    """The user's axes, or those of a new figure of this height in inches."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, height), layout="constrained")[1] if ax is None else ax
