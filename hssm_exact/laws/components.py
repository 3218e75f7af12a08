"""Version 1.1 pickled `FiniteComponents` under this module's name."""

from ..counts.components import FiniteComponents

__all__ = ["FiniteComponents"]
