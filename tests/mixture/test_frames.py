"""Data from pandas and from files comes back tied to its rows."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import hssm_exact as hx

from shorthand import DP, PY, over

MIXTURE = hx.Mixture(over(DP(1), PY("1/4", 2)), "poisson")
FRAME = pd.DataFrame(
    {"site": ["z", "a", "z", None, "a", "z", "a"], "y": [90, 2, 3, 5, None, 92, 88]},
    index=[7, 7, 5, 4, 3, 2, 1],
)
LABELS = [0, 1, 1, pd.NA, pd.NA, 0, 0]
GROUPS, ORDER = {"a": [2, 88], "z": [90, 3, 92]}, [2, 0, 3, 4, 1]
SHORT = {"draws": 100, "burn_in": 20, "rng": 0}
FORMS = {
    "frame": (FRAME, {"group": "site", "value": "y"}),
    "grouped column": (FRAME.groupby("site")["y"], {}),
    "grouped frame": (FRAME.groupby("site", as_index=False), {"value": "y"}),
    "categories": (
        FRAME.astype({"site": pd.CategoricalDtype(["a", "m", "z"])}).groupby(
            "site", observed=False
        ),
        {"value": "y"},
    ),
}


@pytest.mark.parametrize(("data", "columns"), FORMS.values(), ids=FORMS)
def test_results_follow_the_rows(data, columns):
    fit, plain = MIXTURE.sample(data, **columns, **SHORT), MIXTURE.sample(GROUPS, **SHORT)
    assert fit.groups == ("a", "z") and "rows left out: 2" in repr(fit)
    assert (fit.coclustering() == plain.coclustering()[np.ix_(ORDER, ORDER)]).all()
    assert (fit.atoms(rng=0)["mean"] == plain.atoms(rng=0)["mean"][..., ORDER]).all()
    assert (fit.num_clusters("z") == plain.num_clusters("z")).all()
    assert not fit.clusters[..., 0].any() and not fit.tables[..., 0].any()
    exact, unordered = MIXTURE.exact_posterior(data, **columns), MIXTURE.exact_posterior(GROUPS)
    assert (exact.coclustering() == unordered.coclustering()[np.ix_(ORDER, ORDER)]).all()
    assert exact.predictive(4, group="z") == unordered.predictive(4, group="z")
    for result in (fit, exact):
        assert FRAME.assign(cluster=result.clustering())["cluster"].tolist() == LABELS


def test_a_flat_prior_needs_no_groups():
    flat = hx.Mixture(DP(1), "poisson")
    for fit in (flat.sample(FRAME["y"], **SHORT), flat.sample(FRAME, value="y", **SHORT)):
        assert fit.clustering().tolist() == [0, 1, 1, 1, pd.NA, 0, 0]
        assert fit.predictive([1, 2, 3]).shape == (3,) and list(fit.to_dict()) == ["clusters"]


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("normal", hx.NormalInverseGamma(mean=5, kappa="1/4", shape=2, scale="7/2")),
        ("normal:shape=3", hx.NormalInverseGamma(mean=5, kappa="1/4", shape=3, scale="7/2")),
        (
            "known-variance:variance=2",
            hx.NormalKnownVariance(variance=2, mean=5, prior_variance=14),
        ),
        ("poisson", hx.GammaPoisson(shape=1, rate="1/5")),
        ("categorical:alpha=2", hx.DirichletCategorical(alpha={1: 2, 4: 2, 10: 2})),
    ],
)
def test_defaults_from_the_data(text, kernel):
    assert hx.Mixture(MIXTURE.model, text).exact_posterior([[10, 1], [4]]).kernel == kernel


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: MIXTURE.sample(FRAME), r"value= must name one of the columns \['site', 'y'\]"),
        (lambda: MIXTURE.sample(FRAME, value="y"), "needs groups"),
        (lambda: MIXTURE.sample(FRAME, group="Site", value="y"), "group= must name"),
        (lambda: MIXTURE.sample(FRAME, group="y", value="y"), "different columns"),
        (lambda: MIXTURE.sample(FRAME.groupby("site"), group="site"), "has its groups"),
        (lambda: MIXTURE.sample(FRAME[:0], group="site", value="y"), "at least one"),
        (lambda: MIXTURE.sample(FRAME, group="y", value="site"), r"in data\[2.0\]"),
        (lambda: MIXTURE.sample(GROUPS, value="y"), "pandas DataFrame"),
        (lambda: hx.Mixture(DP(1), "gaussian"), "unknown kernel"),
        (lambda: hx.Mixture(DP(1), "categorical").sample(["a", None]), "a category"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(hx.InputError, match=cause):
        ask()


@pytest.mark.parametrize("kind", ["predictive", "clusters"])
def test_forty_groups_have_forty_names_that_do_not_overlap(kind):
    data = {f"site {i}": [i % 5, 30 + i] for i in range(40)}
    ax = MIXTURE.sample(data, draws=10, burn_in=5, rng=0).plot(kind=kind)
    ax.figure.canvas.draw()
    labels = ax.get_yticklabels()
    assert [label.get_text().strip() for label in labels][-40:] == list(data)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    pyplot.close(ax.figure)


FILE = 'site,y,Cluster\nz,90,=1+1\na,2,-3\n"NA",3,"x,""y"""\nz,NA,\na,92,@b\n'
FIT = "fit d.csv --value y --kernel poisson --draws 100 --burn-in 20"


