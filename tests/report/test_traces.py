import csv

import h5py
import numpy as np
import pytest
from PIL import Image

import evoplastic
from evoplastic.models.bees.learners.genes import COLOURS
from evoplastic.models.bees.worlds.flight import flower_colours
from evoplastic.models.tmaze.film import junctions, walk
from evoplastic.networks.modulatory.encoding import ModulatoryEncoding
from evoplastic.plugins.shipped import shipped_genomes
from evoplastic.probes.replay import first_lifetime
from evoplastic.report.film import player_data
from evoplastic.report.view import trace_of


def once(target, **options):
    return evoplastic.replay(target, lifetimes=1, workers=1, **options)


@pytest.mark.parametrize("name", shipped_genomes())
@pytest.mark.slow
def test_every_shipped_genome_is_told_trial_by_trial_and_traced(name, tmp_path):
    replay = once(name, overrides={"task.ticks": 500} if "etbd" in name else {})
    rows = evoplastic.show_lifetime(replay, trials=range(2, 5)).split("\n\n")[-1].splitlines()
    assert len(rows) == 4
    assert trace_of(replay).unit in rows[0].split()
    evoplastic.save_trace(replay, tmp_path / "trace.csv")
    with (tmp_path / "trace.csv").open() as file:
        assert len(list(csv.DictReader(file))) >= len(trace_of(replay).span(None))


def test_every_built_in_task_has_a_shipped_genome():
    shipped = {
        evoplastic.load_genome(name).experiment["task"]["name"] for name in shipped_genomes()
    }
    assert set(evoplastic.catalogue()["tasks"]) <= shipped


def test_the_chart_and_the_figure_mark_choices_against_the_reward():
    replay = once(
        "single-tmaze",
        overrides={"task.trials": 30, "task.move_interval": 10, "task.move_jitter": 0},
    )
    trials = replay.record().tables["trials"]
    chart = [line for line in evoplastic.show_lifetime(replay).splitlines() if "|" in line]
    assert len(chart) == 2
    for end, line in enumerate(chart):
        marks = np.array(list(line.split("|")[1]))
        assert (np.isin(marks, ["o", "#"]) == (trials["end"] == end)).all()
        assert (np.isin(marks, ["-", "#"]) == (trials["high_end"] == end)).all()
    ax = evoplastic.plot_choices(replay)
    assert ax.lines[0].get_ydata().tolist() == trials["end"].tolist()
    bands = [(bar.get_x(), bar.get_width(), round(bar.get_center()[1])) for bar in ax.patches]
    assert bands == [(start - 0.5, 10, trials["high_end"][start]) for start in (0, 10, 20)]


def test_a_csv_trace_names_the_columns_of_the_hdf5_one(tmp_path):
    replay, genome = once("single-tmaze"), evoplastic.load_genome("single-tmaze")
    for ending in ("csv", "h5"):
        evoplastic.save_trace(replay, tmp_path / f"trace.{ending}")
    table = np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True, deletechars="")
    with h5py.File(tmp_path / "trace.h5") as file:
        assert table["activity_out"] == pytest.approx(file["traces/updates/outputs"][:, 0])
    network = genome.describe()["network"]
    connections = {f"weight_{c['from']}:{c['to']}": c["weight"] for c in network["connections"]}
    assert {name for name in table.dtype.names if name.startswith("weight_")} == set(connections)
    modulatory = [name for name in connections if name.startswith("weight_mod")]
    assert modulatory
    for name in modulatory:
        assert table[name] == pytest.approx(connections[name])  # These never learn.
    with pytest.raises(evoplastic.UserError, match="may belong to a run"):
        evoplastic.save_trace(replay, tmp_path / "trace.h5")


def test_a_stepped_world_records_the_same_network_as_it_runs():
    replay = once("network-flowers")
    lifetime = replay.record()
    assert (
        lifetime.fitness == replay.mean == pytest.approx(lifetime.tables["visits"]["nectar"].mean())
    )
    outputs = lifetime.traces["updates"]["outputs"][:, 0]
    assert outputs.tolist() == lifetime.tables["steps"]["output_choice"].tolist()
    visits = lifetime.tables["visits"]
    assert set(visits["nectar"][visits["kind"] == "A"]) == {0.7}


def test_the_richer_side_of_a_schedule_is_where_reinforcers_come_from():
    for seed in range(4):  # Both ways round.
        pair = {"task.schedules": [{"alternatives": ["FR 1", "EXT"]}], "task.changeover_delay": 0}
        trace = trace_of(once("network-schedules", seed=seed, overrides=pair))
        on_richer = trace.choices.chosen == trace.choices.rewarding
        assert on_richer.any()
        assert (on_richer == trace.trials["reinforced"]).all()


