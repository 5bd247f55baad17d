"""`modulatory` is another name for the controller that is stored as `network`."""

import evoplastic
from evoplastic.evolution.loading import load_experiment


def run(name, folder):
    experiment = {
        "task": {"name": "tmaze", "trials": 5},
        "controller": {"name": name, "noise": 0.3},
        "search": {"population": 6, "generations": 2},
        "test": {"lifetimes": 3},
    }
    return evoplastic.run(experiment, folder, workers=1)[0]


def test_the_alias_gives_the_same_run_under_the_stored_name(tmp_path):
    plain, aliased = run("network", tmp_path / "a"), run("Modulatory", tmp_path / "b")
    assert aliased.digest == plain.digest
    assert aliased.settings == plain.settings
    assert aliased.champion.experiment["controller"]["name"] == "network"


def test_an_override_with_the_alias_changes_nothing(tmp_path):
    first, alias = run("network", tmp_path), {"controller.name": "modulatory"}
    assert evoplastic.replay(first, overrides=alias, workers=1).mean == first.test_score
    (longer,) = evoplastic.resume(tmp_path, overrides=alias | {"search.generations": 3}, workers=1)
    assert longer.generations == 3
    assert longer.settings["controller"]["name"] == "network"


def test_the_alias_is_listed():
    assert evoplastic.catalogue()["controllers"]["modulatory"] == "Another name for `network`."


def test_a_tasks_own_controller_of_that_name_comes_first():
    class Modulatory(evoplastic.Controller):
        pass

    class Own(evoplastic.Task):
        controllers = (Modulatory,)

        def evaluate(self, genomes, seeds):
            raise NotImplementedError

    experiment = {"task": {"name": Own}, "controller": {"name": "modulatory"}}
    assert type(load_experiment(experiment).conditions[""].task.controller) is Modulatory
