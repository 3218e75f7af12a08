"""Tables of counts in the field's formats, and tables that hold more than counts."""

import gzip
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hssm_exact as hx
from hssm_exact.cli.reading import read_data
from hssm_exact.files.count_formats import read_matrix
from hssm_exact.files.options import Options
from hssm_exact.files.sources import Source

COUNTS = [[7, 0, 2, 1], [3, 11, 0, 4]]
ENTRIES = "1 1 7\n1 3 2\n1 4 1\n2 1 3\n2 2 11\n2 4 4\n"
BY_CLUSTER = "40112\t7\t3\n98\t0\t11\n7731\t2\t0\n560\t1\t4\n"
MOTHUR = "label\tGroup\tnumOtus\tOtu1\tOtu2\tOtu3\tOtu4\n"
AT_CUTOFF = "0.03\tgut\t4\t7\t0\t2\t1\t\n0.03\tskin\t4\t3\t11\t0\t4\t\n"
UNIQUE = "unique\tgut\t5\t6\t0\t2\t1\t1\nunique\tskin\t5\t3\t11\t0\t4\t0\n"
BIOM = {
    "rows": [{"id": str(i)} for i in (5, 6, 7, 8)],
    "columns": [{"id": "gut"}, {"id": "skin"}],
    "matrix_type": "sparse",
    "data": [[j, i, float(c)] for i, row in enumerate(COUNTS) for j, c in enumerate(row) if c],
}
DENSE_BIOM = BIOM | {"matrix_type": "dense", "data": np.transpose(COUNTS).tolist()}
BANNER = "%%MatrixMarket matrix coordinate integer general\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, Options(**options), has_groups=True)

    return read


def columns(data):
    """The clusters' counts by group, in an order that does not depend on their names."""
    return sorted(data.counts.dense().T.tolist())


EXPECTED = sorted(np.transpose(COUNTS).tolist())
FORMATS = {
    "QIIME": ("# Constructed from biom file\n#OTU ID\tgut\tskin\n" + BY_CLUSTER, {}),
    "QIIME,": ("#OTU ID\tgut\tskin\n" + BY_CLUSTER, {"transpose": True}),
    "table of OTUs": (
        "#OTU ID\t101\t102\ttaxonomy\n" + BY_CLUSTER.replace("\n", "\tk__A; p__B; c__\n"),
        {},
    ),
    "mothur": (MOTHUR + AT_CUTOFF, {}),
    "mothur table": (UNIQUE + AT_CUTOFF, {"cutoff": "0.03"}),
    "cutoff 1": (AT_CUTOFF.replace("0.03", "1"), {}),
    "a Matrix": (BANNER.lower() + "2 4 6\n" + ENTRIES.replace(" 11", " 1.1D+01"), {}),
    "a BIOM": (json.dumps({x: BIOM[x] for x in ("rows", "columns", "data")}), {}),
    "Matrix Market": (BANNER + "% by hand\n2 4 6\n" + ENTRIES, {}),
    "a column for each group": (
        "%%MatrixMarket matrix array real general\n4 2\n7\n0\n2\n1\n3\n11\n0\n4.0\n",
        {"transpose": True},
    ),
    "UCI": ("2\n4\n6\n" + ENTRIES, {}),
    "LDA-C": ("3 0:7 2:2 3:1\n3 0:3 1:11 3:4\n", {}),
    "BIOM": (json.dumps(BIOM), {}),
    "BIOM table": (json.dumps(DENSE_BIOM, indent=1), {}),
}


