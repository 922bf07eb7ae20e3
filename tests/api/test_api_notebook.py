"""The example notebook, in a real kernel."""

import shutil

import nbformat
from nbclient import NotebookClient

from support import ROOT


def test_the_notebook_goes_from_a_dataframe_to_a_plotted_flight_in_ten_lines(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(folder / "first_flight.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len([line for cell in cells for line in cell.source.splitlines() if line]) <= 10

    NotebookClient(notebook, timeout=None, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output for output in outputs if output.output_type != "execute_result"] == []
    fit, verification, flight, plot = (output.data for output in outputs)
    assert "<table" in fit["text/html"] and "delay=" in fit["text/plain"]
    assert "checks passed" in verification["text/plain"]
    assert "Passed: flew 120 s" in flight["text/plain"] and "Path error" in flight["text/html"]
    assert len(plot["image/png"]) > 20_000
