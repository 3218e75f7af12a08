"""The results as Markdown tables, and their places in ``docs/benchmarks.md``."""

import re
from collections.abc import Iterable
from pathlib import Path

from hssm_exact.files.writing import replacing

from .measuring import Line

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
HEADER = "| work | cost | ratio | target |\n|---|---|---|---|"


def heading(suite: str) -> str:
    """That of the suite's section."""
    return f"### {suite.capitalize()}"


def row(line: Line) -> str:
    """One row of a table."""
    mark = {None: "", True: ": met", False: ": MISSED"}[line.met]
    return f"| {line.work} | {line.cost} | {line.ratio} | {line.target}{mark} |"


def write_table(suite: str, lines: Iterable[Line], page: Path = PAGE) -> None:
    """Replace the table in the suite's section. The text around it stays."""
    text = page.read_text(encoding="utf-8")
    section = rf"^{heading(suite)}\n(?:(?![#|]).*\n)*((?:\|.*\n)+)"
    if not (found := re.search(section, text, re.MULTILINE)):
        raise LookupError(f"{page} has no table under '{heading(suite)}'")
    table = "\n".join([HEADER, *map(row, lines)])
    with replacing(page) as file:
        file.write(f"{text[: found.start(1)]}{table}\n{text[found.end(1) :]}")
