"""Draws in every form, the causes of a failure, and draws of the tables given data."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hssm_exact as hx
from hssm_exact.validation import validate_sample

from shorthand import DP, PY, over

FAMILY = PY("1/4", "3/2")


def block_sizes(n, size=2000):
    return [np.bincount(row).tolist() for row in FAMILY.sample(n, size=size, rng=0)]


@pytest.mark.parametrize("n", [5, 40])
def test_block_sizes_in_any_form(tmp_path, n):
    sizes = block_sizes(n)
    report = validate_sample(sizes, FAMILY, n)
    assert report.passed and len(report.tests) == 2
    frame, path = pd.DataFrame([dict(enumerate(s)) for s in sizes]), tmp_path / "sizes.csv"
    assert validate_sample(frame.fillna(0), FAMILY, n).tests == report.tests
    assert validate_sample(Counter(map(tuple, sizes)), FAMILY, n).passed
    for text in (frame.to_csv(), *("\n".join(d.join(map(str, s)) for s in sizes) for d in ", ")):
        path.write_text(text)
        assert validate_sample(path, FAMILY, n).tests == report.tests


def test_block_sizes_show_what_the_number_of_clusters_cannot():
    evened = [[len(part) for part in np.array_split(range(40), len(s))] for s in block_sizes(40)]
    assert [bool(test) for test in validate_sample(evened, FAMILY, 40).tests.values()] == [1, 0]
    with pytest.raises(hx.InputError, match="draw 1 add up to 3, not 4"):
        validate_sample([[3, 1], [2, 1]], FAMILY, 4, kind="block-sizes")


def test_tallies(tmp_path):
    counts = pd.Series(FAMILY.sample_num_clusters(4, size=300, rng=0))
    expected, path = validate_sample(counts, FAMILY, 4).tests, tmp_path / "tally.csv"
    tally = counts.value_counts()
    assert validate_sample(tally, FAMILY, 4).tests == expected
    texts = [tally.to_csv(), tally.sort_index().to_csv(), counts.rename("count").to_csv()]
    texts += [tally.reset_index().to_csv(header=["Var1", "Freq"])]
    for text in texts:
        path.write_text(text)
        assert validate_sample(path, FAMILY, 4).tests == expected


def test_labels_are_text_but_whole_numbers_have_many_spellings(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("V1,V2,V3,V4,note\n" + "1.1,1.10,2,2.0e0,x\n" * 200)
    report = validate_sample(path, DP(1), 4)
    assert report.tests == validate_sample([[0, 1, 2, 2]] * 200, DP(1), 4).tests
    assert report.notes == ("columns not used: note",)


def test_causes():
    model = over(DP(5), PY("1/2", 1))
    labels = model.sample([6, 6], size=4000, rng=0).clusters

    def causes(draws, claimed):
        report = validate_sample(draws, claimed, [6, 6])
        assert not report.passed
        return "".join(report.diagnoses)

    assert causes(labels, over(model.bottom, model.top)).startswith("swapped")
    assert causes(np.sort(labels.reshape(-1, 2, 6)).reshape(-1, 12), model).startswith("sorted")
    assert causes(labels, over(DP(3), model.bottom)).endswith("fit top_theta = 5 in place of 3")
    assert causes(np.roll(labels, 3, axis=1), model) == ""


def test_tables_given_data(command):
    counts = [[9, 3, 0], [4, 0, 6]]
    seen = over(DP(2), DP(3)).given(counts)
    tables = seen.sample_tables(3000, rng=0)
    for draws in (tables, tables.reshape(-1, 6), tables.sum(axis=2), tables.sum(axis=(1, 2))):
        assert validate_sample(draws, seen).passed
        assert not validate_sample(draws, over(DP(2), DP(4)).given(counts)).passed
    assert not validate_sample(tables[:, :, ::-1], seen).passed
    np.savetxt("t.csv", tables.reshape(-1, 6), "%d", ",")
    Path("g.csv").write_text("\n".join(map(str, ["tables", *tables[:, 1].sum(axis=1)])))
    model = "--top dp:theta=2 --bottom dp:theta=3 --counts 9,3,0/4,0,6"
    lines = ("t.csv", "g.csv --group 1", "g.csv")
    assert [command(f"validate-sample {line} {model}")[0] for line in lines] == [0, 0, 1]


def test_too_few_draws_can_fail_but_cannot_pass(command, tmp_path):
    (tmp_path / "few.csv").write_text("k\n3\n4\n3\n2\n4\n")
    status, output, error = command("validate-sample few.csv --family dp:theta=1 --sizes 20")
    assert (status, output) == (2, "") and "5 draws are too few" in error
    assert not validate_sample({19: 5}, DP(1), 20)
    with pytest.raises(hx.UndecidedError, match="too few"):
        hx.validation.goodness_of_fit([3, 4], DP(1).num_clusters(20))


def test_a_short_simulation_shows_the_law_but_gives_no_verdict(command):
    status, output, error = command("clusters --family dp:theta=1 --sizes 5 --simulate 10")
    assert status == 2 and "P(K = 5)" in output and "consistent" not in output
    assert "10 draws are too few" in error
