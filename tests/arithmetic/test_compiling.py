"""Kernels give the same bits as Python and compiled, and their cache is never stale."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import hssm_exact as hx
from hssm_exact.arithmetic import compiling
from hssm_exact.arithmetic.compiling import Kernel, compiled
from hssm_exact.inference.forecast import chain
from hssm_exact.partitions.integral import cells

from shorthand import DP, GN, PY, over

COUNTS = [[61, 9, 4, 1, 0], [5, 20, 0, 4, 1]]
TINY = [[3, 1, 2], [2, 0, 4]]
MODEL = over(PY(0.37, 4.2), PY(0.21, 7.3))


def fit():
    found = hx.maximum_likelihood(lambda a: over(DP(a), DP(9)), [[10**6, 90, 4], [50, 2, 0]])
    return found.parameters, found.errors, found.log_likelihood


def estimate(model, counts, **options):
    drawn = model.given(counts).estimate(120, rng=0, **options)
    further = np.full(np.shape(counts)[:-1], 9).tolist()
    return drawn.log_likelihood().value, drawn.num_new_clusters(further).mean().value


def draws():
    found = hx.HSSM(top=GN(3, 10), bottom=PY(-1, 5), base=hx.Atoms([0.2])).sample(
        [9, 0, 30], size=70, rng=0
    )
    sized = DP(2).sample_num_clusters(9, of_size=1, size=9, rng=0)
    return (
        found.tables,
        found.clusters,
        found.num_clusters(),
        sized,
        MODEL.sample([5, 5], rng=0).num_shared(),
    )


def mixture():
    model = hx.Mixture(over(DP(1), PY(0.2, 1)), hx.GammaPoisson(shape=1, rate=0.2))
    found = model.sample([[1, 2, 9], [0, 17, 8]], draws=20, burn_in=5, rng=0, until_agreed=False)
    return (
        found.clusters,
        found.clustering(),
        found.coclustering(),
        found.predictive([0, 5], group=0),
    )


WORK = {
    "flat law": lambda: PY(0.37, 4.2).num_clusters(300, precision="float64").logsf(range(300)),
    "hierarchy": lambda: MODEL.num_clusters([170, 90], precision="float64").logpmf(range(261)),
    "fit": fit,
    "chain": lambda: (
        over(DP(3), DP(4))
        .given(COUNTS)
        .num_new_clusters([400] * 2)
        .pmf(range(9), precision="float64")
    ),
    "estimate": lambda: estimate(over(PY(0.3, 2), DP(4)), COUNTS),
    "deep estimate": lambda: estimate(over(DP(2), MODEL), [TINY] * 2, sweeps=2),
    "tables": lambda: over(DP(3), DP(4)).given(COUNTS).sample_tables(30, rng=0),
    "draws": draws,
    "mixture": mixture,
}


@pytest.mark.filterwarnings("ignore:the errors cannot be trusted")
@pytest.mark.parametrize("name", WORK)
def test_python_and_compiled_code_give_the_same_bits(name, monkeypatch):
    results, as_python = [], []
    run = compiling._as_python
    monkeypatch.setattr(compiling, "_as_python", lambda f: as_python.append(f) or run(f))
    for threshold in (-1, np.inf):
        assert not as_python
        monkeypatch.setattr(compiling, "_WORTH_COMPILING", threshold)
        monkeypatch.setattr(compiling, "_WORTH_LOADING", threshold)
        cells._stirling_ratios.cache_clear()
        with np.printoptions(floatmode="unique", threshold=10**6):
            results.append(repr(WORK[name]()))
    assert as_python and results[0] == results[1]


def test_a_kernel_is_compiled_once_its_work_adds_up(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def double(x):
        return 2 * x

    kernel = Kernel(double, lambda _: 0.4 * compiling._WORTH_COMPILING)
    assert [(kernel(21), len(kernel.compiled.signatures)) for _ in range(3)] == [
        (42, 0),
        (42, 0),
        (42, 1),
    ]
    kernel = Kernel(double, lambda _: 2 * compiling._WORTH_LOADING)
    assert kernel(21) == 42 and kernel.compiled.stats.cache_hits


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(chain._follow)) is chain._follow


def test_small_requests_do_not_load_numba():
    code = (
        "import sys, hssm_exact as hx; py = hx.PitmanYor(sigma=0.37, theta=4.2); py.sample(20);"
        "hx.HSSM(top=py, bottom=py).num_clusters([50, 50], precision='float64').mean();"
        "hx.stirling_table(1000, sigma=0.37); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_cache_file_that_is_cut_short_is_rebuilt(suffix, kept, tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def double(x):
        return 2 * x

    def loaded():
        kernel = compiled(lambda _: 1e7)(double)
        assert kernel(21) == 42
        return bool(kernel.compiled.stats.cache_hits)

    assert not loaded() and loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert not loaded() and loaded()


CALLER = """
from hssm_exact.arithmetic.compiling import compiled
from callee import inner
from constant import OFFSET

@compiled(lambda _: 1e7)
def outer(x):
    return inner(x) + OFFSET

print(outer(10), len(outer.compiled.stats.cache_hits))
"""


def test_an_edit_to_what_a_kernel_uses_from_another_file_takes_effect(tmp_path):
    def run(factor, offset):
        (tmp_path / "callee.py").write_text(f"def inner(x):\n    return {factor} * x\n")
        (tmp_path / "constant.py").write_text(f"OFFSET = {offset}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        line = [sys.executable, "-B", "caller.py"]
        return subprocess.check_output(line, cwd=tmp_path, env=environment, text=True).strip()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(2, 1), run(2, 1), run(3, 1), run(3, 2)] == ["21 0", "21 1", "31 0", "32 0"]
