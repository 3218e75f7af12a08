"""What IPython shows of a fraction."""

import subprocess
import sys

SHOW = """
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
import hssm_exact as hx
short, long = (hx.Dirichlet(theta=1).num_clusters(n).mean() for n in (3, 30))
for value in (short, long, {1: [long]}, hx.stirling(30, 2, sigma=0)):
    print(ascii(shell.display_formatter.format(value)[0]["text/plain"]))
"""


def test_only_a_long_fraction_shows_its_decimal_too():
    shown = subprocess.check_output([sys.executable, "-c", SHOW], text=True).splitlines()
    harmonic = "3.99498713092 ≈ mpq(9304682830147,2329089562800)"
    assert shown[:3] == [ascii(x) for x in ("mpq(11,6)", harmonic, f"{{1: [{harmonic}]}}")]
    assert shown[3].startswith("'mpq(")
