"""Champions are carried into other experiments by `start_from`, `replay` and `load_controller`."""

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.networks.modulatory.encoding import ModulatoryEncoding
from evoplastic.results.transfer import fit_genome
from tests.support import Halt, digests, halting_at, start

WIDER = {"controller.hidden": [40]}
SHORT = {"search.population": 8, "search.generations": 4, "search.lifetimes": 2}
MAZE_INPUTS = ["bias", "turn", "home", "maze_end", "reward"]


def scores(target, overrides=None, lifetimes=200):
    return evoplastic.replay(target, overrides=overrides, lifetimes=lifetimes, workers=1).scores


@pytest.mark.slow
def test_the_harlow_champion_scores_over_30_when_widened_or_deepened(caplog):
    original = scores("harlow")
    assert caplog.messages == []

    widened = scores("harlow", WIDER)
    assert widened.mean() > 30
    assert np.array_equal(widened, original)
    (note,) = caplog.messages
    assert note.endswith("modulation. New: 28 neurons in layer1.")

    assert np.array_equal(scores("harlow", {"controller.recurrent": True}), original)
    assert scores("harlow", {"controller.hidden": [40, 20]}).mean() > 30


@pytest.mark.slow
def test_a_replay_follows_a_task_to_more_inputs(caplog):
    # The champion cannot see the new features, but the old ones still tell the objects apart.
    assert scores("harlow", {"task.features": 20}).mean() > 30
    assert "New: 8 inputs (left16, " in caplog.text

    with pytest.raises(evoplastic.UserError, match=r"genome\.inputs: this task needs"):
        scores("harlow", {"task.features": 20, "genome.inputs": ["bias"]})


@pytest.mark.slow
def test_a_loaded_controller_is_carried_over_too():
    original = evoplastic.load_controller("harlow")
    widened = evoplastic.load_controller("harlow", overrides=WIDER)

    for inputs in np.random.default_rng(1).normal(size=(20, 36)):
        assert np.array_equal(widened.step(inputs), original.step(inputs))
    assert widened.weights[1].shape == (2, 40)
    assert np.array_equal(widened.weights[1][:, :12], original.weights[1])


@pytest.mark.slow
def test_a_transferred_run_says_so_once_and_resumes_with_the_same_digest(tmp_path, caplog):
    champion = evoplastic.load_genome("harlow")
    overrides = WIDER | SHORT | {"test.lifetimes": 50}
    options = {"overrides": overrides, "runs": 2, "workers": 1}

    runs = evoplastic.run("harlow", tmp_path / "whole", start_from=["harlow"], **options)
    assert len(caplog.messages) == 1
    assert runs[0].test_score > 30
    assert runs[0].champion.describe()["layered"]["layers"]["layer2"] == [2, 40]

    callbacks = [halting_at(1)]
    with pytest.raises(Halt):
        evoplastic.run(
            "harlow", tmp_path / "cut", start_from=[champion], callbacks=callbacks, **options
        )
    caplog.clear()
    evoplastic.resume(tmp_path / "cut", workers=1)

    assert digests(tmp_path / "cut") == digests(tmp_path / "whole")
    assert "Carried over" not in caplog.text


@pytest.mark.slow
def test_the_command_prints_one_line_on_stderr(tmp_path):
    arguments = ["--set", "controller.hidden=[40]", "--lifetimes", 20, "--workers", 1]
    process = start("replay", "harlow", *arguments, "--controls", "--json", cwd=tmp_path)
    printed, messages = process.communicate()

    assert process.returncode == 0, messages
    assert messages.count("Carried over") == 1
    assert "Carried over" not in printed


def test_a_study_has_one_line_for_each_different_transfer(caplog):
    grid = {"grid.controller.hidden": [[12], [13], [14]], "grid.task.pairs": [2, 3]}
    load_experiment("harlow", grid | {"start_from": ["harlow", "harlow"]})

    endings = [note.rpartition("New: ")[2] for note in caplog.messages]
    assert endings == ["1 neuron in layer1.", "2 neurons in layer1."]


