"""Whatever a user calls something, nothing is lost, and the text stays text."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoplastic
from evoplastic import UserError
from evoplastic.common.text import make_unique
from evoplastic.store.results import read_result, serialise_result

TINY = {"search.population": 4, "search.generations": 2, "test.lifetimes": 2}
ESCAPE = "\x1b[31mred"
PORTS = [
    (["left", "right"], ["left", "right"]),
    (["same", "same"], ["twice", "twice"]),
    (["dx/dt", "."], ["/", "../up"]),
    (["std1", "mod1"], ["mod1", "h1_0"]),
    (["plasticity", "reward"], ["step", "update"]),
    (["a:b", "a"], ["c", "b:c"]),
    (["$x^$", "=1+1"], [ESCAPE, ""]),
]


def world(names_in, names_out):
    class Named(evoplastic.World):
        inputs, outputs = names_in, names_out

        def reset(self, rng):
            self.time = 0
            return [0.25, 0.5]

        def step(self, outputs):
            self.time += 1
            return [0.25, 0.5], outputs[0], self.time == 3

    return Named


@pytest.mark.parametrize(
    "controller",
    [{"name": "network"}, {"name": "layered", "hidden": [2]}],
    ids=["network", "layered"],
)
@pytest.mark.parametrize(("inputs", "outputs"), PORTS, ids=[ports[0][0] for ports in PORTS])
@pytest.mark.slow
def test_no_column_is_lost(inputs, outputs, controller, tmp_path):
    def columns(names, out):
        experiment = {"task": {"name": world(*names)}, "controller": controller}
        (run,) = evoplastic.run(experiment, out / "run", overrides=TINY, workers=1)
        evoplastic.save_trace(replay := evoplastic.replay(run, workers=1), out / "trace.csv")
        simulated = evoplastic.simulate(
            experiment, out / "lives", start_from=[run.champion], workers=1
        )
        assert "\x1b" not in evoplastic.show_lifetime(replay) + simulated.summary
        header, *rows = csv.reader((out / "trace.csv").read_text().splitlines())
        assert len(set(header)) == len(header)
        steps = [column.tolist() for column in simulated.tables["steps"].values()]
        return rows, steps, list(run.champion.encoding.values(run.champion.genes).values())

    plain = columns((["i", "j"], ["o", "p"]), tmp_path / "plain")
    assert columns((inputs, outputs), tmp_path / "named") == plain


@pytest.mark.slow
@pytest.mark.parametrize(("inputs", "outputs"), PORTS, ids=[ports[0][0] for ports in PORTS])
@pytest.mark.filterwarnings("error")
def test_a_report_has_every_part(inputs, outputs, tmp_path):
    evoplastic.run({"task": {"name": world(inputs, outputs)}}, tmp_path, overrides=TINY, workers=1)
    assert "is left out" not in evoplastic.write_report(tmp_path, workers=1).read_text()


@given(
    st.lists(
        st.text(max_size=6) | st.sampled_from([".", "a/b", "%:a", "a_2", "a"]),
        min_size=1,
        max_size=5,
    )
)
def test_any_name_survives_a_result_file(tmp_path_factory, names):
    names = make_unique(names)
    assert len(set(names)) == len(names)
    tables = {name: {column: np.arange(2) for column in names} for name in names}
    (path := tmp_path_factory.mktemp("result") / "file.h5").write_bytes(
        serialise_result({}, tables, {})
    )
    assert {name: list(table) for name, table in read_result(path).items()} == dict.fromkeys(
        names, names
    )


def test_a_task_s_own_tables_keep_every_column_and_stay_in_their_folder(tmp_path):
    class Tabled(world(["a", "b"], ["c"])):
        def record(self, genome, seeds):
            own = {"experiment": np.array([7])}
            return evoplastic.Lifetime(1.0, {"lifetimes": own, "../up": own})

    experiment = {"task": {"name": Tabled}}
    (run,) = evoplastic.run(experiment, tmp_path / "run", overrides=TINY, workers=1)
    result = evoplastic.simulate(experiment, tmp_path / "out", start_from=[run.champion], workers=1)
    assert result.tables["lifetimes_2"]["experiment_2"].tolist() == [7]
    assert [file.resolve().parent for file in result.files] == [tmp_path / "out"] * 3


@pytest.mark.slow
def test_an_escape_code_never_reaches_the_terminal(cli, tmp_path):
    name = json.dumps(ESCAPE)
    (tmp_path / "t.py").write_text("def task(network, rng):\n    return network.step([1])[0]")
    (tmp_path / "t.toml").write_text(
        f'task = {{ name = "t.py:task", inputs = 1, outputs = [{name}] }}\n'
        f"search = {{ population = 8, generations = 6 }}\n[conditions.{name}]\n"
    )
    results = [
        cli("run", "t.toml", "--out", "out"),
        cli("inspect", "out", "--lineage"),
        cli("simulate", "t.toml", "--out", "lives", "--set", 'start_from=["out"]'),
        cli("replay", "out", "--lesion", "nothing", status=2),
    ]
    assert all("\x1b" not in result.stdout + result.stderr for result in results)
    assert all("?[31mred" in result.stdout + result.stderr for result in results[1:])


def test_only_our_own_files_are_replaced(tmp_path):
    replay = evoplastic.replay("single-tmaze", lifetimes=1, overrides={"task.trials": 3})
    evoplastic.simulate("single-tmaze", tmp_path / "lives", start_from=["single-tmaze"])
    writers = {
        "trace.csv": lambda path: evoplastic.save_trace(replay, path),
        "film.gif": lambda path: evoplastic.animate(replay, path, trials=range(1)),
        "arrays.npz": lambda path: evoplastic.export("single-tmaze", path),
    }
    for name, write in writers.items():
        write(tmp_path / name), write(tmp_path / name)
        (tmp_path / name).write_text("mine")
        with pytest.raises(UserError, match="exists and is no file that this command wrote"):
            write(tmp_path / name)
    with pytest.raises(UserError, match="may belong to a run"):
        evoplastic.save_trace(replay, tmp_path / "lives" / "trials.csv")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "lifetime.png").write_text("mine")
    with pytest.warns(UserWarning, match=r"ours is lifetime-2\.png"):
        evoplastic.show_lifetime(replay, tmp_path / "out")
    assert (tmp_path / "out" / "lifetime.png").read_text() == "mine"


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_our_own_figures_are_known_again(kind, tmp_path):
    for _ in range(2):
        evoplastic.Findings(figures={"net": evoplastic.plot_network("single-tmaze")}).write(
            tmp_path, kind
        )
    assert [file.name for file in tmp_path.iterdir()] == [f"net.{kind}"]


@pytest.mark.parametrize("columns", [80, 100])
@pytest.mark.slow
def test_the_chart_of_choices_fits_the_terminal(columns, cli):
    lines = cli("replay", "single-tmaze", env={"COLUMNS": str(columns)}).stdout.splitlines()
    assert columns - 12 < max(map(len, lines)) <= columns


def test_a_reader_that_leaves_is_no_error():
    unread, pipe = os.pipe()
    os.close(unread)
    command = [sys.executable, "-m", "evoplastic", "inspect", "single-tmaze"]
    result = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (0, b"")
