"""Files as people save them: the clean file's result, or a message with line and cause."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hssm_exact as hx
from hssm_exact.validation import validate, validate_sample

from shorthand import DP, over

CLEAN = "sigma,theta,n,k,value\n0.5,1,2,1,0.25\n0.5,1,2,2,0.75\n0.5,999,2,1,5e-4\n0.5,1,3,1,0.126\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TABLE = Path(__file__).parents[1] / "data" / "table-v1.csv"
LINES = CLEAN.splitlines()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "file.csv"
    return lambda content: (
        path.write_bytes(content.encode() if isinstance(content, str) else content) * 0 or path
    )


VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "a title with accents": "Résultats à vérifier\n" + EUROPEAN,
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": "\n".join(
        ",".join(f'"{c}"' for c in line.split(";")) for line in EUROPEAN.splitlines()
    ),
    "write.csv": "\n".join(f'"{i or ""}",{line}' for i, line in enumerate(LINES)),
    "write.table": "\n".join(
        f'"{3 * i}" ' * bool(i) + line.replace(",", " ") for i, line in enumerate(LINES)
    ),
    "fortran": CLEAN.replace(",", "    ").replace("5e-4", "5.0D-04"),
    "header": CLEAN.replace(LINES[0], " Sigma , θ,N, K ,VALUE "),
    "titles and gaps": "My results, run 3\n\n,,,,\n" + CLEAN.replace("\n", "\n\n") + "# the end\n",
    "extra columns": "\n".join(f'"a, b{i}",{line},x,' for i, line in enumerate(LINES)),
    "whole numbers as floats": CLEAN.replace(",2,", ",2.0,").replace("0.5,", "1/2,"),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_variants_give_the_clean_result(saved, content):
    report = validate("pmf", saved(content), family="py")
    assert (report.rows, report.failures) == (4, 1)
    assert report.worst[0]["relative_error"] == pytest.approx(0.008)


@pytest.mark.parametrize("cell", ["NA", "NaN", "Inf", "-Inf", ""])
def test_a_missing_or_infinite_value_is_a_failure(saved, cell):
    report = validate("pmf", saved(CLEAN.replace("0.126", cell)), family="py")
    assert (report.rows, report.failures, report.worst[0]["where"]) == (4, 1, "line 5")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (",,\n", "is empty"),
        (LINES[0], "no rows"),
        (CLEAN.replace("theta", "alpha"), "line 1: no column theta"),
        (CLEAN.replace("k,", "k,K,", 1), "more than one column k"),
        (CLEAN.replace("0.75", "0,75"), "line 3: 6 cells"),
        (CLEAN + "0.5,1,3", "line 6: 3 cells"),
        (CLEAN.replace("999", '"1,000"'), "line 4: theta is '1,000', which is ambiguous"),
        (EUROPEAN.replace("999", "1.000"), "line 4: theta is '1.000', which is ambiguous"),
        (CLEAN.replace("0.75", "=1-1/4"), "line 3: value must be a number"),
        (CLEAN.replace("0.75", "__import__('os')"), "line 3: value must be a number"),
        (CLEAN.replace("0.75", "1e" + "9" * 30), "line 3: the exponent"),
        (CLEAN.replace("999", "NA"), "line 4: theta must be a finite number"),
        (CLEAN.replace("999", "-3"), "line 4: theta must be greater"),
        (CLEAN.replace("value", "value,note").replace("0.25", '0.25,"a'), "line 2: a quote opens"),
        ('[{"n": 1}]', "no column sigma"),
        (CLEAN.replace("0.5,", "-0.1,"), "line 2: .*inputs='decimal'"),
        (b"PK\x03\x04rest", "not a text file"),
    ],
)
def test_messages_name_the_line_and_the_cause(saved, content, message):
    with pytest.raises(hx.InputError, match=message):
        validate("pmf", saved(content), family="py")


@settings(max_examples=150)
@given(
    st.sampled_from([CLEAN, EUROPEAN, VARIANTS["write.table"]]),
    st.lists(
        st.tuples(
            st.integers(0, 100),
            st.integers(0, 3),
            st.text(',;\t"\n\r .-+eD/#0159x\0é²−', max_size=3),
        ),
        max_size=3,
    ),
    st.binary(max_size=3),
)
def test_fuzzed_files_give_a_report_or_a_clear_error(saved, text, edits, noise):
    for place, removed, added in edits:
        text = text[:place] + added + text[place + removed :]
    path = saved(text.encode() + noise)
    for read in (
        lambda: validate("pmf", path, family="py"),
        lambda: validate_sample(path, DP(1), 5),
    ):
        with (
            hx.budget(seconds=0.05),
            contextlib.suppress(hx.InputError, hx.TooLargeError, hx.UndecidedError),
        ):
            assert str(read()).startswith(("PASS", "FAIL"))


LABELS = DP(1).sample(3, size=300, rng=1) + 1
ROWS = [",".join(map(str, row)) for row in LABELS]
DRAWS = {
    "bare": "\n".join(ROWS),
    "header and title": "\n".join(["My draws", "V1,V2,V3", *ROWS]),
    "pandas": "\n".join([",0,1,2", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
    "write.table": "\n".join(
        ['"V1" "V2" "V3"', *(f'"{i}" ' + row.replace(",", " ") for i, row in enumerate(ROWS, 1))]
    ),
    "letters": "\n".join(ROWS).translate(str.maketrans("123,", "xyz;")),
    "savetxt": "\n".join(" ".join(f"{x:.18e}" for x in row) for row in LABELS),
    "numbered draws": "\r\n".join(["draw,a,b,c", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
}


@pytest.mark.parametrize("content", DRAWS.values(), ids=DRAWS)
def test_files_of_labels(saved, content):
    assert (
        validate_sample(saved(content), DP(1), 3).tests == validate_sample(LABELS, DP(1), 3).tests
    )


def test_files_of_counts_and_arrays(saved, tmp_path):
    counts = LABELS.max(axis=1)
    expected = validate_sample(counts, DP(1), 3).tests
    for head in ([], ["x"], ["A title", "clusters"]):
        assert (
            validate_sample(saved("\n".join([*head, *map(str, counts)])), DP(1), 3).tests
            == expected
        )
    np.save(tmp_path / "counts.npy", counts)
    assert validate_sample(tmp_path / "counts.npy", DP(1), 3).tests == expected
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(hx.InputError, match="NumPy array"):
        validate_sample(tmp_path / "objects.npy", DP(1), 3)


def test_an_ambiguous_first_row_needs_an_answer(saved):
    path = saved("\n".join(["0,1,2", *ROWS]))
    with pytest.raises(hx.InputError, match=r"line 1: .* --header"):
        validate_sample(path, DP(1), 3)
    assert [
        validate_sample(path, DP(1), 3, header=h).tests["clusters"].draws for h in (True, False)
    ] == [300, 301]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("k,proportion\n1,0.1\n2,0.1\n3,0.8\n", "frequencies"),
        ("clusters\n#DIV/0!\n1\n2\n", "line 2: a value is missing"),
        ("\n".join(["a,b,c", "-,-,-", *ROWS]), "line 2: this row has text"),
    ],
)
def test_files_that_are_not_draws(saved, content, message):
    with pytest.raises(hx.InputError, match=message):
        validate_sample(saved(content), DP(1), 3)


def test_rows_of_empty_cells_are_noted(saved):
    report = validate_sample(saved("\n".join([*ROWS[:5], ",,", *ROWS[5:]])), DP(1), 3)
    assert report.notes == ("rows whose cells are all empty: line 6",)


def test_unquoted_decimal_commas_are_not_taken_for_row_names(saved):
    with pytest.raises(hx.InputError, match=r"line 2: .* a decimal comma needs quotes"):
        validate("mean", saved("n,value\n1,1,00\n2,1,67\n3,2,17\n"), family="dp:theta=2")
    assert validate("mean", saved("n,value\n1,1,1\n2,2,1.5\n"), family="dp:theta=1")


def test_customers_numbered_from_1_over_labels_from_0(saved):
    path = saved("1,2,3\n" + "0,0,0\n0,1,0\n0,0,1\n" * 20)
    with pytest.raises(hx.InputError, match=r"line 1: .* --header or --no-header"):
        validate_sample(path, DP(1), 3)


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("validate mean d.csv --family dp:theta=1", "Средние\nn,value\n2,1.5\n"),
        ("validate-sample d.csv --family dp:theta=1 --sizes 3", "\n".join(["а,б,в", *ROWS])),
        ("infer d.csv --family dp:theta=1", "site,щука,лещ\nа,1,2\n"),
        ("fit d.csv --value x --family dp:theta=1 -o out.csv", "имя,x\nщука,1.5\nлещ,2.5\n"),
        ("check-table d.csv", "Средние\n" + TABLE.read_text()),
    ],
    ids=range(5),
)
def test_every_command_takes_an_encoding_and_a_sheet(command, line, content):
    Path("d.csv").write_text(content, encoding="cp1251")
    status, _, error = command(line)
    assert status == 2 and "--encoding" in error and not Path("out.csv").exists()
    assert command(f"{line} --encoding cp1251")[0] == 0
    assert "--sheet is for workbooks" in command(f"{line} --encoding cp1251 --sheet a")[2]
    assert "-o" not in line or "щука,1.5," in Path("out.csv").read_text(encoding="utf-8")


def test_a_failing_first_row_is_not_taken_for_a_header(saved):
    path, places = saved("3,1,ERROR\n3,2,0.5\n"), {"n": 1, "k": 2, "value": 3}
    with pytest.raises(hx.InputError, match="line 1: this may be a header"):
        validate("pmf", path, family="dp:theta=2", columns=places)
    assert validate("pmf", path, family="dp:theta=2", columns=places, header=True).rows == 1


def test_one_column_from_write_table_with_decimal_commas(saved):
    path = saved('"value"\n"1" 1,5\n"2" 1,5\n')
    assert validate("mean", path, family="dp:theta=1", grid={"n": 2}).passed


def test_customers_are_taken_by_their_numbers_and_not_as_text(saved):
    model = over(DP(5), DP(1))
    labels = model.sample([6, 6], size=2000, rng=0).clusters
    frame = pd.DataFrame(labels, columns=[f"z{i + 1}" for i in range(12)]).sort_index(axis=1)
    assert not validate_sample(frame.to_numpy(), model, [6, 6])
    report = validate_sample(saved(frame.to_csv()), model, [6, 6])
    assert report and report.tests == validate_sample(labels, model, [6, 6]).tests
