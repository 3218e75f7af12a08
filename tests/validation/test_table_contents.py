"""Tables of trees, of laws given data and of several quantities, and their recomputation."""

import json
import math
from fractions import Fraction as F
from pathlib import Path

import pytest

import hssm_exact as hx
from hssm_exact.validation import read_table, validate, write_table
from hssm_exact.validation.table_files import checksum
from hssm_exact.validation.tabulation.stored import check_table

from shorthand import DP, over

TWO = {"top": "py:sigma=1/2,theta=1", "bottom": "py:sigma=1/3,theta=2"}
DEEP = {"family": "py:sigma=1/2,theta=1 over py:sigma=1/3,theta=2 over dp"}
SEEN = {"counts": "2 1 0/1 0 1"}


@pytest.mark.parametrize(
    ("quantity", "model", "grid", "expected"),
    [
        (
            "pmf",
            TWO | {"bottom": "dp; gnedin:gamma=3,zeta=10"},
            {"bottom_0_theta": 1, "sizes": "2x2"},
            "31/224 93/224 5/14 5/56",
        ),
        ("pmf", DEEP, {"bottom_bottom_theta": 1, "sizes": "2 1/2", "k": 5}, "49/2592"),
        ("mean", DEEP, {"bottom_bottom_theta": 1, "sizes": "2 1/2", "group": "0 1"}, "1"),
        ("stirling2", {}, {"n": 24, "k": 9}, "120622574326072500"),
        ("size-pmf", TWO, {"sizes": "3 2", "of_size": 2}, "7465/15552 5609/15552 413/2592"),
        ("size-sf", TWO, {"sizes": "3 2", "of_size": 1, "group": 0, "k": 2}, "7/27"),
        ("size-mean", {"family": "dp:theta=2"}, {"n": 3, "of_size": "1..3"}, "3/2 1/2 1/6"),
        ("likelihood", TWO, SEEN, "539/38880"),
        ("shape", TWO, SEEN, "539/6480"),
        ("tables-pmf", TWO, SEEN | {"k": "4,5"}, "5/11 6/11"),
        ("tables-mean", TWO, SEEN | {"group": 1}, "2"),
        ("predictive", TWO, SEEN | {"group": 1}, "9/22 2/33 5/22 10/33"),
        ("new-pmf", TWO, SEEN | {"further": "0 0 2"}, "911/2376 1075/2376 65/396"),
        ("predictive", {"family": "dp:theta=2"}, {"block_sizes": "3 1"}, "1/2 1/6 1/3"),
        ("new-mean", {"family": "dp:theta=2"}, {"block_sizes": "3 1", "further": 2}, "13/21"),
    ],
)
def test_known_values_their_logarithms_and_the_way_back(tmp_path, quantity, model, grid, expected):
    path = tmp_path / "t.json"
    write_table(quantity, path, grid=grid, precision="exact", **model)
    assert [row["value"] for row in read_table(path).rows] == expected.split()
    assert validate(quantity, path, rtol=0, **model).passed and check_table(path, recompute=True)
    write_table(f"log-{quantity}", path, grid=grid, **model)
    logs = [float(row["value"]) for row in read_table(path).rows]
    assert logs == pytest.approx([math.log(F(x)) for x in expected.split()], rel=1e-14)


def test_a_table_for_a_paper(command):
    line = (
        "table mean,variance --top dp:theta=2 --bottom dp --grid bottom_theta=1 --grid sizes=20x1"
    )
    latex = command(f"{line} --precision 3 --format tex")[1]
    header = r"$\theta_{\mathrm{bottom}}$ & $\mathrm{sizes}$ & $\mathrm{E}[K]$ & $\mathrm{Var}[K]$"
    chances = [2 / (2 + i) for i in range(20)]
    mean, variance = sum(chances), sum(p * (1 - p) for p in chances)
    assert header in latex and rf"$20\times 1$ & ${mean:.2f}$ & ${variance:.2f}$" in latex
    command(f"{line} -o t.csv")
    status, output, _ = command("validate variance t.csv --top dp --bottom dp")
    assert status == 0 and "columns not used: mean" in output
    assert "same columns" in command(line.replace("variance", "pmf"))[2]


def test_a_table_of_an_object(tmp_path):
    path, options = tmp_path / "t.json", {"grid": {"sizes": "1 1"}, "precision": "exact"}
    write_table("pmf", path, family=over(DP(2), DP(1)), **options)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert read_table(path).rows[0] == {"sizes": "1 1", "k": "1", "value": "1/3"}
    with pytest.raises(hx.InputError, match="not made by a command"):
        check_table(path, recompute=True)
    rounded = over(DP(2), hx.Gibbs(sigma=0, weight=lambda n, k: 1 / math.factorial(n)))
    with pytest.raises(hx.UndecidedError, match="estimates"):
        write_table("pmf", path, family=rounded, grid={"sizes": "2 1"}, precision=10)
    with pytest.raises(hx.InputError, match="cannot be sent"):
        write_table("pmf", path, family=rounded, workers=2, **options)


@pytest.mark.parametrize("name", ["table-v1.csv", "table-v1.json"])
def test_released_tables_are_what_they_say(command, name):
    assert (
        command(f"check-table {Path(__file__).parent.parent / 'data' / name} --recompute")[0] == 0
    )


def test_sorted_keys_pass_and_an_edited_record_fails(command):
    command("table pmf --family py --grid sigma=1/2 --grid theta=1 --grid n=3 -o t.json")
    text = json.dumps(json.loads(Path("t.json").read_text()), sort_keys=True, indent=1)

    def checked(changed):
        Path("t.json").write_text(changed)
        return command("check-table t.json --recompute")[:2]

    assert checked(text)[0] == 0
    for old, new in [
        ("P(K = k)", "P(K > k)"),
        ("pmf", "cdf"),
        ("theta=1", "theta=2"),
        ("30", "31"),
    ]:
        assert checked(text.replace(old, new))[0] == 1
    rows = json.loads(text)
    rows[1]["value"], columns = "0.5", ["sigma", "theta", "n", "k", "value"]
    lines = (",".join(str(row[column]) for column in columns) + "\n" for row in rows)
    rows[0]["about"]["sha256"] = checksum(columns, lines)
    status, output = checked(json.dumps(rows))
    assert status == 1 and "value is '0.5'" in output and command("check-table t.json")[0] == 0


@pytest.mark.parametrize(
    ("text", "matrices"),
    [
        ("2,2,0/1,0,2", ["2 2 0|1 0 2"]),
        ("2,1;1,2", ["2 1|1 2"]),
        ("2 1/1 2,1 1/1 1", ["2 1|1 2", "1 1|1 1"]),
        ("1/1,2/2", ["1|1", "2|2"]),
    ],
)
def test_a_grid_takes_a_matrix_as_the_other_commands_spell_it(tmp_path, text, matrices):
    write_table("partition", tmp_path / "t.csv", **TWO, grid={"counts": text})
    assert [row["counts"] for row in read_table(tmp_path / "t.csv").rows] == matrices
