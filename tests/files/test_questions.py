"""Where a file can mean two things the command stops, and its advice gives the right result."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import hssm_exact as hx
from hssm_exact.cli import reading

from shorthand import DP, over

INFER = "infer d.csv --top dp:theta=2 --bottom dp:theta=3 --further 0,0 --json"
LONG = "--group site --cluster tree"
#: Every table below holds these counts, and perhaps more.
COUNTS = [[7, 0, 2, 1], [3, 11, 0, 4]]
RIGHT = over(DP(2), DP(3)).given(COUNTS).log_likelihood(precision="float64")
BY_TREE = "oak,7,3\nash,0,11\nelm,2,0\nfir,1,4\n"
ENTRIES = [("n", "oak", 7), ("n", "elm", 2), ("n", "fir", 1)]
ENTRIES += [("s", "oak", 3), ("s", "ash", 11), ("s", "fir", 4)]
BY_ENTRY = "".join(f"{site},{tree},{n}\n" for site, tree, n in ENTRIES)
BY_CUSTOMER = "site,tree\n" + "".join(f"{site},{tree}\n" * n for site, tree, n in ENTRIES)


def wide(header, north="n,{}", south="s,{}", end=""):
    return "\n".join([header, north.format("7,0,2,1"), south.format("3,11,0,4"), end])


def advised(command, line):
    """The cause of a stop, and the commands that it prints."""
    status, output, error = command(line)
    assert (status, output) == (2, "")
    cause, *rest = error.splitlines()
    lines = [x.removeprefix("  hssm-exact ") for x in rest if x.startswith("  hssm-exact ")]
    assert lines
    return cause, lines


def is_right(command, line):
    status, output, _ = command(line)
    return status == 0 and json.loads(output)["log_likelihood"] == pytest.approx(RIGHT, rel=1e-12)


DOUBTS = {
    "no corner": (wide(",a,b,c,d"), "", "does not say what the rows are"),
    "a covariate": (wide("site,pH,a,b,c,d", "n,6,{}", "s,7,{}"), "", "'pH' may be a covariate"),
    "the same, with the rows stated": (
        wide("at,a,b,c,d,Depth (m)", "n,{},6", "s,{},7"),
        "--no-transpose",
        "a covariate",
    ),
    "years": (wide("site,a,b,when,c,d", "n,7,0,1999,2,1", "s,3,11,2003,0,4"), "", "years"),
    "ids": (wide("site,TagID,a,b,c,d", "n,3,{}", "s,1,{}"), "", "'TagID' may be ids"),
    "beyond the text": (wide("id,a,b,c,d,diet,dose", "n,{},x,5", "s,{},y,2"), "", "diet holds"),
    "measurements": (
        wide("site,x,z,y,a,b,c,d", "n,6.5,9,-1,{}", "s,7.25,8,2.5,{}"),
        "",
        "line 2: the count of n in column x",
    ),
    "a measurement and a sum": (
        wide("site,x,a,b,c,d,N", "n,6.5,{},10", "s,7.5,{},18"),
        "",
        "column x",
    ),
    "a sum": (wide("site,a,b,c,d,N", "n,{},10", "s,{},18"), "", "'N' may be the sum"),
    "a stale total": (wide("site,a,b,c,d,Total", "n,{},10", "s,{},19"), "", "may be a total"),
    "a row of totals": (wide("site,a,b,c,d", end="TOTAL:,10,11,2,5"), "", "may be a total"),
    "a sum with no name": (wide("site,a,b,c,d", end=",10,11,2,5"), "", "may be the sum"),
    "units": (wide("site,a,b,c,d\nunit,n,n,n,n"), "", "line 2: the count of unit"),
    "a row of years": ("species,n,s\nYear,2018,2019\n" + BY_TREE, "", "'Year' may be"),
    "dashes": (wide("site,a,b,c,d").replace(",0", ",-"), "", "got '-'"),
    "empty cells": (wide("site,a,b,c,d").replace(",0", ","), "", "got ''"),
    "remarks": (wide("site,a,b,c,d,x", "n,{},wet", "s,{},"), "", "x holds text"),
    "numbers for names": (wide("11,12,13,14", "{}", "{}"), "", "may be a header"),
    "no header": ("7 0 2 1\n3 11 0 4\n", "", "does not say"),
    "a long table": ("site,tree,n\n" + BY_ENTRY, "", "tree holds text"),
    "with its groups stated": ("site,tree,n\n" + BY_ENTRY, "--group site", "tree holds text"),
    "from pandas": (pd.DataFrame(ENTRIES, columns=["at", "tree", "n"]).to_csv(), "", "holds text"),
    "in numbers alone": ("1 3 2\n1 5 7\n1 8 1\n2 5 3\n2 9 11\n2 8 4\n", "", "does not say"),
    "a row for each customer": (BY_CUSTOMER, "", "no column of counts"),
    "two visits": ("site,a,b,c,d\nn,7,0,0,0\ns,3,11,0,4\nn,0,0,2,1\n", "", "line 4: 'n' names"),
    "case": (BY_CUSTOMER.replace("oak", "Oak", 2), LONG, "'Oak' and 'oak' may be one"),
    "a full stop": (BY_CUSTOMER.replace("ash", "ash.", 1), LONG, "may be one name"),
    "missing": (BY_CUSTOMER + "n,?\ns,n/a\nunknown,oak\n", LONG, "'?' may be a missing value"),
    "a shell's characters": (
        wide("site,a,b,c,d,depth $(x) it's \x1b[2J", "n,{},6", "s,{},7"),
        "",
        "a covariate",
    ),
}


@pytest.mark.parametrize(("content", "options", "cause"), DOUBTS.values(), ids=DOUBTS)
def test_the_first_command_advised_gives_the_right_counts(command, content, options, cause):
    Path("d.csv").write_text(content)
    said, lines = advised(command, f"{INFER} {options}")
    assert cause in said and "\x1b" not in said + "".join(lines)
    assert is_right(command, lines[0])


@pytest.mark.parametrize(("content", "options", "cause"), DOUBTS.values(), ids=DOUBTS)
def test_every_command_advised_reads_what_it_promises(command, content, options, cause):
    Path("d.csv").write_text(content)
    line = f"--seconds 1e-9 infer d.csv {options}"  # the data are printed before any work
    promised = [x[4:].split(";")[0] for x in command(line)[2].splitlines() if x.startswith("  # ")]
    outputs = [command(x)[1] for x in advised(command, line)[1]]
    assert promised == [output.split("data: ")[1].splitlines()[0] for output in outputs]


def test_both_ways_round_are_offered_under_a_corner_of_the_table(command):
    Path("d.csv").write_text("Tree name,north,south\n" + BY_TREE)
    assert [is_right(command, line) for line in advised(command, INFER)[1]] == [False, True]
    assert "  | Tree name  north  south\n  |       oak      7      3\n" in command(INFER)[2]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (wide("Plot No.,a,b,c,d", "7,{}", "9,{}"), ""),
        (wide(",site,a,b,c,d", "0,n,{}", "1,s,{}"), ""),
        (wide("Trees in May\n,A,B,C,D\nsite,a,b,c,d"), ""),
        ("Species,north,south\n" + BY_TREE, ""),
        ("species,2019,2020\n" + BY_TREE, ""),
        ("species,Day 1,Day 2\n" + BY_TREE, ""),
        ("site,north,south\n" + BY_TREE, "--transpose"),
        (wide("species,a,b,c,d"), "--no-transpose"),
        (wide("site,depth,b,c,Total"), "--only depth..Total"),
        (wide("site,depth,b,c,Total"), "--as-is"),
        (wide("site,1,2,3,4,5", "4,{},9", "5,{},9"), "--ignore 5"),
        (wide("site,a,b,c,d", end="A,1,1,1,1"), "--ignore A"),
        (wide(",a,b,c,d", "2,{}", "3,{}", "1,1,1,1,1"), "--no-transpose --ignore 1"),
        ("site,a,A,b,c,d\nn,3,4,0,2,1\ns,1,2,11,0,4\n", "--only a..d --ignore-case"),
        ("site,tree,n\nn,ash,-\n" + BY_ENTRY, f"{LONG} --count n --zero -"),
        ("# remark\n" * 70 + wide("site,a,b,c,d", end="# e,1,1,1,1\n# by me\n# on 3 May"), ""),
        ("# seed 42\n7 0 2 1\n3 11 0 4\n# 2019\n", "--no-transpose"),
        ("Representative_Sequence,total,n,s\na,10,7,3\nb,11,0,11\nc,2,2,0\nd,5,1,4\n", ""),
        (wide("site,x,a,b,c,d,y", "n,1.5,{},?", "s,2,{},9"), "--only a..c --only D"),
        (wide("at,a,b,c,d,Sum", "n,{},10", "s,{},18", "All,10,11,2,5,28"), "--no-transpose"),
        ("at,visit,a,b,c,d\nn,May,7,0,0,0\ns,May,3,11,0,4\nn,June,0,0,2,1\n", "--group at"),
        (BY_CUSTOMER.replace("oak", "red  oak", 2).replace(",oak", ",red\xa0oak"), LONG),
    ],
)
def test_what_is_plain_or_stated_is_read_without_a_question(command, content, options):
    Path("d.csv").write_text(content, encoding="utf-8")
    assert is_right(command, f"{INFER} {options}")


@pytest.mark.parametrize(
    ("content", "options", "sizes"),
    [
        ("size,species\n1,30\n2,9\n4,2\n", "--histogram", "groups 1, clusters 41, customers 56"),
        ("n,size\n30,1\n9,2\n9,4\n", "--histogram --count n", "clusters 48, customers 84"),
        ("n,share,seq,end\n9,.6,CA,2\n6,.4,CB,7\n", "--cluster seq --count n", "customers 15"),
        ("a,b\n1,0\n2,5\n3,0\n4,5\n", "--no-transpose", "groups 4, clusters 2, customers 20"),
        ("species,n\nGesamt,170\na,50\nb,30\nc,90\n", "--ignore Gesamt", "customers 170"),
        ("Pond,a,b\n4,5,1\n2,3,0\n9,1,1\n", "--ignore Pond --no-transpose", "customers 11"),
        ("Pond,7,2,13\nA,5,1,0\nB,3,0,4\n", "--header --no-transpose", "customers 13"),
        ("Table 1\nspecies\t2019\noak\t5\nash\t3\n", "--header", "customers 8"),
        ("size,n\n2,50\n3,20\n", "--histogram", "clusters 70, customers 160"),
        ("species\noak\nash\noak\n", "--cluster species", "clusters 2, customers 3"),
        ("site,species,length\nA,a,12\nB,b,30\n", "--group site --cluster species", "customers 2"),
        ("A,5,,\nB,1,3,2\nC,1,0,1\nD,2,0,4\n", "--no-transpose --zero ''", "customers 19"),
        ("site;a;b\nA;1.000;.\nB;950;3\n", "--decimal , --zero .", "customers 1953"),
        ("n\n5\n3\n1\n9\n", "--ignore 'row 4'", "clusters 3, customers 9"),
        ("tag,a\n1,9\n2,0\n3,4\n4,4\n7,1\n", "--no-transpose --ignore tag", "customers 18"),
    ],
)
def test_other_readings_that_are_offered(command, content, options, sizes):
    Path("d.csv").write_text(content)
    line = "--seconds 1e-9 infer d.csv"
    assert f"{line} {options}" in advised(command, line)[1]
    assert sizes in command(f"{line} {options}")[1]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("site,a,b\nA,1,2\n,3,1\nB,2,2\n", "--group site", "'row 2' may be without a name"),
        ("site,tree\nA,oak\n,ash\nB,oak\n", LONG, "'' may be a missing value"),
        ("site,tree\nA,oak\nsite,tree,x,y\n" + "C,elm,x,y\n" * 9, LONG, "line 3: 4 cells"),
        ('{"site": "A", "a": 5}\n{"site": "B", "a": 1, "b": 7}', "", "line 2: a column of numbers"),
        ('{"A": {"oak": 5}, "B": {"oak": 1}}', "", "one list of objects or lists"),
        ("site\ta\tb\nA\t5\t1\t6\nB\t3\t0\t3\n", "--no-transpose", "'site' may be ids"),
        ("site,tag,a,b\nA,901,1,2\nB,703,0,3\nC,880,2,2\n", "", "'tag' may be ids or meas"),
        ("A,x,2\nB,3,1\nC,2,2\n", "--no-transpose", "may be a header"),
        ("site,x,y,x.,z\nA,1,2,3,4\n", "--only X..nosuch", "no column or range"),
        ("site,depth,temp\nA,10,5\nB,7,3\n", "", "'depth' may be a covariate"),
    ],
)
def test_nothing_is_lost_or_shifted_in_silence(command, content, options, cause):
    Path("d.csv").write_text(content)
    status, output, error = command(f"infer d.csv {options}")
    assert (status, output) == (2, "") and cause in error


def test_a_fault_is_named_rather_than_a_question_that_has_no_answer(command):
    Path("d.csv").write_text("a,b,c\n1,0,2\n0,3,1\n4,-1,0\n5,0,0\n")
    status, _, error = command(INFER)
    assert status == 2 and error.count("\n") == 1 and "line 4: the count of row 3" in error


def test_a_large_file_is_asked_about_one_step_at_a_time(command, monkeypatch):
    monkeypatch.setattr(reading, "_LARGEST_TRIED", 10)
    Path("d.csv").write_text(wide("at,pH,a,b,c,d", "n,6,{}", "s,7,{}"))
    assert is_right(command, advised(command, advised(command, INFER)[1][0])[1][0])


def test_answers_go_before_the_end_of_the_options(command):
    Path("-d.csv").write_text(wide(",a,b,c,d"))
    line = advised(command, INFER.replace("d.csv", "") + " -- -d.csv")[1][0]
    assert shlex.split(line)[-3:] == ["--no-transpose", "--", "-d.csv"] and is_right(command, line)


def test_fit_asks_about_names_and_about_a_point_before_three_digits(command):
    line = "fit d.csv --group g --value y --top dp:theta=1 --bottom dp:theta=1 --json -o out.csv"
    Path("d.csv").write_text("g,y\nA,950\na,1.200\n?,980\nB,1.150\nB,990\n")
    cause, lines = advised(command, line)
    assert "line 3: y is '1.200', which is ambiguous" in cause and lines[1].endswith("--decimal ,")
    line = advised(command, advised(command, lines[1])[1][0])[1][0]
    found = json.loads(command(line)[1])
    assert (found["groups"], found["missing_lines"]) == ({"A": 2, "B": 2}, [4])
    assert "mean=1072," in found["kernel"]  # of 950, 1200, 1150 and 990


def test_a_short_series_from_pandas_may_be_a_tally(command):
    Path("d.csv").write_text(",count\n1,2\n2,3\n3,1\n")
    lines = advised(command, "validate-sample d.csv --family dp:theta=1 --sizes 3")[1]
    assert [command(line)[2].split(" draws")[0][-1] for line in lines] == ["6", "3"]


def test_the_columns_of_draws_are_asked_for(command):
    counts = DP(1).sample_num_clusters(5, size=300, rng=0)
    pd.DataFrame({"theta": 1, "clusters": counts}).to_csv("d.csv", index=False)
    [line] = advised(command, "validate-sample d.csv --family dp:theta=1 --sizes 5")[1]
    assert json.loads(command(f"{line} --json")[1])["tests"]["clusters"]["draws"] == 300


@pytest.mark.parametrize("name", ["All", "Total", "N"])
def test_a_data_frame_with_a_margin_is_refused(name):
    frame = pd.DataFrame([*COUNTS, [1, 0, 0, 5]], ["n", "s", "e"], list("abcd"))
    model, with_sums = over(DP(2), DP(3)), frame.assign(**{name: frame.sum(axis=1)})
    for margined, kind in ((with_sums, "column"), (with_sums.T, "row")):
        with pytest.raises(hx.InputError, match=f"the {kind} '{name}' of the data frame"):
            model.given(margined)
    assert len(model.given(with_sums.to_numpy()).clusters) == 5


def test_a_stale_total_in_a_frame_is_refused_but_a_word_is_not():
    model, frame = over(DP(2), DP(3)), pd.DataFrame(COUNTS, columns=["a", "b", "c", "total"])
    assert model.given(frame).log_likelihood(precision="float64") == pytest.approx(RIGHT)
    with pytest.raises(hx.InputError, match="is a total"):
        model.given(frame.assign(total=[12, 15]))
