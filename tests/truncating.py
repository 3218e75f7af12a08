"""Balls that omit far more than the precision loop's would, so that a wrong bound shows."""

from dataclasses import dataclass

from hssm_exact.arithmetic.certified import Balls


@dataclass(frozen=True)
class Truncating(Balls):
    depth: int = 0

    @property
    def truncation_bits(self):
        return self.depth
