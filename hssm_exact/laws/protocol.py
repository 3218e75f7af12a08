"""The guide of version 1.1 had a new family import `Factors` from this module."""

from ..levels.protocol import Factors

__all__ = ["Factors"]
