"""A package from outside the tree brings every kind of part, by each of the ways to name one."""

import csv
import importlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import evoplastic
from evoplastic import UserError
from evoplastic.evolution.loading import load_experiment
from evoplastic.settings.overrides import apply_overrides
from tests.support import digests, flags

PARTS = {
    "task.name": ("tasks", "gain", "Gain"),
    "controller.name": ("controllers", "delta", "DeltaNetwork"),
    "genome.name": ("encodings", "rate-and-weights", "RateAndWeights"),
    "search.algorithm": ("algorithms", "truncation", "Truncation"),
    "view.name": ("views", "errors", "ErrorView"),
    "reader.name": ("readers", "csv", "KeysAndValues"),
    "paper": ("papers", "lab-2026", "DeltaPaper"),
}
AGENT = ("controller.name", "genome.name")
EVOLVING = ("task.name", *AGENT, "search.algorithm")
SIZES = {"search.population": 16, "search.generations": 8, "test.lifetimes": 10}


def names(way, keys=EVOLVING):
    prefix = {"module": "lab_package.parts:", "file": "site/lab_package/parts.py:"}.get(way)
    return {key: prefix + PARTS[key][2] if prefix else PARTS[key][1] for key in keys}


def tables(way="entry point", **changes):
    return apply_overrides({}, names(way) | SIZES | changes)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The package, installed in a folder of its own with its entry points."""
    site, metadata = tmp_path / "site", tmp_path / "site" / "lab-1.0.dist-info"
    shutil.copytree(Path(__file__).with_name("lab_package"), site / "lab_package")
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    points = (f"[evoplastic.{g}]\n{n} = lab_package.parts:{c}\n" for g, n, c in PARTS.values())
    (metadata / "entry_points.txt").write_text("".join(points))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("evoplastic.plugins.user_code._bundles", {})
    yield site
    for name in [name for name in sys.modules if name.startswith("lab_package")]:
        del sys.modules[name]


@pytest.mark.slow
def test_it_runs_resumes_inspects_replays_and_reports_on_two_worker_processes(site, cli, tmp_path):
    marks = tmp_path / "imports"
    marks.mkdir()

    def importers(*arguments):
        """What a command prints, and how many processes imported the package."""
        printed = cli(*arguments, env={"LAB_IMPORTS": str(marks)}).stdout
        return printed, len([mark.unlink() for mark in marks.iterdir()])

    Path("gain.toml").write_text(evoplastic.new_experiment(tables(**{"search.survivors": 4})))
    assert "# How many of the best breed." in Path("gain.toml").read_text()
    two = ("--workers", 2)
    short = flags({"search.generations": 5})
    assert importers("run", "gain.toml", "--out", "out", "--runs", 2, *short, *two)[1] == 3
    assert importers("resume", "out", "--generations", 8, *two)[1] == 3
    whole = evoplastic.run("gain.toml", "whole", runs=2, workers=1)
    assert digests(tmp_path / "out") == digests(tmp_path / "whole")
    best = max(whole, key=lambda run: run.test_score)

    printed, count = importers("inspect", "out", "--json")
    assert (json.loads(printed)["genes"]["numbers"], count) == (best.champion.genes.tolist(), 0)
    assert importers("export", "out", "--out", "champion.json")[1] == 0
    assert importers("inspect", "champion.json")[1] == 0
    assert best.champion.explain() in cli("inspect", "champion.json", "--decode").stdout

    printed, count = importers("replay", "champion.json", "--json", *two)
    assert (json.loads(printed)["mean"], count > 1) == (best.test_score, True)
    cli("report", "out", "--figures", "figures", *two)
    drawn = {path.stem for path in Path("figures").iterdir()}
    assert drawn >= {"errors", "lifetime", "network", "pruned-network", "descent", "family-tree"}
    assert "left out, because" not in Path("out/report.html").read_text()


@pytest.mark.slow
def test_parts_from_a_file_travel_to_workers_that_cannot_import_them(site, cli, tmp_path):
    source = (site / "lab_package" / "parts.py").read_text()
    Path("mine.py").write_text(source.replace("lab_package.rule", "rule"))
    shutil.copy(site / "lab_package" / "rule.py", "rule.py")
    own = {key: f"mine.py:{PARTS[key][2]}" for key in EVOLVING}
    arguments = ["run", "empty.toml", "--out", "out", "--runs", 2, "--workers", 2]
    Path("empty.toml").write_text("[search]\n[task]\n")
    cli(*arguments, *flags(own | SIZES), env={"PYTHONPATH": "", "PYTHONSAFEPATH": "1"})
    evoplastic.run(tables(), "here", runs=2, workers=1)
    assert digests(tmp_path / "out") == digests(tmp_path / "here")

    Path("mine.py").rename("moved.py")
    with pytest.raises(UserError, match=r"there is no file .*mine\.py"):
        evoplastic.resume("out")
    moved = {key: name.replace("mine", "moved") for key, name in own.items()}
    without_search = {key: moved[key] for key in ("task.name", *AGENT)}
    assert evoplastic.replay("out", overrides=without_search, workers=1).lifetimes == 10
    longer = evoplastic.resume("out", overrides=moved | {"search.generations": 9}, workers=1)
    assert longer[0].generations == 9


@pytest.mark.slow
def test_every_way_to_name_the_parts_gives_one_learner(site):
    module = importlib.import_module("lab_package.parts")
    objects = {key: getattr(module, PARTS[key][2]) for key in EVOLVING}
    ways = [*map(tables, ("entry point", "module", "file")), tables(**objects)]
    runs = [evoplastic.run(way, workers=1)[0] for way in ways]
    assert len({run.digest for run in runs}) == 1
    frozen = evoplastic.replay(runs[0], lesions=["rate"], workers=1)
    assert runs[0].test_score > frozen.mean + 2
    started = evoplastic.simulate(ways[0], "again", start_from=[runs[1].champion], workers=1)
    assert "last error" in started.summary


def test_listing_the_parts_imports_none(site):
    catalogue = evoplastic.catalogue()
    assert all(catalogue[g][n] == f"Plug-in: lab_package.parts:{c}" for g, n, c in PARTS.values())
    assert "lab_package" not in sys.modules


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"task.step": 3}, r"task\.step: unknown key\. Did you mean 'steps'"),
        ({"controller.limit": -1}, r"controller\.limit: must be a number above 0"),
        ({"genome.spread": 7}, r"genome\.spread: must be"),
        ({"search.survivors": 0}, r"search\.survivors: must be"),
        ({"view.color": "red"}, r"view\.color: unknown key\. Did you mean 'colour'"),
        ({"view.name": "erors"}, "unknown view 'erors'. Did you mean 'errors'"),
        ({"search.algorithm": "truncate"}, "Did you mean 'truncation'"),
        ({"search.algorithm": "lab_package.parts:Gain"}, "must be a subclass of Algorithm"),
        ({"genome.name": "parameters"}, "must be a subclass of NetworkEncoding"),
        ({"genome.name": None}, r"genome\.name: is required"),
        ({"controller.name": "etbd"}, "needs a subclass of NetworkController"),
        ({"task.name": "schedules", "controller.name": "td"}, "'td' is not compatible with this"),
        ({"controller.name": "evoplastic:NetworkController"}, "must define newborn and update"),
    ],
)
def test_each_part_s_settings_are_checked_before_any_work(site, changes, message):
    with pytest.raises(UserError, match=message):
        evoplastic.run(tables(**changes), "out")
    assert not Path("out").exists()


def test_another_algorithm_can_be_tried_on_a_shipped_experiment(site):
    changes = {"search.algorithm": "truncation", "task.trials": 4} | SIZES
    with pytest.warns(UserWarning, match=r"search\.\w+ is left out: truncation does not use it"):
        (run,) = evoplastic.run("bee-field", overrides=changes, workers=1)
    assert run.individual()["operators"] == ["mutation"]


@pytest.mark.parametrize(
    "task",
    [
        {"name": "tmaze", "trials": 4},
        {"name": "network-flowers", "trials": 4},
        {"name": "network-schedules", "ticks": 4},
        {"name": "network-inspector", "trials": 4},
        {"name": "gymnasium:CartPole-v1", "max_episode_steps": 9},
    ],
    ids=lambda task: task["name"],
)
@pytest.mark.slow
def test_a_user_s_network_runs_in_every_task_with_inputs_and_outputs(site, task):
    experiment = tables() | {"task": task, "search": {"population": 4, "generations": 2}}
    assert not load_experiment(experiment).conditions[""].task.compiled
    (run,) = evoplastic.run(experiment, "out", workers=1)
    replay = evoplastic.replay(run, workers=1)
    assert (replay.mean, replay.record().fitness) == (run.test_score, replay.scores[0, 0])
    evoplastic.save_trace(replay, "trace.csv")
    controller = evoplastic.load_controller(run)
    with Path("trace.csv").open() as file:
        for row in csv.DictReader(file):
            (output,) = controller.step([float(row[f"activity_{n}"]) for n in controller.inputs])
            assert np.float32(output) == np.float32(row[f"activity_{controller.outputs[0]}"])
    assert "finished" in evoplastic.write_report("out", workers=1).read_text()


@pytest.mark.slow
def test_a_view_is_named_and_set_for_a_replay(site):
    (run,) = evoplastic.run(tables(), workers=1)
    red = evoplastic.replay(run, overrides={"view.colour": "red"}, workers=1)
    assert evoplastic.show_lifetime(red).startswith("last error")
    assert evoplastic.lifetime_figures(red)["errors"].axes[0].lines[0].get_color() == "red"
    bandit = evoplastic.replay("bandit", overrides=names("file", ["view.name"]), workers=1)
    assert "errors" in evoplastic.lifetime_figures(bandit)
    flowers = evoplastic.replay("network-flowers", overrides={"view.name": "errors"}, workers=1)
    assert "o chosen" in evoplastic.show_lifetime(flowers)


@pytest.mark.slow
def test_a_reader_is_found_by_the_file_s_ending_or_by_its_name(site):
    rows = (names("entry point") | SIZES).items()
    Path("commas.CSV").write_text("".join(f"{key},{value}\n" for key, value in rows))
    Path("bars.txt").write_text("".join(f"{key}|{value}\n" for key, value in rows))
    reader = names("file", ["reader.name"]) | {"reader.delimiter": "|"}
    ways = [(tables(), {}), ("commas.CSV", {}), ("bars.txt", reader)]
    assert len({evoplastic.run(s, overrides=o, workers=1)[0].digest for s, o in ways}) == 1
    with pytest.raises(UserError, match=r"reader\.delimiter: must be"):
        evoplastic.run("commas.CSV", overrides={"reader.delimiter": ""})


def test_a_paper_is_reproduced_and_extended(site):
    (claim,) = evoplastic.reproduce("lab-2026", "out", quick=True, workers=1).claims
    assert (claim["verdict"], claim["sample_size"]) == ("reproduced", 2)
    assert evoplastic.resume("out", overrides={"runs": 3}, workers=1).claims[0]["sample_size"] == 3
    with pytest.raises(UserError, match=r"steps: is 12 in out, and cannot change"):
        evoplastic.resume("out", overrides={"steps": 5}, workers=1)
