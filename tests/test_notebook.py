"""The tour runs from top to bottom, and is stored without its outputs."""

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

from tests.support import ROOT


@pytest.fixture
def tour():
    return nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_tour_is_valid_and_has_no_stored_outputs(tour):
    nbformat.validate(tour)
    assert outputs(tour) == []


@pytest.mark.slow
def test_it_shows_its_figures(tour, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(
        tour,
        timeout=300,
        config=Config({"KernelManager": {"transport": "ipc", "ip": str(tmp_path / "kernel")}}),
        resources={"metadata": {"path": tmp_path}},
    ).execute()
    plots = sum(c.source.count("evoplastic.plot_") for c in tour.cells if c.cell_type == "code")
    assert sum("image/png" in output.get("data", {}) for output in outputs(tour)) == plots > 0
