"""``hssm-exact check-table``."""

from pathlib import Path

import typer

from ..validation.table_files import ChecksumError, read_table


def check_table(file: Path) -> None:
    """Verify a CSV or JSON table's checksum, and say how it was made.

    \b
    Example:
      hssm-exact check-table ref.csv
    """
    try:
        about = read_table(file).about
    except ChecksumError as mismatch:
        print(f"FAIL: {mismatch}")
        raise typer.Exit(1) from None
    print(*(f"{key}: {value}" for key, value in about.items()), sep="\n")
