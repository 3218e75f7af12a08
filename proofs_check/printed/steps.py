"""The generative steps (S1) to (S3) of Section 3.2, followed down every branch."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from .families import ONE

#: From the block sizes and the subscript that the paper gives the weights, to those weights.
Weights = Callable[[Sequence[int], int], Sequence[Any]]


def generate(
    top: Weights,
    bottom: Weights,
    sizes: Sequence[int],
    *,
    index_t: bool = False,
    count_at_c: bool = False,
) -> dict[tuple[int, ...], Any]:
    """The law of the customers' dishes.

    As printed, (S1) has the weights ``ω_t`` and ``ν_t`` for customer ``t`` (``index_t``), and (S2)
    adds a table that takes dish ``d`` to ``m_(·c)``, where ``c`` is its number (``count_at_c``).
    """
    law: dict[tuple[int, ...], Any] = defaultdict(int)
    arrivals = [t for n in sizes for t in range(1, n + 1)]

    def seat(
        dishes: tuple[int, ...], tables: list[tuple[int, int]], m: list[int], chance: Any
    ) -> None:
        if len(dishes) == len(arrivals):
            law[dishes] += chance
            return
        t = arrivals[len(dishes)]
        tables = tables if t > 1 else []  # (S3): the next restaurant starts with a new table
        *old, new = (
            bottom([size for size, _ in tables], t if index_t else t - 1) if tables else [ONE]
        )
        for c, weight in enumerate(old):
            size, dish = tables[c]
            seat(
                (*dishes, dish),
                [*tables[:c], (size + 1, dish), *tables[c + 1 :]],
                m,
                chance * weight,
            )
        for dish, weight in enumerate(top(m, sum(m)) if m else [ONE]):
            counted = len(tables) if count_at_c else dish
            after = [*m, 1] if dish == len(m) else [x + (d == counted) for d, x in enumerate(m)]
            seat((*dishes, dish), [*tables, (1, dish)], after, chance * new * weight)

    seat((), [], [], ONE)
    return law