@pytest.mark.parametrize(
    "prior",
    [
        "--family dp:theta=1",
        "--group site --top dp:theta=1 --bottom dp:theta=2 --loss binder",
        "--group site --top dp:theta=1 --bottom dp:theta=2;dp:theta=3;py:sigma=1/4,theta=1",
    ],
)
def test_the_command_writes_the_rows_with_their_clusters(command, prior):
    Path("d.csv").write_text(FILE)
    status, output, _ = command(f"{FIT} {prior} -o labels.csv --json")
    assert status == 0 and json.loads(output)["cluster_sizes"] == [2, 2]
    text = Path("labels.csv").read_text()
    assert '"NA",3' in text and list(csv.reader(text.splitlines())) == [
        ["site", "y", "Cluster", "cluster_2"],
        ["z", "90", "'=1+1", "0"],
        ["a", "2", "-3", "1"],
        ["NA", "3", 'x,"y"', "1"],
        ["z", "NA", "", ""],
        ["a", "92", "'@b", "0"],
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--family dp:theta=1 -o d.csv", "is also the input"),
        ("--family dp:theta=1 -o labels.xlsx", "CSV or TSV"),
        ("--family dp:theta=1 -o old.csv --loss rand", "'vi' or 'binder'"),
        ("--top dp:theta=1 --bottom dp:theta=1 -o old.csv", "needs --group"),
        ("--group site --top dp:theta=1 --bottom dp:theta=1;dp:theta=2 -o old.csv", "2 families"),
    ],
)
def test_a_refused_command_changes_no_file(command, options, cause):
    Path("d.csv").write_text(FILE)
    Path("old.csv").write_text("kept")
    status, _, error = command(f"{FIT} {options}")
    assert status == 2 and cause in error
    assert {p.name: p.read_text() for p in Path().iterdir()} == {"d.csv": FILE, "old.csv": "kept"}


def test_labels_come_from_fewer_draws_if_the_budget_is_short(command):
    Path("d.csv").write_text("y\n" + "2\n90\n" * 50)
    status, output, error = command(
        f"--seconds 0.01 {FIT} --draws 500 --family dp:theta=1 -o l.tsv"
    )
    assert status == 0 and "the clustering uses" in error and "50, 50" in output
    assert Path("l.tsv").read_text() == "y\tcluster\n" + "2\t0\n90\t1\n" * 50
