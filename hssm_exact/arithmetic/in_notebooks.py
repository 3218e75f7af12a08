"""In IPython and Jupyter, a long fraction shows its decimal value too."""

import sys
from typing import Any

from gmpy2 import mpq

from .text import short_text


def _with_decimal(value: mpq, printer: Any, _: bool) -> None:
    """The decimal comes first, since the fraction may run on for pages."""
    short = short_text(value)
    is_long = short.startswith("≈") and value.denominator != 1
    printer.text(f"{short.removeprefix('≈ ')} ≈ {value!r}" if is_long else repr(value))


def show_decimals() -> None:
    """Give the running shell, if there is one, the printer; unless it has the user's own."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is not None:
        shell.display_formatter.formatters["text/plain"].type_printers.setdefault(
            mpq, _with_decimal
        )
