import functools
import json
import math
import re
import shlex
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from pathlib import Path

import pytest

import hssm_exact as hx
from hssm_exact import validation

import planted_code as code
from shorthand import DP, PY, over

probe = functools.partial(validation.probe, rng=0, cases=200)
needs_awk = pytest.mark.skipif(not shutil.which("awk"), reason="awk is not installed")
MEAN_IN_AWK = "NR > 1 { %s; s = 0; for (m = 0; m < $2; m++) s += $1 / ($1 + m); print s }"


def awk(fault=""):
    return ["awk", "-F,", "-v", "OFMT=%.17g", MEAN_IN_AWK % fault]


def pasted_test_passes(report, **names):
    exec(report.test, names)
    try:
        next(test for name, test in names.items() if name.startswith("test_"))()
    except (AssertionError, subprocess.CalledProcessError):
        return False
    return True


def test_the_mean_number_of_clusters_of_one_size():
    def mean(theta, n, of_size, largest=math.inf):
        if of_size > min(n, largest):
            return 0
        theta = F(theta)
        return theta / of_size * math.prod((n - i) / (theta + n - i - 1) for i in range(of_size))

    assert probe("size-mean", mean, family="dp", ranges={"n": (1, 60)}).passed
    report = probe("size-mean", functools.partial(mean, largest=4), family="dp")
    assert not report.passed and "'n': 5, 'of_size': 5" in report.test


def test_a_log_likelihood_that_is_off_at_theta_zero_only():
    assert probe("loglikelihood", code.log_likelihood, family="py", rtol=1e-9)
    report = probe("loglikelihood", code.log_likelihood_off_at_zero, family="py", rtol=1e-9)
    assert [report.smallest[name] for name in ("sigma", "theta", "block_sizes")] == [0.5, 0, (1,)]
    assert report.safe == ["theta != 0"] and not pasted_test_passes(report)


def test_a_table_that_is_wrong_on_the_first_call_past_its_end():
    assert probe("stirling", code.StirlingTable(stale=False), family="dp", ranges={"n": (1, 330)})
    report = probe(
        "stirling", code.StirlingTable(True), family="dp", ranges={"n": (1, 330)}, cases=500
    )
    assert report.smallest["n"] == 101 and report.diagnoses[0].startswith("state:")
    assert not pasted_test_passes(report, function=code.StirlingTable(stale=True))
    assert pasted_test_passes(report, function=code.StirlingTable(stale=False))


def test_a_single_precision_lgamma():
    assert probe("logweight", code.weight_by_lgamma(math.lgamma), family="dp", rtol=1e-8)
    report = probe("logweight", code.weight_by_lgamma(code.single_lgamma), family="dp", rtol=1e-8)
    assert report.smallest["n"] == 1 and report.worst["theta"] <= 1000


def test_overflow_from_171():
    options = {"family": "dp", "ranges": {"k": 1}, "rtol": 1e-9}
    assert probe("pmf", code.one_cluster, **options)
    report = probe("pmf", code.one_cluster_by_factorials, **options)
    assert report.smallest["n"] == 171 and "overflow" in report.diagnoses[0]


def test_cancellation_as_sigma_falls():
    assert probe("mean", code.mean, family="py", rtol=1e-7)
    assert not probe("mean", code.mean_by_closed_form, family="py", rtol=1e-7)
    report = probe("mean", code.mean_by_closed_form, family="py:theta=1", rtol=1e-7)
    assert 0 < report.smallest["sigma"] < 1e-7 and report.worst["digits"] <= 2
    assert any(re.match(r"\|?sigma\|? >= [\d.]+e-[789]$", condition) for condition in report.safe)
    assert json.loads(json.dumps(report.to_dict()))["smallest"] == report.smallest
    assert len(report.plot(x="sigma", y="n").collections) == 2


def test_climbing_finds_an_error_that_the_survey_misses():
    def mean(theta, n):  # past the tolerance only within 2% of theta = 37
        return code.mean(0, theta, n) * (1 + 1e-9 / (1e-3 + abs(math.log(theta / 37))))

    found = [
        probe("mean", mean, family="dp", ranges={"n": 5}, rtol=5e-8, cases=30, rng=i)
        for i in range(4)
    ]
    assert all(abs(report.worst["theta"] / 37 - 1) < 0.1 for report in found)


