import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient


@pytest.mark.slow
def test_the_notebook_runs_quietly_and_shows_its_figures(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    assert "Warning" not in printed and "it fell by" in printed
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert (tmp_path / "figure_1.pdf").exists() and (tmp_path / "table_1.tex").exists()
