"""Workbooks with several sheets, formulas, and numbers typed as text."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from hssm_exact.files import workbooks

COUNTS = [["site", "oak", "ash"], ["n", 2, 1], ["s", 1, 4]]
INFER = "infer w.xlsx --top dp:theta=2 --bottom dp:theta=3"
VALIDATE = "validate mean w.xlsx --family dp:theta=1"


def save(hidden=(), edit=(b"", b""), computed=False, **sheets):
    """``edit`` changes the sheets' XML, to what only other programs write."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.calculation.fullCalcOnLoad = None if computed else True
    book.save(content)
    with zipfile.ZipFile(content) as old, zipfile.ZipFile("w.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*edit))


def test_the_visible_sheet_with_the_counts_is_read(command):
    save(["old"], about=[["Trees"], ["Counted in May"]], old=COUNTS[:2], trees=COUNTS)
    status, output, _ = command(INFER)
    assert status == 0 and "customers 8" in output and "read the sheet trees" in output


def test_two_tables_need_a_choice_unless_the_columns_make_it(command):
    save(May=COUNTS[:2], June=COUNTS, means=[["n", "value"], [2, 1.5]])
    status, _, error = command(INFER)
    assert status == 2 and f"{INFER} --sheet May\n" in error and f"{INFER} --sheet June\n" in error
    assert "customers 8" in command(f"{INFER} --sheet june")[1]
    assert "has no sheet 'July'" in command(f"{INFER} --sheet July")[2]
    assert command(VALIDATE)[0] == 0


def test_a_formulas_placeholder_is_not_a_count(command):
    """openpyxl, like other programs that compute nothing, asks Excel to compute on loading."""
    rows = [*COUNTS, ["e", "=2-2", 1]]
    save(trees=rows)
    with zipfile.ZipFile("w.xlsx") as file:
        after_formula = file.read("xl/worksheets/sheet2.xml").partition(b"</f>")[2]
    zero = (b"</f>" + after_formula.partition(b"</c>")[0], b"</f><v>0</v>")
    save(edit=zero, trees=rows)
    assert "line 4" in (error := command(INFER)[2]) and "no stored result" in error
    save(edit=zero, computed=True, trees=rows)
    assert "customers 9" in command(INFER)[1]


def test_a_last_column_without_a_name_shifts_no_other(command):
    save(trees=[COUNTS[0], *([*row, 9] for row in COUNTS[1:])])
    assert "line 2: a column of numbers has no name" in command(INFER)[2]
    assert "customers 8" in command(f"{INFER} --only oak..ash")[1]


def test_an_error_names_the_sheet(command):
    save(about=[["Trees"]], trees=[*COUNTS, ["e", 1, -1]])
    assert "w.xlsx, sheet trees, line 4" in command(INFER)[2]


@pytest.mark.filterwarnings("error")
def test_a_dropdown_draws_no_warning(command):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst>'
    save(edit=(b"</worksheet>", extension + b"</worksheet>"), trees=COUNTS)
    assert command(INFER)[0] == 0


def test_a_formula_needs_its_stored_result(command):
    rows = [["n", "value"], [1, 1], [2, "=1+1/2"]]
    save(means=rows)
    status, _, error = command(VALIDATE)
    assert status == 2 and "got the formula '=1+1/2' with no stored result" in error
    with zipfile.ZipFile("w.xlsx") as file:
        after_formula = file.read("xl/worksheets/sheet2.xml").partition(b"</f>")[2]
    save(edit=(b"</f>" + after_formula.partition(b"</c>")[0], b"</f><v>1.5</v>"), means=rows)
    assert command(VALIDATE)[0] == 0
    save(means=[["n", "value", "twice"], [2, 1.5, "=2*B2"]])
    assert command(VALIDATE)[0] == 0


def test_a_number_typed_as_text_is_read_as_in_a_csv(command):
    save(means=[["n", "value"], [2, 1.5], ["1.000", 7.485]])
    status, _, error = command(VALIDATE)
    assert status == 2 and "ambiguous" in error


def test_the_limit_on_shared_texts_is_named(command, monkeypatch):
    save(trees=COUNTS)
    monkeypatch.setattr(workbooks, "LARGEST_HELD", Path("w.xlsx").stat().st_size // 10)
    assert "the shared text of w.xlsx is past the limit" in command(INFER)[2]
