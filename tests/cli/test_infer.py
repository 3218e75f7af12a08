"""``hssm-exact infer``: tables in every layout, and each way to an answer."""

import json
import math
from fractions import Fraction as F
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import hssm_exact as hx

MODEL = "--top py:sigma=1/2,theta=1 --bottom py:sigma=1/3,theta=2"
WIDE = "site,oak,ash,elm,fir\nnorth,2,1,0,0\nsouth,1,0,1,0\n"
LONG = "--group site --cluster tree"
LAYOUTS = {
    "wide": (WIDE, "", None),
    "bare": ("2 1 0\n1 0 1\n", "--no-transpose", None),
    "numbered": ("plot,oak,ash,elm\n7,2,1,0\n9,1,0,1\n", "", None),
    "named by option": ("oak,ash,at,elm\n2,1,7,0\n1,0,9,1\n", "--group at", None),
    "remarks": ("oak,at,ash,elm,x\n2,n,1,0,wet\n1,s,0,1,\n", "--group at", "columns not used: x"),
    "transposed": (",north,south\noak,2,1\nash,1,0\nelm,0,1\n", "--transpose", None),
    "margins": (
        ",oak,ash,elm,Total\nn,2,1,0,3\ns,1,0,1,2\nSum,3,1,1,5\n",
        "--no-transpose",
        "Sum is the sum",
    ),
    "long": (
        "site,tree,n\nn,oak,1\nn,ash,1\ns,oak,1\ns,elm,1\nn,oak,1\n",
        f"{LONG} --count n",
        "added to an earlier row of the same group and cluster: line 6",
    ),
    "a row each": (
        "tree;site\noak;n\noak;n\nash;n\nNA;n\noak;s\nelm;s\n",
        LONG,
        "missing group or cluster: line 5",
    ),
}


@pytest.mark.parametrize(("content", "options", "note"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_known_values(command, content, options, note):
    Path("d.csv").write_text(content)
    status, output, _ = command(f"infer d.csv {options} {MODEL} --further 1,2 --json")
    found = json.loads(output)
    chances = map(F, ["81259/199584", "1621/10395", "59/2640"])
    assert (status, found["groups"], found["clusters"], found["customers"]) == (0, 2, 3, 5)
    assert found["log_likelihood"] == pytest.approx(math.log(539 / 38880), rel=1e-12)
    assert found["mean_tables"] == pytest.approx(50 / 11)
    assert found["new_clusters"]["mean"] == pytest.approx(
        sum(k * p for k, p in enumerate(chances, 1))
    )
    assert note in "".join(found["notes"]) if note else not found["notes"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        *(
            (WIDE.replace("1,0,1", f"1,{cell},1"), "", "line 3: the count of south in column ash")
            for cell in ("-1", "0.5", "", "NA", "1.000")
        ),
        ("site,tree,n\nn,oak,2\nn,ash,-1\n", f"{LONG} --count n", "line 3: n must be a whole"),
        ("site,tree,n\nn,oak,2\nn,ash,1\n", "", "--group site --cluster tree --count n"),
        (WIDE.replace("south", "north"), "", "line 3: 'north' names an earlier row"),
        (WIDE.replace("ash", "oak"), "", "more than one column oak"),
        ("site,oak\nn,0\n", "", "no customers"),
        (WIDE, "--further 5", "each of the 2 groups"),
    ],
)
def test_errors_name_the_cell(command, content, options, cause):
    Path("d.csv").write_text(content)
    status, output, error = command(f"infer d.csv {options} {MODEL}")
    assert (status, output) == (2, "") and cause in error


def test_a_flat_fit_pools_the_groups_and_plots(command):
    Path("d.csv").write_text("site,a,b\nn,60,16\ns,40,0\n")
    status, output, _ = command("infer d.csv --family dp --plot curve.png")
    assert status == 0 and "theta = 0.198328 ±" in output and "2 groups are pooled" in output
    assert "among 116 further" in output and Path("curve.png").stat().st_size > 1000
    assert "theta = inf (on the boundary)" in command("infer --counts 1,1,1 --family dp")[1]


def test_the_plot_shows_the_seen_and_the_expected_abundances(command, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    model = "--top py:sigma=1/2,theta=1 --bottom py:sigma=1/3,theta=2"
    assert command(f"infer --counts 3,1,0,1/1,0,1,2 {model} --plot p.png")[0] == 0
    _, panel = drawn[0].axes
    assert [bar.get_height() for bar in panel.patches][:3] == [2, 1, 1]
    exact = hx.HSSM(
        top=hx.PitmanYor(sigma="1/2", theta=1), bottom=hx.PitmanYor(sigma="1/3", theta=2)
    )
    singles = exact.num_clusters([5, 4], of_size=1, precision="float64")
    # Four standard errors of 200 draws: a false alarm in 16,000 seeds.
    assert abs(panel.lines[0].get_ydata()[0] - singles.mean()) < 4 * singles.std() / 200**0.5
    status, _, error = command("infer --counts 20000000,1 --family dp:theta=1 --plot p.png")
    assert status == 0 and "abundances is left out" in error and len(drawn[1].axes) == 1


def test_new_groups(command):
    found = json.loads(command(f"infer --counts 2,1,0/1,0,1 {MODEL} --new-groups 2 --json")[1])
    assert found["new_clusters"]["mean"] == pytest.approx(1075 / 2376 + 2 * 65 / 396)


def test_estimates_where_no_sum_is_in_reach_and_a_note_where_none_is_either(command):
    counts = "/".join(",".join(str(2 + (i * d) % 7) for d in range(12)) for i in range(9))
    line = f"infer --counts {counts} {MODEL} --draws 400"
    found = json.loads(command(f"{line} --json")[1])
    assert found["log_likelihood"].keys() == {"value", "error", "doubt"}
    status, output, error = command(f"--seconds 1e-4 {line}")
    assert "the forecast is left out" in output
    assert status == 2 and "every result is past a limit" in error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--further 0", "each of the 2 groups"),
        ("--precision exact", "not rational"),
        ("--new-groups 3/4", "no groups within that one\n"),
    ],
)
def test_options_are_checked_before_the_fit(command, monkeypatch, options, cause):
    monkeypatch.setattr("hssm_exact.cli.infer.maximum_likelihood", None)
    status, output, error = command(f"infer --counts 2,1/1,4 --top py --bottom py {options}")
    assert (status, output) == (2, "") and cause in error


