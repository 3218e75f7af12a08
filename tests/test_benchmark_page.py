"""`make bench` writes its tables into docs/benchmarks.md."""

import shutil

import pytest

from benchmarks.__main__ import SUITES
from benchmarks.measuring import Line
from benchmarks.page import HEADER, PAGE, write_table


def prose(text):
    return [line for line in text.splitlines() if not line.startswith("|")]


def test_each_suite_replaces_its_own_table_and_nothing_else(tmp_path):
    page = shutil.copy(PAGE, tmp_path / "page.md")
    for suite in SUITES * 2:
        write_table(suite, [Line(f"{suite}'s work", "1 s", "2 B", "≤ 1 B", False)], page)
    text = page.read_text(encoding="utf-8")
    assert prose(text) == prose(PAGE.read_text(encoding="utf-8"))
    for suite, section in zip(SUITES, text.split("\n### ")[1:], strict=True):
        rows = [line for line in section.splitlines() if line.startswith("|")]
        assert rows == [*HEADER.splitlines(), f"| {suite}'s work | 1 s | 2 B | ≤ 1 B: MISSED |"]


def test_a_section_without_a_table_does_not_take_the_next_one(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text := f"### Exact\n\nText.\n\n### Large\n\n{HEADER}\n")
    with pytest.raises(LookupError):
        write_table("exact", [], page)
    assert page.read_text() == text
