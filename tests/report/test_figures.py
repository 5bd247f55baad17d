import dataclasses

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import PathPatch

import evoplastic
from evoplastic.report.style import BLUE, VERMILION, panels
from tests.networks.examples import built
from tests.support import SMALL


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return evoplastic.run("single-tmaze", tmp_path_factory.mktemp("runs"), runs=3, overrides=SMALL)


def test_curves_and_boxes_show_the_logged_numbers(runs):
    best = [run.table()["best"] for run in runs]
    assert evoplastic.plot_fitness(runs[0]).lines[0].get_ydata() == pytest.approx(best[0])
    assert evoplastic.plot_fitness(runs).lines[0].get_ydata() == pytest.approx(np.median(best, 0))
    neurons = evoplastic.plot_neurons(runs[0].path).lines[1].get_ydata()
    assert neurons == pytest.approx(runs[0].table()["modulatory_neurons"])
    dots = evoplastic.plot_test_scores(runs).lines[0].get_xdata()
    assert list(dots) == [run.test_score for run in runs]


def test_axes_that_share_a_scale_grow_to_hold_each_other_s_neurons(runs, tmp_path):
    large = evoplastic.run(
        "single-tmaze", tmp_path, overrides=SMALL | {"genome.initial_modulatory": 8}
    )
    _, (left, right) = panels(1, 2, sharey=True)
    evoplastic.plot_neurons(runs, left)
    low, high = evoplastic.plot_neurons(large, right).get_ylim()
    assert low <= 0 < 8 <= high


def test_a_diagram_shows_sign_strength_kind_and_rule(runs):
    weights = {("turn", "out"): 8, ("home", "mod1"): -2, ("mod1", "out"): 4}
    genes = built(weights, ["mod1", "std1"], (0, 0, -0.38, 0, -94.6))
    ax = evoplastic.plot_network(dataclasses.replace(runs[0].champion, genes=genes))
    edges = sorted((p for p in ax.patches if isinstance(p, PathPatch)), key=lambda p: p.get_lw())
    looks = [
        (to_hex(edge.get_edgecolor()).upper(), edge.get_linestyle() == "solid") for edge in edges
    ]
    assert looks == [(VERMILION, True), (BLUE, False), (BLUE, True)]
    texts = {text.get_text() for text in ax.texts}
    assert {"+8", "−2", "+4", "mod1", "out", "reward"} <= texts
    assert "std1" not in texts
    assert ax.get_title() == "Δw = tanh(m/2) · −94.6 · (−0.38 post)"


@pytest.mark.parametrize(
    ("ending", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_figure_is_saved_by_its_ending_and_the_same_each_time(runs, tmp_path, ending, start):
    for name in "ab":
        evoplastic.save_figure(evoplastic.plot_fitness(runs[0]), tmp_path / f"{name}.{ending}")
    first, second = (path.read_bytes() for path in tmp_path.iterdir())
    assert first.startswith(start)
    assert first == second


def test_what_cannot_be_drawn_or_saved_is_explained(runs, tmp_path):
    with pytest.raises(evoplastic.UserError, match=r"ends in \.png or \.svg or \.pdf"):
        evoplastic.save_figure(evoplastic.plot_fitness(runs), tmp_path / "run-000.h5")
    with pytest.raises(evoplastic.UserError, match="holds settings, not a network"):
        evoplastic.plot_network("etbd-schedules")
    with pytest.raises(evoplastic.UserError, match="is one genome"):
        evoplastic.plot_fitness("single-tmaze")