def test_a_chooser_s_prediction_error_is_what_moves_its_weights():
    trace = trace_of(once("flower-choice"))
    visits = trace.trials
    rate = evoplastic.load_genome("flower-choice").describe()["parameters"]["learning_rate"]
    change = np.diff(visits["weight_blue"] + visits["weight_yellow"])
    later = visits["visit"][1:] > 0
    assert change[later] == pytest.approx(rate * visits["prediction_error"][1:][later])


def test_the_walker_stays_in_the_corridors_and_reaches_the_end_that_it_chose():
    assert junctions(1) == pytest.approx([0, 1j, -0.66 + 1j, 0.66 + 1j])
    lifetime = once(
        "double-tmaze", overrides={"task.move_interval": 8, "task.move_jitter": 0}
    ).record()
    updates, trials = lifetime.traces["updates"], lifetime.tables["trials"]
    places, _ = walk(updates, 2)
    at_end = updates["inputs"][:, 3] > 0.5
    assert len(set(trials["end"])) >= 4
    assert places[at_end] == pytest.approx(
        junctions(2)[4 + trials["end"][updates["trial"][at_end]]]
    )
    assert places[updates["inputs"][:, 2] > 0.5] == pytest.approx(0)
    steps = np.diff(places)[np.diff(updates["trial"]) == 0]
    assert abs(steps).max() == pytest.approx(1 / 3)
    assert abs(steps.real * steps.imag).max() < 1e-9


def test_the_filmed_bee_lands_on_the_flowers_that_are_drawn():
    replay = once("bee-field")
    recording, trace = first_lifetime(replay), trace_of(replay)
    flowers = flower_colours(recording.task.settings.field(), recording.seeds.world)
    x, y = (np.rint(trace.steps[axis][trace.steps["landed"]]).astype(int) for axis in "xy")
    on_field = trace.trials["colour"] != "neutral"
    drawn = np.array(COLOURS)[flowers[y[on_field], x[on_field]]]
    assert drawn.tolist() == trace.trials["colour"][on_field].tolist()
    svg, data = player_data(trace.film(range(3)))
    assert data["tracks"]
    assert all(f'id="track-{number}"' in svg for number in range(len(data["tracks"])))


def test_a_gif_has_a_frame_for_each_stretch_of_the_walk(tmp_path):
    evoplastic.animate(once("single-tmaze"), tmp_path / "maze.GIF", trials=range(5, 6))
    with Image.open(tmp_path / "maze.GIF") as gif:
        assert gif.n_frames == 8


@pytest.mark.parametrize(
    ("target", "trials", "message"),
    [
        ("network-flowers", None, "network-flowers has no film"),
        ("single-tmaze", range(100, 101), "trials 0 to 99 only"),
        ("single-tmaze", range(5, 2), "must be a range"),
    ],
)
def test_a_film_that_cannot_be_made_is_refused(target, trials, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evoplastic.animate(once(target), tmp_path / "film.gif", trials=trials)


def test_a_game_s_story_has_the_better_reply_and_the_weights_that_it_moves():
    settings = {
        "task": {"name": "inspector", "opponent_options": {"probability": 1.0}, "trials": 20},
        "controller": {"name": "td", "learning_rate": 0.5, "inverse_temperature": 0.0},
        "genome": {"name": "parameters"},
    }
    trace = trace_of(once(evoplastic.Genome(np.empty(0), settings)))
    assert set(trace.choices.rewarding) == {trace.choices.options.index("work")}
    worked = np.cumsum(trace.choices.chosen == 0)[:-1]
    assert list(trace.weights.series) == ["state_0_pass"]  # Shirking never pays here.
    assert trace.weights.series["state_0_pass"][1:] == pytest.approx(0.5 * (1 - 0.5**worked))


def test_the_ticks_of_a_story_add_up_to_the_lifetime_s_totals():
    replay = once("etbd-schedules")
    trace, totals = trace_of(replay), replay.record().tables["schedules"]
    assert [(trace.choices.chosen == side).sum() for side in (0, 1)] == [
        totals[b].sum() for b in ("B1", "B2")
    ]
    ribbons = evoplastic.plot_choices(replay).patches
    shares = [
        (ribbon.get_data().values - ribbon.get_data().baseline).mean() / 0.6
        for ribbon in ribbons[2:4]
    ]
    assert shares == pytest.approx([totals[b].sum() / totals["ticks"].sum() for b in ("B1", "B2")])


def test_a_network_that_is_never_stepped_has_an_empty_story():
    task = evoplastic.function_task(inputs=["in0"], outputs=["out0"])(lambda network, rng: 1.0)
    encoding = ModulatoryEncoding(inputs=["in0"], outputs=["out0"])
    genes = encoding.create(np.zeros(1, np.uint64))[0]
    replay = once(
        evoplastic.Genome(genes, {"genome": encoding.table()}), overrides={"task.name": task}
    )
    assert evoplastic.show_lifetime(replay) == "fitness 1"
    assert evoplastic.lifetime_figures(replay) == {}
