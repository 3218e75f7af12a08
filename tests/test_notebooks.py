from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


def pictures(notebook):
    return sum(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )


TOUR, *OTHERS = NOTEBOOKS


@pytest.mark.parametrize(
    "path",
    [TOUR, *(pytest.param(x, marks=pytest.mark.long) for x in OTHERS)],
    ids=lambda path: path.stem,
)
def test_a_notebook_is_small_has_its_outputs_and_runs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    assert stored and path.stat().st_size < 300_000
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == stored