@pytest.mark.parametrize(
    "saved", [str.encode, lambda text: gzip.compress(text.encode("utf-8-sig"))]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("words", FORMATS)
def test_a_format_is_known_by_its_content(read, words, line_end, saved):
    content, options = FORMATS[words]
    data = read(saved(content.replace("\n", line_end)), **options)
    assert columns(data) == EXPECTED and words in data.read


def test_binary_biom_alone_or_in_an_artifact_of_qiime(read, tmp_path):
    import biom
    import h5py

    with h5py.File(tmp_path / "b.biom", "w") as file:
        biom.Table(np.transpose(COUNTS), list("abcd"), ["gut", "skin"]).to_hdf5(file, "a test")
    content = (tmp_path / "b.biom").read_bytes()
    assert read(content).counts.dense().tolist() == COUNTS
    assert read(content, ignore=["gut", "b"]).counts.dense().tolist() == [[3, 4]]
    with zipfile.ZipFile(tmp_path / "t.qza", "w") as artifact:
        artifact.writestr("0a1b/provenance/metadata.yaml", "")
        artifact.writestr("0a1b/data/feature-table.biom", content)
    assert read((tmp_path / "t.qza").read_bytes()).counts.group_names == ("gut", "skin")
    with pytest.raises(hx.InputError, match="not a whole BIOM table"):
        read(content[:2000])


def test_an_artifact_is_held_to_the_limit_once_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.qza", "w", zipfile.ZIP_DEFLATED) as artifact:
        artifact.writestr("0a1b/data/feature-table.biom", bytes(2 << 20))
    with Source(tmp_path / "t.qza", None, 1 << 20) as source, pytest.raises(hx.TooLargeError):
        read_matrix(source)


BODY = ["7,0,2,1", "3,11,0,4"]


def wide(header, *starts, end=""):
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(starts, BODY, strict=True)), end])


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (wide("Trap No,a,b,c,d", 501, 502), {"transpose": False}, "named by column Trap No"),
        (wide("site,ph,a,b,c,d", "n,6", "s,7"), {"ignore": ["pH"]}, "columns not used: ph"),
        (wide("site,x,y,a,b,c,d", "n,6.5,1", "s,-7,2"), {"ignore": ["x..y"]}, "not used: x, y"),
        (
            wide("site,a,b,c,d", "n", "s", end="blank,1,x,1,1"),
            {"ignore": ["blank"]},
            "asked: blank",
        ),
        (wide("at,a,b,c,d", "n", "s", end="Sum:,10,11,2,5"), {"group": "at"}, "Sum: is the sum"),
        (wide(",site,a,b,c,d", "0,n", "1,s"), {"group": "site"}, "not used: (no name)"),
        ("101 102\na 7 3\nb 0 11\nc 2 0\nd 1 4\n", {"transpose": True}, ""),
        (
            "#OTU ID a b c d\ngut 7 0 2 1\nskin 3 11 0 4\n".replace(" ", "\t").replace(
                "U\tI", "U I"
            ),
            {"group": "#OTU ID"},
            "",
        ),
        (
            "tree,1998,2003\na,7,3\nb,0,11\nc,2,0\nd,1,4\n",
            {"transpose": True, "header": True},
            "1998",
        ),
    ],
)
def test_what_is_not_counted_is_named(read, content, options, note):
    data = read(content, **options)
    assert columns(data) == EXPECTED and note in "\n".join(data.lines())


def test_plain_counts_draw_no_doubt(read):
    rng = random.Random(5)
    for _ in range(50):
        rows = [[int(rng.paretovariate(0.8)) - 1 for _ in range(12)] for _ in range(6)]
        lines = [f"p{i}," + ",".join(map(str, row)) for i, row in enumerate(rows)]
        data = read("\n".join(["site," + ",".join("abcdefghijkl"), *lines]))
        assert data.counts.by_group == list(map(sum, rows)) and not data.notes


@pytest.mark.parametrize(
    "content",
    [
        "9\n4\n4\n1\n",
        "n\n9\n4\n4\n1\n",
        "the 9\nof 4\ntime 4\n1999 1\n",
        "9 the\n4 of\n4 to\n1 1999\n",
        "species,Total\na,9\nb,4\nc,4\nd,1\n",
        "#OTU ID,s\n1,9\n2,4\n3,4\n4,1\n",
    ],
)
def test_one_column_is_a_list_of_abundances(read, content):
    assert columns(read(content)) == [[1], [4], [4], [9]]


