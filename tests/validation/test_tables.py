import io
import math
import os
import shlex
import signal
from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal
from fractions import Fraction as F
from pathlib import Path

import pandas as pd
import pytest

import hssm_exact as hx
from hssm_exact.validation import read_table, validate, write_table
from hssm_exact.validation.quantities.grids import PRESETS
from hssm_exact.validation.tabulation import requests

from shorthand import DP, GN, PY, over

SMALL = {"family": "py", "grid": {"sigma": "1/4,1/2", "theta": [1, 10], "n": 6}}
LONG = {"family": "dp", "grid": {"theta": "1..24", "n": 300, "k": "1..40"}}


def values(path, quantity, **options):
    write_table(quantity, path / "t.csv", **options)
    return [row["value"] for row in read_table(path / "t.csv").rows]


def test_values_are_exact_or_correctly_rounded(tmp_path):
    true = [
        F(str(p))
        for s in ("1/4", "1/2")
        for t in (1, 10)
        for p in PY(s, t).num_clusters(6).pmf(range(1, 7))
    ]
    assert list(map(F, values(tmp_path, "pmf", precision="exact", **SMALL))) == true
    assert list(map(float, values(tmp_path, "pmf", precision="float64", **SMALL))) == list(
        map(float, true)
    )
    for digits in (1, 40):
        rounded = [Context(prec=digits).divide(p.numerator, p.denominator) for p in true]
        assert list(map(Decimal, values(tmp_path, "pmf", precision=digits, **SMALL))) == rounded


def test_ties_and_the_ends_of_the_doubles(tmp_path):
    assert values(tmp_path, "pmf", family="dp", grid={"theta": "17/3", "n": 2}, precision=1) == [
        "0.2",
        "0.8",
    ]
    assert values(
        tmp_path, "stirling", grid={"sigma": 0, "n": 200, "k": "1,201"}, precision="float64"
    ) == ["Inf", "0.0"]
    assert values(
        tmp_path, "logweight", family="py", grid={"sigma": "-1/3", "theta": "1/3", "n": 1}
    ) == ["0"]
    assert values(tmp_path, "logpmf", family="dp", grid={"theta": 1, "n": 1, "k": 2}) == ["-Inf"]


HIERARCHY = {
    "top": "gnedin:gamma=3,zeta=10",
    "bottom": "dp",
    "grid": {"bottom_theta": 2, "spike": "1/4"},
}
MODEL = over(GN(3, 10), DP(2), hx.SpikeAndSlab("1/4"))


@pytest.mark.parametrize(
    ("quantity", "grid", "true"),
    [
        ("stirling", {"n": 5, "k": 2}, hx.stirling(5, 2, sigma="1/4")),
        ("V", {"theta": 1, "n": 5, "k": 2}, PY("1/4", 1).weight(5, 2)),
        ("eppf", {"theta": 1, "block_sizes": "3 2"}, PY("1/4", 1).eppf([3, 2])),
        ("shape", {"theta": 1, "block_sizes": [[3, 2]]}, PY("1/4", 1).shape_probability([3, 2])),
        ("cdf", {"sizes": "3 2", "k": 2}, MODEL.num_clusters([3, 2]).cdf(2)),
        ("sf", {"sizes": "3 2", "k": 1, "group": 1}, MODEL.num_clusters([2]).sf(1)),
        ("mean", {"sizes": "3 2"}, MODEL.num_clusters([3, 2]).mean()),
        ("variance", {"sizes": "3 2"}, MODEL.num_clusters([3, 2]).var()),
        ("partition", {"counts": "2 1|0 2"}, MODEL.partition_probability([[2, 1], [0, 2]])),
    ],
)
def test_every_quantity_and_its_log_round_trip(tmp_path, quantity, grid, true):
    model = HIERARCHY if {"sizes", "counts"} & set(grid) else {"family": "py:sigma=1/4", "grid": {}}
    names = {key: model[key] for key in model if key != "grid"}
    assert values(tmp_path, quantity, precision="exact", grid=model["grid"] | grid, **names) == [
        str(true)
    ]
    (log,) = values(tmp_path, f"log{quantity}", grid=model["grid"] | grid, **names)
    assert float(log) == pytest.approx(math.log(true), rel=1e-14)
    assert validate(f"log{quantity}", tmp_path / "t.csv", rtol=1e-29, **names).passed


@pytest.mark.parametrize("preset", PRESETS)
def test_presets(tmp_path, preset):
    means = values(
        tmp_path, "mean", family="py", preset=preset, precision="float64", inputs="double"
    )
    assert len(means) >= 4 and validate("mean", tmp_path / "t.csv", family="py", ulps="0.5").passed


def test_pandas_reads_both_formats_as_they_are(tmp_path):
    for name, read in (("t.csv", pd.read_csv), ("t.json", pd.read_json)):
        write_table("pmf", tmp_path / name, **SMALL)
        frame = read(tmp_path / name)
        assert frame.groupby(["sigma", "theta"])["value"].sum().tolist() == pytest.approx([1] * 4)
        assert frame["sigma"].tolist()[0] == 0.25
    write_table("pmf", tmp_path / "t.json", precision="float64", **SMALL)
    doubles = [float(row["value"]) for row in read_table(tmp_path / "t.json").rows]
    assert pd.read_json(tmp_path / "t.json")["value"].tolist() == doubles


