"""The reader gives a file's cells, or an error that names the real cause."""

import contextlib
import csv
import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import hssm_exact as hx
from hssm_exact.files import sources
from hssm_exact.files.options import Options
from hssm_exact.files.sheets import Sheet
from hssm_exact.files.sources import Source
from hssm_exact.mixture.observations import read_observations

CLEAN = "site,length\na,1.5\nb,1040.25\n"
GROUPS = {"a": [mpq(3, 2)], "b": [mpq(4161, 4)]}
RECORDS = [{"site": "a", "length": 1.5}, {"length": "1040.25", "site": "b"}]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "file"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def observed(path, kernel="normal", **options):
    return read_observations(path, "length", kernel, Options(group="site", **options))


@contextlib.contextmanager
def opened(path):
    with Source(path, None) as source:
        yield Sheet(source, Options())


def groups(found):
    values, data = iter(found.data.values), found.data
    return {
        name: [next(values) for _ in range(n)]
        for name, n in zip(data.names, data.sizes, strict=True)
    }


def workbook(**pages):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def npy():
    file = io.BytesIO()
    np.save(file, np.zeros((50, 2)))
    return file.getvalue()


BOOK = workbook(
    cover=[["Lengths by site"]],
    data=[["Survey"], [], ["site", "length", "note"], ["a", 1.5], ["b", 1040.25, "late"]],
)
FORMS = {
    "gzip": (gzip.compress(CLEAN.encode("utf-8-sig")), None),
    "xlsx": (BOOK, "read the sheet data"),
    "json": (json.dumps(RECORDS, indent=2), None),
    "a fence": (f"```csv\n{CLEAN}```\n", "comments: lines 1, 5"),
    "json lines": ("\n".join(map(json.dumps, RECORDS)), None),
    "a title with the names": ("length by site\n" + CLEAN, "titles or comments: line 1"),
    "the same, with spaces": ("length site\n" + CLEAN.replace(",", " "), "comments: line 1"),
    "a longer one": ("the length by site\n" + CLEAN.replace(",", " "), "comments: line 1"),
    "savetxt": ("# " + CLEAN.replace(",", " "), None),
    "write.table": ('"site" "x" "length"\n"1" "a" "\\"q\\" r" 1.5\n"2" "b" "" 1040.25', "x"),
    "a backslash before a quote": ('x,site,length\n"C:\\",a,1.5\n"",b,1040.25', "not used: x"),
    "two files joined": (CLEAN.replace("b,", "site,length\nb,"), "repeated: line 3"),
    "thousands": ('site;length\na;1,5\nb;"1.040,25"', None),
    "a cell of two lines": ('site,length,x\na,1.5,"one\ntwo"\nb,1040.25,', "span lines: line 2"),
}


@pytest.mark.parametrize(("content", "note"), FORMS.values(), ids=FORMS)
def test_forms_give_the_same_data_and_name_what_they_pass_over(saved, content, note):
    found = observed(saved(content))
    assert groups(found) == GROUPS
    assert any(note in text for text in found.notes) if note else not found.notes


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-16-be"])
def test_other_encodings_must_be_named(saved, encoding):
    path = saved(("site,length\n" + "a,1\n" * 5000 + "Щука,2\n").encode(encoding))
    line = 5002 if encoding == "cp1251" else 1
    with pytest.raises(hx.InputError, match=f"line {line}: .* --encoding"):
        observed(path)
    assert list(groups(observed(path, encoding=encoding))) == ["a", "Щука"]
    with pytest.raises(hx.InputError, match="unknown encoding 'hex'"):
        observed(path, encoding="hex")


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert groups(observed("-")) == GROUPS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("site,length,note\na,2,25,\n", "line 2: 4 cells.*decimal comma"),
        ("site,length,\na,2,25\n", "line 2: 3 cells.*decimal comma"),
        ('site,length\n"a",2,25\n"b",3,5\n', "line 2: 3 cells.*decimal comma"),
        ("site\tlength\na\t1.200\nb\t2,5\n", "line 2: .*ambiguous"),
        (npy(), "not a text file"),
        (gzip.compress(CLEAN.encode())[:-9], "cut gzip"),
        (BOOK[:-200], "whole .xlsx"),
        (json.dumps(RECORDS)[:-1], "does not close"),
        (json.dumps(RECORDS) * 2, "cut or damaged"),
        ("[[1], 2]", "one list of objects or lists"),
        ("[" * 200_000, "nests too deeply"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=range(12),
)
def test_errors_name_the_real_cause(saved, content, cause):
    with pytest.raises(hx.InputError, match=cause):
        observed(saved(content))