def test_the_seed_fixes_the_search_and_no_file_is_left(tmp_path):
    script = (
        "import sys, hssm_exact as hx, hssm_exact.cli.validate; hx.validation.probe\n"
        "assert 'hypothesis' not in sys.modules\n"
        "def run(): return str(hx.validation.probe('mean', lambda theta, n: n, family='dp',"
        " cases=30, rng=1))\n"
        "assert run() == run() and hx.validation.strategies.families"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


def test_ranges_are_kept_and_their_ends_visited():
    calls = []

    def pmf(sigma, theta, n, k):
        calls.append((sigma, theta, n, k))
        return 0.5

    probe("pmf", pmf, family="py", ranges={"sigma": (0, 0.5), "theta": "..8", "n": range(3, 41)})
    assert all(
        0 <= s <= 0.5 and -s < t <= 8 and 1 <= k <= n and 3 <= n <= 40 for s, t, n, k in calls
    )
    for i, edge in ((0, 0), (0, 0.5), (1, 0), (1, 8), (2, 3), (2, 32), (2, 40), (3, 1)):
        assert edge in {call[i] for call in calls}
    assert any(n == k > 20 for *_, n, k in calls) and len(set(calls)) < len(calls)


def test_exact_code_is_held_to_equality():
    def mean(theta, n):
        return sum(theta / (theta + m) for m in range(n)) + F(n > 6, 10**60)

    report = probe("mean", mean, family="dp", ranges={"n": (1, 20)}, rtol=0, inputs="decimal")
    assert (report.smallest["n"], report.smallest["theta"], report.safe) == (7, 1, ["n <= 6"])
    assert not pasted_test_passes(report, mean=mean)


def test_trees_and_data_shrink_too():
    def likelihood(top_theta, bottom_theta, counts):
        true = over(DP(top_theta), DP(bottom_theta)).partition_probability(counts, precision=15)
        return true * (1 + (len(counts) > 1 and min(row[0] for row in counts) > 0))

    report = probe("partition", likelihood, top="dp", bottom="dp", ranges={"n": (1, 9)}, cases=60)
    assert report.smallest["counts"] == ((1,), (1,))
    assert not pasted_test_passes(report, likelihood=likelihood)


@pytest.mark.parametrize("quantity", ["predictive", "new-mean", "tables-pmf", "sf"])
@pytest.mark.parametrize(
    "model", [DP(2), over(DP(2), over(PY(0.5, 1), DP(3)))], ids=["flat", "deep"]
)
def test_every_kind_of_input_is_valid(quantity, model):
    report = probe(quantity, lambda **_: 7, family=model, ranges={"n": (1, 5)}, cases=12)
    assert (
        report.cases >= 5
        and not report.notes
        and not pasted_test_passes(report, function=lambda **_: 7)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"sigma": 0.5}}, "not an input"),
        ({"ranges": {"n": (9, 2)}}, "is empty"),
        ({"ranges": {"theta": (-2, -1)}}, "no input was found"),
        ({"ranges": {"theta": -1}}, "theta must be"),
        ({"ranges": {"theta": (1, 2, 3)}}, "a pair"),
        ({"ranges": {"theta": (1, "1e400")}}, "range of a double"),
        ({"code": 3}, "function, or a command"),
        ({"code": ["no-such-program"]}, "no such executable"),
        ({"code": lambda x: x}, "must take theta, n"),
        ({"timeout": 0}, "timeout"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(hx.InputError, match=message):
        probe("mean", **{"code": lambda theta, n: 1, "family": "dp"} | options)


def test_an_interrupt_comes_out_at_once():
    calls = []

    def mean(theta, n):
        calls.append(n)
        if len(calls) >= 90:
            raise KeyboardInterrupt
        return code.mean(0, theta, n)

    with pytest.raises(KeyboardInterrupt):
        probe("mean", mean, family="dp", cases=30)
    assert len(calls) == 90


@needs_awk
def test_the_command(command):
    line = "probe mean --family dp --range n=1..500 --rtol 1e-9 --cases 100 "
    status, output, _ = command(f"{line} -- {shlex.join(awk())}")
    assert status == 0 and output.startswith("PASS")
    wrong = shlex.join(awk("if ($2 > 300) $2--"))
    status, output, _ = command(f"{line} --json --plot map.png -- {wrong}")
    assert status == 1 and json.loads(output)["smallest"]["n"] == 301 and Path("map.png").exists()
    assert command(f"{line} -- 'awk; touch made'")[0] == 2 and not Path("made").exists()


@needs_awk
@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ('if ($2 >= 37) { print "too large" > "/dev/stderr"; exit 3 }', "status 3 (too large)"),
        ("if ($2 >= 37) next", "one line a row"),
        ('if ($2 >= 37) { print "\\033[2J"; next }', "not a number"),
    ],
)
def test_a_program_that_goes_wrong_is_a_finding(fault, said):
    report = probe("mean", awk(fault), family="dp", cases=60)
    assert report.smallest["n"] == 37 and said in str(report) and "\033" not in str(report)
    assert not pasted_test_passes(report)


