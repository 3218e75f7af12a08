"""``fit`` with awkward names, and with more rows than one of its plots can hold."""

from pathlib import Path
from xml.dom import minidom

import pytest

import hssm_exact as hx

from shorthand import DP, over

FIT = "fit d.csv --group g --value y --top dp:theta=1 --bottom dp:theta=1 --draws 4 --burn-in 0"


def test_names_stay_text_and_a_plot_too_large_is_left_out(command):
    rows = (f"{name},{i / 8}" for i in range(300) for name in ("\x1b[2Jx", "$^$"))
    Path("d.csv").write_text("\n".join(["g,y", *rows]))
    status, output, error = command(f"--gigabytes 0.02 {FIT} --plot p.svg")
    assert status == 0 and r"clusters in \x1b[2Jx" in output and "\x1b" not in output + error
    assert "the coclustering plot is left out" in error
    assert minidom.parse("p.svg").toxml().count('id="axes_') == 3


def test_any_names_of_groups_make_a_tree_for_arviz():
    import xarray

    mixture = hx.Mixture(over(DP(1), DP(2)), hx.GammaPoisson(shape=2, rate=3))
    counts = mixture.sample({"mg/L": [1], 1: [2], "1": [3]}, draws=4, burn_in=0, rng=0).to_dict()
    data = xarray.Dataset({name: (("chain", "draw"), x) for name, x in counts.items()})
    assert len(xarray.DataTree(data).data_vars) == 5


def test_cells_are_written_as_read(command):
    names = ["می\u200cشود", "👩\u200d🔬", "e\u0301\xa0x"]
    rows = [f"{name},{x}" for name in names for x in (1.5, 2.5)]
    Path("d.csv").write_text("\n".join(["g,y", *rows]), encoding="utf-8")
    assert command(f"{FIT} -o out.csv")[0] == 0
    written = Path("out.csv").read_text(encoding="utf-8-sig").split("\n")[1:-1]
    assert [row.rpartition(",")[0] for row in written] == rows


@pytest.mark.parametrize(
    "line",
    [
        "fit d.svg --value x --family dp:theta=1 -o x.png --plot x.png",
        "fit d.svg --value x --family dp:theta=1 -o link.csv",
        "fit d.svg --value x --family dp:theta=1 --plot d.svg",
        "infer d.svg --plot ./d.svg",
        "validate mean d.svg --family dp --plot d.svg",
    ],
)
def test_no_output_replaces_the_input_or_another_output(command, tmp_path, line):
    (tmp_path / "d.svg").write_text("x\n1\n2\n")
    (tmp_path / "link.csv").symlink_to("d.svg")
    status, output, error = command(line)
    assert (status, output) == (2, "") and "a name of its own" in error
    assert (tmp_path / "d.svg").read_text() == "x\n1\n2\n" and len([*tmp_path.iterdir()]) == 2


def test_a_group_is_ignored_but_not_a_value_that_is_spelled_like_it(command):
    Path("d.csv").write_text("g,y\n1,2\n1,2.5\n2,7\n3,2\n")
    assert "groups: {'1': 2, '3': 1}" in command(f"{FIT} --ignore 2")[1]