def test_a_point_that_may_mark_thousands(saved):
    path = saved("site\tlength\na\t950\na\t2.000\n")
    for kernel in ("normal", "poisson"):
        with pytest.raises(hx.InputError, match=r"line 3: .*ambiguous.* --decimal"):
            observed(path, kernel)
    assert [groups(observed(path, decimal=x))["a"][1] for x in ".,"] == [2, 2000]
    assert groups(observed(saved("site,length\na,9.500\na,2.000\n"))) == {"a": [mpq(19, 2), 2]}
    assert groups(observed(saved("site,length\na,950.0\na,2.000\n"), "poisson")) == {"a": [950, 2]}


def test_na_in_quotes_is_a_group(saved):
    found = observed(saved('"site","length"\n"NA",1\nNA,2\n"b",NA\n'))
    assert (groups(found), found.missing) == ({"NA": [1]}, [3, 4])


def test_the_limit_counts_unpacked_bytes(saved):
    path = saved(gzip.compress(b"site,length\n" + b"a,1\n" * 300_000))
    with pytest.raises(hx.TooLargeError, match="limit of 1 MB"), Source(path, None, 1 << 20):
        pass


def test_the_csv_modules_limit_neither_applies_nor_changes(saved):
    before = csv.field_size_limit(3)
    try:
        assert groups(observed(saved(CLEAN))) == GROUPS and csv.field_size_limit() == 3
    finally:
        csv.field_size_limit(before)


def test_a_wide_table_with_row_names(saved):
    frame = pd.DataFrame([[1, 0], [2, 5]], ["north", "south"], ["oak", "ash"])
    for text in (frame.to_csv(), frame.to_csv(index_label=False, sep="\t", quoting=2)):
        with opened(saved("Trees\n" + text)) as sheet:
            rows = sheet.table()
            assert rows.names == ["", "oak", "ash"]
            assert list(rows) == list(rows) == [(3, ["north", "1", "0"]), (4, ["south", "2", "5"])]


@settings(max_examples=100)
@given(
    st.lists(st.lists(st.text('ab ,;"\\é', max_size=5), min_size=2, max_size=2), max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(saved, rows, delimiter, quoting):
    rows, text = [["x", "y", "z"], *(["1", *row] for row in [["a", "b"], *rows])], io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    with opened(saved(text.getvalue())) as sheet:
        found = [cells for _, cells in sheet.under("xyz")]
    assert found == [[cell.strip() for cell in row] for row in rows[1:]]


@settings(max_examples=200)
@given(
    st.sampled_from([content for content, _ in FORMS.values()]),
    st.lists(
        st.tuples(
            st.integers(0, 120),
            st.integers(0, 4),
            st.binary(max_size=2) | st.text(',;\t"\\\n\r #[]{}:.-e019', max_size=3).map(str.encode),
        ),
        max_size=3,
    ),
)
def test_damaged_files_give_rows_or_an_input_error(saved, content, edits):
    data = content.encode() if isinstance(content, str) else content
    for place, removed, added in edits:
        data = data[:place] + added + data[place + removed :]
    path = saved(data)
    with contextlib.suppress(hx.InputError):
        assert groups(observed(path))
    with contextlib.suppress(hx.InputError), opened(path) as sheet:
        rows = sheet.table()
        assert {len(cells) for _, cells in rows} == {len(rows.names)}


def test_the_limit_on_a_line_is_named(saved, monkeypatch):
    monkeypatch.setattr(sources, "LONGEST_LINE", 1 << 20)
    with pytest.raises(hx.TooLargeError, match="past the limit of 1 MB"):
        observed(saved(json.dumps([{"site": "a" * (3 << 20), "length": 1}])))
