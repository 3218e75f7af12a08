"""What the certified integral costs. A route asks before it loads any kernel."""

from ...guards import costs
from ...guards.costs import Cost


def price_sums(gammas: float, nodes: float, angles: float, turns: float, nats: float) -> Cost:
    """Of so many cells' factors, and of the clusters' nodes at so many angles."""
    work = gammas * (6 * turns - 5) * (3 + nats / 25) + nodes * (40 + 2 * angles)
    return costs.numbers(products=work, held=2 * nodes * turns, width=6 * nats)


def price_entries(count: float) -> Cost:
    """Of so many coefficients, with their weights."""
    return costs.calls(25 * count) + costs.memory(1000 * count)
