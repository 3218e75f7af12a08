"""Stirling numbers in other people's conventions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from ...arithmetic.interface import Arithmetic
from ...guards.errors import InputError
from ...guards.number_types import Value

#: The entries of one triangle, for a row and some places in it.
Entries: TypeAlias = Callable[[int, Sequence[int]], Sequence[Value]]


class Convention(NamedTuple):
    """``sign**(n - k) (scale σ)**k S(n, k)``, or a ratio of neighbours in ``n`` or in ``k``."""

    formula: str
    symbol: str
    sign: int = 1
    scale: int = 0
    ratio: str = ""

    def values(
        self, ar: Arithmetic, entries: Entries, sigma: mpq, n: int, ks: Sequence[int]
    ) -> list[Value]:
        """The numbers of row ``n``."""
        values = list(entries(n, ks))
        if self.ratio == "n":
            return [_ratio(ar, a, b) for a, b in zip(entries(n + 1, ks), values, strict=True)]
        if self.ratio == "k":
            before = entries(n, [max(k - 1, 0) for k in ks])
            return [
                _ratio(ar, a, b if k else b * 0) for k, a, b in zip(ks, values, before, strict=True)
            ]
        if self.scale:
            base = ar.number(self.scale * sigma)
            values = [x * base ** min(k, n) for k, x in zip(ks, values, strict=True)]
        if self.sign < 0:
            values = [-x if (n - k) % 2 else x for k, x in zip(ks, values, strict=True)]
        return values


CONVENTIONS = {
    "plain": Convention("S(n,k)", "S(n,k)"),
    "signed": Convention("(-1)^(n-k) S(n,k)", "(-1)^{n-k} S(n,k)", sign=-1),
    "scaled": Convention("sigma^k S(n,k)", r"\sigma^k S(n,k)", scale=1),
    "signed-scaled": Convention(
        "(-1)^(n-k) sigma^k S(n,k)", r"(-1)^{n-k} \sigma^k S(n,k)", sign=-1, scale=1
    ),
    "negative-scaled": Convention("(-sigma)^k S(n,k)", r"(-\sigma)^k S(n,k)", scale=-1),
    "ratio-k": Convention("S(n,k) / S(n,k-1)", "S(n,k) / S(n,k-1)", ratio="k"),
    "ratio-n": Convention("S(n+1,k) / S(n,k)", "S(n+1,k) / S(n,k)", ratio="n"),
}


def _ratio(ar: Arithmetic, above: Value, below: Value) -> Value:
    if not ar.is_zero(below):
        return above / below
    if ar.is_zero(above):
        raise InputError("the ratio of Stirling numbers is 0/0 here")
    return -math.inf if ar.is_negative(above) else math.inf
