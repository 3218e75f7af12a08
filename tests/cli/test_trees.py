"""The commands on models of any shape, and what they show of long laws."""

import json
import sys

import pytest

import hssm_exact as hx
from hssm_exact.models.names import ModelText

from shorthand import DP, GN, PY, over

DEEP = '--top py:sigma=1/2,theta=1 --bottom "py:sigma=1/3,theta=2 over dp:theta=1"'


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (f"clusters {DEEP} --sizes 2,1/2", "P(K = 5)  49/2592"),
        (f"clusters {DEEP} --sizes [2,1],[2] --group 0,1", "P(K = 1)  1"),
        (f"partition {DEEP} --counts [[[2,0],[0,1]],[[1,1]]]", "2009/622080"),
        (
            'clusters --top py:sigma=1/2,theta=1 --bottom "dp:theta=1; gnedin:gamma=3,zeta=10" '
            "--sizes 2x2",
            "P(K = 1)  31/224",
        ),
        ("eppf --family gamma-dp:shape=2,rate=4 --sizes 1 --precision 3", "1.00"),
        ('limit --top dp:theta=3 --bottom "dp:theta=1; dp:theta=2" --shares 1/3,2/3 --n 9', "3"),
        (f"sample {DEEP} --sizes 2x3x4 --draws 2", "group5_3"),
    ],
)
def test_commands(command, line, shown):
    status, output, _ = command(line)
    assert status == 0 and shown in output


def test_calibrate_names_the_parameter_by_its_place(command):
    model = '--top dp:theta=5 --bottom "dp:theta=2 over [dp:theta=3; dp]"'
    output = command(f"calibrate {model} --sizes 3x[4,9] --mean 5 --json")[1]
    theta = json.loads(output)["parameters"]["bottom_bottom_1_theta"]
    found = over(DP(5), over(DP(2), [DP(3), DP(theta)])).num_clusters([[4, 9]] * 3).mean()
    assert float(found) == pytest.approx(5, rel=1e-14)


def test_models_as_text():
    text = "dp:theta=3 over [gnedin:gamma=3,zeta=10; py:sigma=1/2,theta=1 over dp:theta=2]"
    assert ModelText.read(text).build({}) == over(DP(3), [GN(3, 10), over(PY("1/2", 1), DP(2))])
    for bad in ("dp over", "dp over [dp", "dp over [dp;]", "dp; dp", "over dp", "dp over []", ""):
        with pytest.raises(hx.InputError):
            ModelText.read(bad)
    with pytest.raises(hx.TooLargeError, match="100 levels"):
        ModelText.read(" over ".join(["dp"] * 101))


def test_a_terminal_gets_the_bulk_and_a_pipe_every_row(command, monkeypatch):
    line = "clusters --family dp:theta=2 --sizes 400"
    assert command(line)[1].count("P(K = ") == 400
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, output, remarks = command(line)
    assert 15 < output.count("P(K = ") <= 50 and "P(K = 11)" in output
    assert "likely values of 1 to 400" in remarks


def test_long_work_says_so_on_a_terminal_only(capsys, monkeypatch):
    from hssm_exact.guards import budget, clock, costs

    def long_work():
        with clock.request():
            budget.foresee("a sum", costs.Cost(12))

    long_work()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    long_work()
    _, shown, cleared, _ = capsys.readouterr().err.split("\r")
    assert shown == "computing a sum: about 12 s" and cleared == " " * len(shown)