@needs_awk
def test_a_program_that_hangs_is_a_finding_and_is_ended(tmp_path):
    late = tmp_path / "late"
    hanging = awk(f'if ($2 >= 5) system("sleep 2; touch {late}")')
    report = probe("mean", hanging, family="dp:theta=2", ranges={"n": (1, 6)}, timeout=0.5, cases=9)
    assert "no answer in 0.5 s" in str(report) and not report.passed
    time.sleep(2)
    assert not late.exists()


@needs_awk
def test_lists_and_matrices_arrive_as_the_manual_says():
    ewens = """NR > 1 { k = split($2, size, " "); n = s = 0
        for (i = 1; i <= k; i++) for (j = 0; j < size[i]; j++) s += log((j ? j : $1) / ($1 + n++))
        print s }"""
    assert probe("logeppf", ["awk", "-F,", "-v", "OFMT=%.17g", ewens], family="dp", rtol=1e-9)
    picky = ["awk", "-F,", r"NR > 1 { if ($3 !~ /^[0-9]+([ |][0-9]+)*$/) exit 1; print 2 }"]
    assert "crash" not in str(probe("partition", picky, top="dp", bottom="dp", cases=40))


@needs_awk
def test_the_search_goes_on_past_a_crash():
    like_r = 'print "Error in f(theta): too small\\nCalls: g\\nExecution halted" > "/dev/stderr"'
    report = probe(
        "mean",
        awk(f"if ($1 < 1) {{ {like_r}; exit 1 }} if ($1 > 1e9 && $2 > 500) $2--"),
        family="dp",
        rtol=1e-9,
        cases=400,
    )
    assert "too small / Calls: g / Execution halted" in str(report)
    assert report.cases > 300 and len(report.safe) > 1
    assert "were not tried, after many crashes" in "".join(report.notes)


def test_the_gross_fault_comes_before_a_rounding():
    def mean(theta, n, slip=0.5):
        return code.mean(0, theta, n) * (1 + (slip if n >= 90 else 1e-12))

    report = probe("mean", mean, family="dp", rtol=1e-13)
    assert str(report).splitlines()[2].split()[:3] == ["gross", "1", "90"]
    assert report.smallest["n"] == 1 and not pasted_test_passes(report, mean=mean)
    assert pasted_test_passes(report, mean=functools.partial(mean, slip=0))


@needs_awk
def test_the_pasted_test_of_a_program_that_prints_as_r_does(tmp_path):
    script = tmp_path / "mean.awk"
    mended = (MEAN_IN_AWK % "").replace("print s", r'printf "[1] \"%.17g\"\n\n", s')
    script.write_text(mended.replace("m < $2", "m <= $2"))
    report = probe("mean", ["awk", "-F,", "-f", script], family="dp", cases=20)
    assert not pasted_test_passes(report)
    script.write_text(mended)
    assert pasted_test_passes(report)


def test_a_mean_that_cancels_to_zero_is_not_called_underflow():
    def mean(theta, n):
        return 0.0 if n > 3 and theta > 1e12 else code.mean(0, theta, n)

    report = probe("mean", mean, family="dp", rtol=1e-9)
    assert not report and "underflow" not in str(report) and "give 0" in str(report)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_manuals_program(command):
    page = (Path(__file__).parents[2] / "docs/probe.md").read_text(encoding="utf-8")
    Path("pmf.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    build, line = re.search(r"```sh\n(cc .*?)\nhssm-exact (.*?)\n", page).groups()
    subprocess.run(build.split(), check=True)
    status, output, _ = command(line)
    shown = re.search(r"smallest .*", page[page.index("```c") :])[0]
    assert status == 1 and shown.split()[:3] in [row.split()[:3] for row in output.splitlines()]


def test_probes_on_two_threads_give_the_same_report():
    def report(_):
        found = probe("mean", lambda theta, n: theta * math.log(1 + n / theta), family="dp")
        return found.passed, str(found)

    with ThreadPoolExecutor(2) as pool:
        reports = set(pool.map(report, range(4)))
    assert reports == {report(0)} and not reports.pop()[0]