def test_genes_that_fit_stay_as_they_are_and_new_meanings_are_said(caplog):
    changes = {"start_from": ["network-flowers"]}
    stored = evoplastic.load_genome("network-flowers").stored_genes()

    assert load_experiment("network-flowers", changes).conditions[""].sections.start_from == [
        stored
    ]
    assert caplog.messages == []

    other_task = load_experiment("network-schedules", changes).conditions[""]
    assert other_task.sections.start_from == [stored]
    assert "by position" in caplog.text
    assert "blue to left, yellow to right, nectar to reinforcer" in caplog.text


def test_a_new_range_of_an_evolved_setting_is_said(caplog):
    champion = evoplastic.load_genome("flower-choice")
    name, parameter = next(iter(champion.encoding.parameters.items()))
    middle = (parameter.low + parameter.high) / 2

    load_experiment(champion.experiment, {"start_from": ["flower-choice"]})
    assert caplog.messages == []

    changes = {"start_from": ["flower-choice"], f"genome.parameters.{name}.high": middle}
    load_experiment(champion.experiment, changes)
    assert f"the range and so the value of {name}" in caplog.text


@pytest.mark.parametrize(
    ("experiment", "changes", "message"),
    [
        ("harlow", {}, "start_from.0: A 'network' genome cannot be carried over into a 'layered'"),
        ("single-tmaze", {"genome.max_hidden": 2}, "genome.max_hidden: must be at least 3"),
    ],
)
def test_what_cannot_be_carried_over_is_refused(experiment, changes, message):
    with pytest.raises(evoplastic.UserError, match=message):
        load_experiment(experiment, changes | {"start_from": ["single-tmaze"]})


def modulatory(encoding, genes):
    experiment = {"controller": {"name": "network", "noise": 0}, "genome": encoding.table()}
    return evoplastic.Genome(genes, experiment)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_a_modulatory_network_with_more_inputs_outputs_and_room_behaves_exactly_as_it_did(seed):
    rng = np.random.default_rng(seed)
    standard, modulating = rng.integers(4, size=2).tolist()
    old = ModulatoryEncoding(
        inputs=MAZE_INPUTS,
        outputs=["x", "y"],
        initial_standard=standard,
        initial_modulatory=modulating,
    )
    champion = modulatory(old, old.create(np.array([seed], np.uint64))[0])

    place = int(rng.integers(6))
    inputs = [*MAZE_INPUTS[:place], "new", *MAZE_INPUTS[place:]]
    new = ModulatoryEncoding(inputs=inputs, outputs=["up", "x", "down", "y"], max_hidden=6 + seed)
    grown = modulatory(new, fit_genome(champion, new, by_position=True).genes)

    before = evoplastic.load_controller(champion)
    after = evoplastic.load_controller(grown)
    for signals in rng.uniform(-1, 1, (30, 6)):
        x, y = before.step(np.delete(signals, place))
        assert after.step(signals).tolist() == [0, x, 0, y]
    assert x != 0


def test_a_modulatory_output_that_the_task_lacks_stays_as_a_hidden_neuron():
    champion = evoplastic.load_genome("single-tmaze")
    encoding = ModulatoryEncoding(inputs=MAZE_INPUTS[:4], outputs=["other"])
    fitted = fit_genome(champion, encoding, by_position=True)

    assert encoding.neuron_types(fitted.genes)[1:].tolist() == [1, 2, 1, 2]
    assert "1 output (out) to hidden" in fitted.note
    assert "Dropped: 1 input (reward)" in fitted.note


@pytest.mark.parametrize("search", [{}, {"search": {"generations": 2}}])
def test_a_network_without_genes_is_refused_with_the_cause(search, tmp_path):
    controller = {"name": "layered", "rule": "none", "birth": "random"}
    experiment = {"task": {"name": "harlow"}, "controller": controller} | search

    with pytest.raises(evoplastic.UserError, match=r"'layered' has no genes.*set birth = "):
        evoplastic.run(experiment, tmp_path / "out")
    assert not (tmp_path / "out").exists()
