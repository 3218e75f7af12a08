"""``hssm-exact check-table``."""

from pathlib import Path

from ..validation import read_table


def check_table(file: Path) -> None:
    """Verify a CSV or JSON table's checksum, and say how it was made.

    \b
    Example:
      hssm-exact check-table ref.csv
    """
    print(*(f"{key}: {value}" for key, value in read_table(file).about.items()), sep="\n")
