"""What a user's type checker knows. An ignore comment that is not needed fails, too."""

from pathlib import Path

from mypy import api

PROGRAM = """
from fractions import Fraction
from typing import assert_type
import numpy as np
import hssm_exact as hx
from hssm_exact.arithmetic.rationals import RATIONALS

dp = hx.Dirichlet(theta=2)
model = hx.HSSM(top=dp, bottom=[dp, hx.HSSM(top=dp, bottom=dp)])
law = model.num_clusters([3, [4, 5]], precision=30)

assert_type(law.mean(), hx.Ball)
assert_type(law.pmf(3), hx.Ball)
assert_type(law.pmf([3, 4]), np.ndarray)
assert_type(law.sf(3, precision="float64"), float)
assert_type(dp.num_clusters(9).moment(2, precision=30), hx.Ball)
assert_type(dp.num_clusters(9, precision="float64").var(), float)
assert_type(dp.eppf([2, 1], precision=30), hx.Ball)
assert_type(dp.predictive([2, 1], precision=30), list[hx.Ball])
assert_type(dp.given([2, 1]).log_likelihood(precision=30), hx.Ball)
assert_type(hx.stirling(5, 2, sigma=0, precision=30), hx.Ball)

law.mean().no_such_method()  # type: ignore[attr-defined]
dp.num_clusters([9])  # type: ignore[call-overload]
dp.eppf([2, 1], precision="double")  # type: ignore[call-overload]

assert_type(float(hx.PitmanYor(sigma="1/4", theta=Fraction(3, 2)).theta + 1), float)
hx.Dirichlet(theta=[2])  # type: ignore[arg-type]
hx.Dirichlet(theta=None)  # type: ignore[arg-type]
law.interval([0.95])  # type: ignore[arg-type]
RATIONALS.rising(0.5, 3)  # type: ignore[arg-type]
RATIONALS.rising(RATIONALS.ask("f", abs, 1), 3)  # type: ignore[arg-type]
"""


def test_a_result_has_the_type_of_its_precision(monkeypatch, tmp_path):
    monkeypatch.chdir(Path(__file__).parent.parent)  # for the settings and the cache
    (tmp_path / "program.py").write_text(PROGRAM)
    report, errors, status = api.run([str(tmp_path / "program.py")])
    assert status == 0, report + errors