def test_tables_without_a_header_keep_their_first_rows(read):
    assert columns(read("oak\nash\noak\nelm\noak\n", cluster="1", header=False)) == [[1], [1], [3]]
    assert columns(read("pond,7,2,3,4\n", transpose=False)) == [[2], [3], [4], [7]]


def test_a_cluster_may_be_called_as_its_column_is(read):
    assert columns(read("doc,word\n1,word\n1,the\n2,the\n", cluster="word")) == [[1], [2]]


def test_a_histogram(read, command):
    content = "1\t30\n2\t9\n3\t0\n5\t2\n"
    assert read(content, histogram=True).counts.by_cluster == [1] * 30 + [2] * 9 + [5] * 2
    assert read("n,size\n3,1\n1,2\n", histogram=True, count="n").counts.by_cluster == [1, 1, 1, 2]
    Path("h.txt").write_text(content)
    found = json.loads(command("infer h.txt --histogram --family dp:theta=7 --json")[1])
    seen = hx.Dirichlet(theta=7).given([1] * 30 + [2] * 9 + [5] * 2)
    assert found["log_likelihood"] == seen.log_likelihood(precision="float64")
    assert (found["clusters"], found["customers"]) == (41, 58) and "histogram" in found["read"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("1 30\n2 9\n3 4\n5 2\n", {}, "may be a histogram.*give --histogram or"),
        ("1 30\n1 9\n", {"histogram": True}, "line 2: the size 1 has an earlier row"),
        ("1 30 4\n2 9 4\n", {"histogram": True}, "two columns of numbers"),
        (UNIQUE + AT_CUTOFF, {}, "cutoffs unique, 0.03; give --cutoff unique or --cutoff 0.03"),
        (MOTHUR + AT_CUTOFF[:-4], {}, "line 3: the third cell"),
        (wide("site,a,b,c,d", "n", "s"), {"cutoff": "0.03"}, "is not one"),
        (wide("site,a,b,c,d", "n", "s"), {"ignore": ["e"]}, "no column or row 'e'"),
        (wide("at,x,y,a,b,c,d", "n,6.5,0.1", "s,7,2"), {}, r"--ignore x\.\.y"),
        (wide("site,a,b,c,d", "n", "s"), {"only": ["a..e"]}, "no column or range of columns"),
        ("site,tree\nn,\n", {"group": "site", "cluster": "tree"}, "counts no customers"),
        (f"site,a,b\nn,{10**18},1\n", {}, "at most 10"),
        ("2\n4\n6\n" + ENTRIES.replace(" 11", " 1,100"), {}, "line 8: an entry must be"),
        (BANNER + "2 4 1\n1 2 1 500\n", {}, "line 3: an entry must be"),
        (BANNER + "2 4 1\n1 2 -2\n", {}, "must be a whole number"),
        (BANNER + "2 4 7\n" + ENTRIES, {}, "cut or damaged"),
        (BANNER + "2 4 1\n1 2 2.5\n", {}, "row 1 and column 2 must be a whole number"),
        (BANNER + f"{10**12} 4 1\n1 2 2\n", {}, "past the budget"),
        ("3 0:7 2:2\n", {}, "line 1: '3' words are declared, but 2 follow"),
        (json.dumps(BIOM)[:-9], {}, "not a whole BIOM table"),
    ],
)
def test_errors_name_the_cause(read, content, options, cause):
    with pytest.raises((hx.InputError, hx.TooLargeError), match=cause):
        read(content, **options)


def test_the_output_says_what_was_read_before_the_results(command):
    Path("d.csv").write_text("Survey\nsite,a,b,c,d,rain\nn,1,2,0,1,600\ns,0,2,5,1,700\n")
    assert command("infer d.csv --top dp:theta=2 --bottom dp:theta=3")[1].splitlines()[:3] == [
        "read: a wide table; a row for each group, named by column site; a column for each "
        "cluster (5, from a to rain); largest clusters: rain (1300), c (5), b (4)",
        "note: passed over as titles or comments: line 1",
        "data: groups 2, clusters 5, customers 1312",
    ]
