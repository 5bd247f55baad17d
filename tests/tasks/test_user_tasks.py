import dataclasses
import logging
import random
import shutil
import sys
import textwrap

import numpy as np
import pytest

import evoplastic
from evoplastic import UserError
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds, derive_each
from tests.networks.examples import built
from tests.support import ROOT

BANDIT = ROOT / "tasks" / "bandit" / "bandit.py"
TINY = {"search": {"population": 6, "generations": 2}, "test": {"lifetimes": 3}}
PLAIN = "def plain(controller, rng):\n    return controller.step([1, rng.random()]).sum()\n"


def task_named(name, **settings):
    return load_experiment({"task": {"name": name, **settings}}).conditions[""].task


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("way", ["bandit", "Bandit", "CompiledBandit"])
def test_each_way_to_write_the_example_gives_known_scores(way):
    task = task_named(f"{BANDIT}:{way}", pulls=40, swap_interval=10)

    def genome(*neurons):
        rule = dict.fromkeys(["A", "B", "C", "D", "eta"], 0)
        cells = [{"type": "standard", "incoming": np.cbrt(np.divide(w, 10))} for w in neurons]
        return task.encoding.from_json({"rule": rule, "neurons": cells})

    # From bias, arm, reward and itself: one stays right, one goes left and right in turn.
    stubborn, restless = genome([5, 0, 0, 0]), genome([1, -5, 0, 0])
    assert (
        task.evaluate(np.array([stubborn, restless] * 9), Seeds.derive(18, 0)).tolist() == [20] * 18
    )
    genomes, seeds = task.encoding.create(derive_each(20, 0)), Seeds.derive(20, 0)
    fitness = task.evaluate(genomes, seeds).tolist()
    assert fitness == [task.record(g, seeds[n : n + 1]).fitness for n, g in enumerate(genomes)]
    assert len(set(fitness)) > 2
    with pytest.raises(UserError, match=r"task\.pull: unknown key\. Did you mean 'pulls'"):
        task_named(f"{BANDIT}:{way}", pull=3)


def test_a_python_task_gives_one_digest_in_processes_and_here(here):
    sizes = {"task.name": f"{BANDIT}:Bandit", "task.pulls": 20, "search.population": 12}
    sizes |= {"search.generations": 3, "test.lifetimes": 4}
    states = random.getstate(), np.random.get_state()[1].tolist()
    runs = [evoplastic.run("bandit", workers=count, overrides=sizes)[0] for count in (1, 2)]
    assert runs[0].digest == runs[1].digest
    assert [run.path.parent.name for run in runs] == ["bandit", "bandit-2"]
    assert states == (random.getstate(), np.random.get_state()[1].tolist())


def test_a_module_a_file_and_an_entry_point_name_the_same_task(here, monkeypatch):
    (here / "my_tasks.py").write_text(PLAIN)
    (here / "random.py").write_text(PLAIN)
    package = here / "site" / "mine-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[evoplastic.tasks]\nmy-task = installed:plain\n")
    (here / "site" / "installed.py").write_text(PLAIN)
    monkeypatch.syspath_prepend(here / "site")
    assert evoplastic.catalogue()["tasks"]["my-task"] == "Plug-in: installed:plain"
    assert "installed" not in sys.modules

    tasks = [
        {"name": n, "inputs": 2, "outputs": 3}
        for n in ("my_tasks:plain", "random.py:plain", "my-task")
    ]
    runs = [evoplastic.run(TINY | {"task": task}, workers=1)[0] for task in tasks]
    assert len({run.digest for run in runs}) == 1
    assert runs[0].champion.describe()["network"]["outputs"] == ["out0", "out1", "out2"]


