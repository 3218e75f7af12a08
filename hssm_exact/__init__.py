"""Exact and certified partition laws of hierarchical species sampling models.

The names listed here, and those of `hssm_exact.explore` and `hssm_exact.validation`, are the
public interface. Everything else is private.

>>> import hssm_exact as hx
>>> py = hx.PitmanYor(sigma="1/4", theta="29.9")
>>> hx.HSSM(top=py, bottom=py).num_clusters([50, 50], precision=20).mean()
Ball(41.278508399728291874)
"""

import lazy_loader

__version__ = "2.0.0"

# The names are listed in __init__.pyi. Each loads on first use, so that --help starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
