"""``hssm-exact check-table``."""

from pathlib import Path
from typing import Annotated

import typer

from ..files.text import printable
from ..validation.tabulation import stored
from . import options as o
from .output import progress_bar


def check_table(
    file: Path,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also compute every value again, and compare.")
    ] = False,
    sheet: o.SheetName = None,
    encoding: o.Encoding = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Verify a CSV or JSON table's checksum, and say how it was made.

    The checksum shows accidents to the rows. Only --recompute shows that the values are what the
    table says they are.

    \b
    Example:
      hssm-exact check-table ref.csv --recompute
    """
    try:
        with o.workers_from(jobs, scheduler) as workers, progress_bar("rows") as progress:
            about = stored.check_table(file, recompute, workers or 1, progress, encoding, sheet)
    except stored.ChecksumError as mismatch:
        print(printable(f"FAIL: {mismatch}"))
        raise typer.Exit(1) from None
    print(*(printable(f"{key}: {value}") for key, value in about.items()), sep="\n")
    if recompute:
        print("PASS: every value was computed again, and is as the table has it")
    else:
        print("PASS: the rows match the checksum; --recompute checks them against the definition")