def test_a_table_for_decimals_checked_as_doubles_is_diagnosed(tmp_path):
    write_table("pmf", tmp_path / "t.csv", family="py", preset="sigma-near-1", grid={"n": 5})
    assert validate("pmf", tmp_path / "t.csv", family="py").diagnoses[0].startswith("inputs")


@pytest.mark.parametrize("format", ["csv", "json", "md", "tex"])
def test_the_recorded_command_gives_the_same_bytes(command, format):
    write_table("pmf", f"first.{format}", precision="float64", **SMALL)
    text = Path(f"first.{format}").read_text()
    recipe = text[text.index("hssm-exact table") : text.index("--format=") + 9 + len(format)]
    assert command(shlex.join([*shlex.split(recipe)[1:], "-o", "again"]))[0] == 0
    assert Path("again").read_bytes() == Path(f"first.{format}").read_bytes()


@pytest.mark.parametrize("name", ["table-v1.csv", "table-v1.json"])
def test_stored_tables_open_and_damage_shows(tmp_path, name):
    stored = Path(__file__).parent.parent / "data" / name
    table = read_table(stored)
    assert table.about["format_version"] == 1
    assert [row["value"] for row in table.rows] == ["4/7", "2/7", "1/7"]
    for damaged in (stored.read_text().replace("2/7", "3/7"), stored.read_text()[:-12]):
        (tmp_path / name).write_text(damaged)
        with pytest.raises(hx.InputError, match=r"checksum|not a whole|is cut"):
            read_table(tmp_path / name)


def serial(**options):
    text = io.StringIO()
    write_table("pmf", text, **options)
    return text.getvalue()


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    path, expected, computed = tmp_path / "t.csv", serial(**LONG), []
    path.write_text("the old table")

    def interrupt(done, total):
        if done >= total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_table("pmf", path, progress=interrupt, **LONG)
    (partial,) = tmp_path.glob("*.partial")
    assert path.read_text() == "the old table"
    partial.write_bytes(partial.read_bytes() + b"0badc0de 9 half a li")
    texts = requests.value_texts
    monkeypatch.setattr(
        requests, "value_texts", lambda *given: computed.append(given[1]["theta"]) or texts(*given)
    )
    write_table("pmf", path, **LONG)
    assert computed == list(range(13, 25))
    assert path.read_text() == expected and list(tmp_path.iterdir()) == [path]


def test_workers_do_not_change_the_bytes():
    with ThreadPoolExecutor(3) as threads:
        assert serial(**LONG) == serial(workers=2, **LONG) == serial(workers=threads, **LONG)


def test_a_dask_cluster_that_loses_a_worker(command):
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    heavy = {"family": "py:sigma=1/3", "grid": {"theta": "1..40", "n": 1000, "k": "300..310"}}
    with LocalCluster(silence_logs=50, **options) as cluster, Client(cluster) as client:
        victims = [next(iter(cluster.workers.values())).process.process]

        def kill_a_worker(done, total):
            if victims:
                assert done < total / 2
                os.kill(victims.pop().pid, signal.SIGKILL)

        assert serial(
            workers=client.get_executor(pure=False), progress=kill_a_worker, **heavy
        ) == serial(**heavy)
        assert not victims
        line = "sample --top dp:theta=1 --bottom dp:theta=2 --sizes 300,200 --draws 4000 --counts"
        remote = command(f"{line} --scheduler {cluster.scheduler_address}")
        assert remote[:2] == command(f"{line} --jobs 1")[:2] and remote[0] == 0


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"grid": {"theta": 1, "n": "1..1000000000"}}, hx.TooLargeError, "more than"),
        ({"grid": {"theta": 1, "n": 10**12}}, hx.TooLargeError, "more than"),
        ({"grid": {"theta": "1..5000", "n": "1..5000", "k": 1}}, hx.TooLargeError, "more than"),
        ({"grid": {"theta": "1..1000", "n": 9000}, "precision": "exact"}, hx.TooLargeError, "file"),
        ({"grid": {"theta": [1, -1], "n": 3}}, hx.InputError, "at theta = -1"),
        ({"grid": {"theta": 1}}, hx.InputError, "no values for n"),
        ({"grid": {"theta": 1, "n": 3, "alpha": 2}}, hx.InputError, "not a column"),
        ({"grid": {"theta": 1, "n": 3}, "format": "xlsx"}, hx.InputError, "format"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, options, error, cause):
    with pytest.raises(error, match=cause):
        write_table("pmf", tmp_path / "t.csv", family="dp", **options)
    assert not list(tmp_path.iterdir())


def test_a_grid_without_rows_is_refused():
    with pytest.raises(hx.InputError, match="n = 0 has no block sizes"):
        write_table("eppf", io.StringIO(), family="dp", grid={"theta": 1, "n": 0})