def test_looking_imports_nothing_and_replay_says_what_it_imports(here, caplog):
    (here / "task.py").write_text(PLAIN)
    experiment = TINY | {"task": {"name": "task.py:plain", "inputs": 2}}
    (run,) = evoplastic.run(experiment, "out", workers=1)
    (here / "task.py").write_text(f"open({str(here / 'imported')!r}, 'w').close()\n" + PLAIN)
    evoplastic.export("out", "champion.json")
    for target in ("out", run.path, "champion.json"):
        assert evoplastic.inspect(target)["network"]["inputs"] == ["in0", "in1"]
        assert evoplastic.load_controller(target).step([1, 0]).shape == (1,)
    assert not (here / "imported").exists()

    shutil.move("task.py", "moved.py")
    with pytest.raises(UserError, match=r"there is no file .*task\.py"):
        evoplastic.replay("out")
    moved = {"task.name": "moved.py:plain"}
    with caplog.at_level(logging.WARNING):
        assert evoplastic.replay("out", overrides=moved, workers=1).mean == run.test_score
    assert caplog.messages[-1] == f"Importing the task's code from {here / 'moved.py'}"
    (longer,) = evoplastic.resume("out", overrides=moved | {"search.generations": 3}, workers=1)
    assert longer.generations == 3


@pytest.mark.parametrize(
    ("source", "member", "message"),
    [
        (PLAIN, "plan", "defines no 'plan'. Did you mean 'plain'"),
        (PLAIN, "plain", "task.inputs: is required"),
        ("x = 3\n1 / 0", "x", r"failed \(line 2\): ZeroDivisionError"),
        ("def broken(:", "x", "SyntaxError"),
        ("x = 3", "x", "is not a task"),
        ("import evoplastic\nclass W(evoplastic.World): pass", "W", "must define reset and step"),
    ],
)
def test_a_task_that_cannot_be_loaded_gets_its_cause(source, member, message, here):
    (here / "task.py").write_text(source)
    with pytest.raises(UserError, match=message):
        task_named(f"task.py:{member}")


def test_check_task_finds_what_is_wrong(here):
    (here / "task.py").write_text(
        textwrap.dedent(
            """
            import random, evoplastic
            task = evoplastic.function_task(inputs=1, outputs=1)
            unseeded = task(lambda controller, rng: random.random())
            infinite = task(lambda controller, rng: float("inf"))

            class Endless(evoplastic.World):
                inputs, outputs, max_steps = 1, 1, 10
                def reset(self, rng): return [0]
                def step(self, outputs): return [0], 0, False
            """
        )
    )
    assert [check.passed for check in evoplastic.check_task("task.py:unseeded")] == [1] + [0] * 5
    for name, problem in [("infinite", "its fitness is inf"), ("Endless", "not over after")]:
        (check,) = evoplastic.check_task(f"task.py:{name}")
        assert (check.passed, problem in check.problem) == (False, True)


def test_a_controller_learns_until_it_is_reset():
    # One synapse, which the constant term strengthens by tanh(1/2) · 0.5 in each update.
    genes = built({("bias", "out"): 1}, rule=(0, 0, 0, 1, 0.5))
    genome = dataclasses.replace(evoplastic.load_genome("single-tmaze"), genes=genes)
    settings = {"controller.noise": 0, "controller.plasticity": "plastic"}
    controller = evoplastic.load_controller(genome, overrides=settings)
    expected = np.tanh((1 + np.tanh(0.5) * 0.5 * np.arange(5)) / 2)
    for _ in range(2):
        outputs = [controller.step([1, 0, 0, 0, 0])[0] for _ in range(5)]
        assert outputs == pytest.approx(expected, abs=1e-5)
        controller.reset()


def test_gymnasium_is_optional(cli, tmp_path):
    (tmp_path / "gymnasium.py").write_text("raise ModuleNotFoundError(name='gymnasium')")
    absent = {"PYTHONPATH": str(tmp_path)}
    assert "cartpole" in cli("list", env=absent).stdout
    assert "pip install gymnasium" in cli("run", "cartpole", env=absent, status=2).stderr