def test_an_error_quotes_a_cell_as_it_is(command):
    Path("d.csv").write_text("site,oak,ash\nn,2,1\ns,precision=5,1\n")
    assert "'precision=5'" in command("infer d.csv")[2]


def test_a_rate_for_each_group_with_the_coverage_and_the_curve(command):
    Path("d.csv").write_text("site,a,b,c,d\nnorth,21,9,1,0\nsouth,2,14,0,6\n")
    status, output, _ = command("infer d.csv --top dp:theta=2 --bottom dp --per-group --json")
    found = json.loads(output)
    rates = found["parameters"]["bottom_theta"]
    model = hx.HSSM(top=hx.Dirichlet(theta=2), bottom=[hx.Dirichlet(theta=x) for x in rates])
    seen = model.given([[21, 9, 1, 0], [2, 14, 0, 6]])
    assert status == 0 and rates[0] != rates[1] and len(found["peaks"]) == 1
    assert found["coverage"] == pytest.approx([1 - float(seen.predictive(i)[-1]) for i in (0, 1)])
    past, future = found["accumulation"].values()
    assert (past["customers"][-1], past["mean"][-1], future["customers"][-1]) == (53, 4, 106)
    assert future["mean"][-1] == pytest.approx(4 + found["new_clusters"]["mean"])
    text = command("infer d.csv --top dp:theta=2 --bottom dp --per-group")[1]
    assert "fit: bottom_theta[south] = " in text and "by group" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--family dp", "two levels"),
        ("--top dp --bottom dp:theta=1", "leaves out a parameter"),
        ("--tied", "not both"),
        ("--new-groups 5", "new group has no parameters"),
    ],
)
def test_per_group_says_what_it_needs(command, options, cause):
    status, _, error = command(f"infer --counts 3,1,2 --per-group {options}")
    assert status == 2 and cause in error


def test_an_estimate_in_doubt_is_drawn_again_or_left_out(command, monkeypatch):
    counts = "/".join(",".join(str(2 + (i * d) % 7) for d in range(12)) for i in range(9))
    line = f"infer --counts {counts} {MODEL} --draws 20"
    status, output, _ = command(line)
    assert status == 0 and "trusted" not in output and "(estimated)" in output
    monkeypatch.setattr("hssm_exact.inference.answers._MORE_DRAWS", [1])
    status, output, _ = command(line)
    assert status == 2 and "±" not in output and output.count("its estimate is in doubt") == 4
