"""`FamilyProtocol`: all that the algorithms ask of a family.

A family states its law in one of three ways, from the most general to the quickest:

=================  ===============================  ========================================
base class         gives                            and then
=================  ===============================  ========================================
`Family`           ``_eppf``                        laws sum over all shapes
`GibbsFamily`      ``sigma``, ``_weight(s)``        laws are weights times Stirling numbers
`ProductFamily`    ``sigma``, ``_factors``          the weights and the support follow
=================  ===============================  ========================================

Every other hook is optional. Its default says "unknown", which costs time or ends in a refusal,
and never changes a value. docs/architecture.md has an example.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row
from ..arithmetic.values import Polynomial
from ..guards.costs import Cost
from ..guards.number_types import Parameter, Value


class Factors(NamedTuple):
    """The seating weights, as polynomials of degree two at most.

    With ``n`` items in ``k`` blocks, the next opens a block with weight ``opening(k - 1)`` and
    joins one of size ``c`` with weight ``joining(n - k) (c - σ)``, out of ``whole(n - 1)``.
    """

    opening: Polynomial
    joining: Polynomial
    whole: Polynomial


class FamilyProtocol(Protocol):
    """The hooks of any family."""

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        """The numbers that results depend on. By default, the fields that hold numbers."""

    @property
    def _kind(self) -> Kind:
        """What is known of the values beforehand. By default it is found out on the way."""

    @property
    def _most_blocks(self) -> int | None:
        """A bound on the number of blocks, whatever the number of items."""

    @property
    def _limit(self) -> object:
        """As the items grow: a `Components`, a `Growth`, `UNBOUNDED`, or ``None`` if unknown."""

    def _eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        """The probability of one partition with these block sizes."""


class GibbsProtocol(FamilyProtocol, Protocol):
    """The further hooks of a Gibbs family. One of `_weight` and `_weights` is enough."""

    @property
    def sigma(self) -> Parameter:
        """The discount, less than 1."""

    def _weight(self, ar: Arithmetic, n: int, k: int) -> Value | None:
        """``V(n, k)``, for ``1 <= k <= n``."""

    def _weights(self, ar: Arithmetic, n: int, k_max: int) -> Row | None:
        """``V(n, k)`` for ``k = 0..k_max``, where ``1 <= k_max <= n``; ``V(n, 0)`` is 0."""

    def _price_weights(self, ar: Arithmetic, n: int, k_max: int) -> Cost:
        """What `_weights` costs, so that a hopeless request is refused before any work."""
