"""From a hunch to a counterexample, or to evidence; and from a target to parameters."""

from .identities import Identity, check_identity
from .predicates import (
    is_log_concave,
    is_unimodal,
    likelihood_ratio_le,
    stochastically_le,
    total_variation,
)
from .search import SearchResult, rationals, search

__all__ = [
    "Identity",
    "SearchResult",
    "check_identity",
    "is_log_concave",
    "is_unimodal",
    "likelihood_ratio_le",
    "rationals",
    "search",
    "stochastically_le",
    "total_variation",
]
