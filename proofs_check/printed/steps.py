"""The generative steps (S1) to (S3) of Section 3.2, followed down every branch."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from .families import ONE

#: From the block sizes and the subscript that the paper gives the weights, to those weights.
Weights = Callable[[Sequence[int], int], Sequence[Any]]

#: The slips in print. (S1) gives customer ``t`` the weights ``ω_t`` and ``ν_t``. (S2) adds a table
#: that takes an old dish to ``m_(·c)``, where ``c`` is the table's number; and it adds a table that
#: takes a new dish to no dish's count.
INDEX_T, COUNT_AT_C, UNCOUNTED = "index t", "count at c", "uncounted"


def generate(
    top: Weights, bottom: Weights, sizes: Sequence[int], slip: str | None
) -> dict[tuple[int, ...], Any]:
    """The law of the customers' dishes, with all slips corrected but this one."""
    law: dict[tuple[int, ...], Any] = defaultdict(int)
    arrivals = [t for n in sizes for t in range(1, n + 1)]

    def seat(
        dishes: tuple[int, ...],
        tables: list[tuple[int, int]],
        m: list[int],
        all_tables: int,
        chance: Any,
    ) -> None:
        if len(dishes) == len(arrivals):
            law[dishes] += chance
            return
        t = arrivals[len(dishes)]
        tables = tables if t > 1 else []  # (S3): the next restaurant starts with a new table
        subscript = t if slip == INDEX_T else t - 1
        *old, new = bottom([size for size, _ in tables], subscript) if tables else [ONE]
        for c, weight in enumerate(old):
            size, dish = tables[c]
            joined = [*tables[:c], (size + 1, dish), *tables[c + 1 :]]
            seat((*dishes, dish), joined, m, all_tables, chance * weight)
        for dish, weight in enumerate(top(m, all_tables)):
            if dish == len(m):
                after = [*m, 0 if slip == UNCOUNTED else 1]
            else:
                counted = len(tables) if slip == COUNT_AT_C else dish
                after = [x + 1 if d == counted else x for d, x in enumerate(m)]
            seat(
                (*dishes, dish), [*tables, (1, dish)], after, all_tables + 1, chance * new * weight
            )

    seat((0,), [(1, 0)], [1], 1, ONE)
    return law
