"""Any network in the field, in the robot's arena and in flower choice."""

from typing import ClassVar

import numpy as np
import pytest

import evoplastic
from evoplastic import Seeds, UserError
from evoplastic.models.bees.learners.bee import EvolvedBee
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.preference import kind_a_share
from evoplastic.models.bees.worlds.indifference import Titration, indifference_points
from evoplastic.numerics.seeds import derive_each
from tests.models.bees.worlds.helpers import LEARNER, copies, task_of

NO_GENES = np.zeros(1)
MODULATORY = {"name": "modulatory"}
LAYERED = {"name": "layered", "hidden": [3]}
WIDE = {"name": "layered", "hidden": [200], "rule": "hebb"}  # Its lanes are neurons.


class OneGene(evoplastic.NetworkEncoding):
    def create(self, seeds):
        return np.zeros((len(seeds), 1))

    def mutate(self, genomes, seeds, generation):
        pass


class BeeInDisguise(evoplastic.NetworkController):
    """A user's network that hands its inputs to the brain of Niv's bee."""

    encoding: ClassVar = OneGene

    def newborn(self, encoding, genome, seed):
        bee = EvolvedBee().stepped(BeeEncoding(), LEARNER, seed)
        return bee, [encoding.inputs.index(name) for name in bee.inputs]

    def update(self, state, inputs):
        bee, positions = state
        return [bee.step(inputs[positions])]


class WinStayLoseShift(evoplastic.NetworkController):
    """It starts with blue, and changes colour after an empty flower. It needs `updates = 1`."""

    encoding: ClassVar = OneGene

    def newborn(self, encoding, genome, seed):
        return np.array([-1.0])

    def update(self, state, inputs):
        _, blue, yellow, nectar = inputs
        if blue + yellow > 0 and nectar == 0:
            state *= -1
        return state


@pytest.mark.parametrize("name", ["bee-field", "bee-robot"])
def test_a_network_that_decides_as_a_bee_has_that_bees_lifetime(name):
    settings = {"world": "uncertain", "trials": 12, "max_steps": 15}
    seeds = Seeds.derive(1, 100)
    expected = task_of(name, **settings).record(LEARNER, seeds)
    task = task_of(name, {"name": BeeInDisguise}, updates=1, **settings)
    lifetime = task.record(NO_GENES, seeds)

    assert lifetime.fitness == expected.fitness > 0
    assert task.evaluate(NO_GENES[np.newaxis], seeds)[0] == expected.fitness
    assert set(lifetime.tables) == {"visits"}
    assert list(lifetime.tables["visits"]) == list(expected.tables["visits"])[:-2]
    for column, values in lifetime.tables["visits"].items():
        assert np.array_equal(values, expected.tables["visits"][column])
    for column, values in lifetime.traces["steps"].items():
        assert np.array_equal(values, expected.traces["steps"][column])


def test_a_network_is_given_the_view_its_changes_and_the_landing_in_every_update():
    task = task_of("bee-field", {"name": BeeInDisguise}, trials=5, updates=3)
    traces = task.record(NO_GENES, Seeds.derive(1, 100)).traces
    steps = traces["steps"]

    expected = {"bias": np.ones(len(steps["trial"])), **steps}
    for colour in ("blue", "yellow", "neutral"):
        expected[f"{colour}_change"] = np.diff(steps[colour], prepend=0)

    for name, given in zip(task.encoding.inputs, traces["updates"]["inputs"].T, strict=True):
        assert np.array_equal(given, np.repeat(expected[name], 3))


def test_with_held_vision_a_landed_network_keeps_its_last_view():
    task = task_of("bee-field", MODULATORY, trials=5, updates=1, vision="held")
    (genome,) = task.encoding.create(derive_each(1, 100))
    traces = task.record(genome, Seeds.derive(1, 100)).traces
    steps = traces["steps"]
    given = dict(zip(task.encoding.inputs, traces["updates"]["inputs"].T, strict=True))

    # The trace of the inputs includes the network's noise.
    seen_in_step = np.arange(len(steps["trial"])) - steps["landed"]
    assert list(given) == ["blue", "yellow", "neutral", "landed", "nectar"]
    for name in ("blue", "yellow", "neutral"):
        assert given[name] == pytest.approx(steps[name][seen_in_step], abs=0.011)
    for name in ("landed", "nectar"):
        assert given[name] == pytest.approx(steps[name].astype(float), abs=0.011)


def test_the_fairest_world_switches_in_the_middle_of_life():
    task = task_of("bee-field", MODULATORY, trials=20)
    seeds = Seeds.derive(200, 100)
    row = task.fairest_world(seeds.world)

    genomes = task.encoding.create(derive_each(1, 100))
    swapped = task.visits(genomes, seeds[row : row + 1])["swapped"]
    assert np.flatnonzero(np.diff(swapped)).tolist() == [9]


@pytest.mark.parametrize(
    ("name", "controller"),
    [
        ("bee-field", MODULATORY),
        *(
            pytest.param(name, controller, marks=pytest.mark.slow)
            for name, controller in [
                ("bee-field", LAYERED),
                ("bee-field", WIDE),
                ("bee-robot", MODULATORY),
                ("flower-choice", MODULATORY),
                ("flower-choice", LAYERED),
            ]
        ),
    ],
)
def test_compiled_lifetimes_are_those_stepped_from_python(name, controller):
    task = task_of(name, controller, world="uncertain", trials=6)
    genomes = task.encoding.create(derive_each(19, 100))
    seeds = Seeds.derive(19, 100)

    stepped = [task.record(genomes[row], seeds[row : row + 1]).fitness for row in range(19)]
    assert task.compiled
    assert task.evaluate(genomes, seeds).tolist() == stepped
    assert len(set(stepped)) > 3


def test_a_batchs_visits_and_its_curve_add_up_to_its_scores():
    task = task_of("bee-field", MODULATORY, trials=8)
    genomes = task.encoding.create(derive_each(70, 100))
    seeds = Seeds.derive(70, 100)

    nectar = task.visits(genomes, seeds)["nectar"].reshape(70, 8)
    assert nectar.mean(axis=1) == pytest.approx(task.evaluate(genomes, seeds))

    scores = task.evaluate(copies(genomes[0], 70), seeds)
    assert task.reward_curve(genomes[0], seeds).score == pytest.approx(scores.mean())


@pytest.mark.slow
def test_a_network_whose_weights_blow_up_gets_no_score():
    controller = {"name": "layered", "hidden": [], "rule": "w = 1000 * w + 1"}
    task = task_of("bee-field", controller, trials=20)
    genomes = task.encoding.create(derive_each(2, 100))
    assert np.isnan(task.evaluate(genomes, Seeds.derive(2, 100))).all()


@pytest.mark.parametrize(("forget", "colours"), [(True, "byybyy"), (False, "byyyyy")])
def test_a_network_that_forgets_starts_each_trial_as_at_birth(forget, colours):
    settings = {"blue_probability": 0, "yellow_probability": 1, "switch": "never", "updates": 1}
    task = task_of(
        "flower-choice", {"name": WinStayLoseShift}, trials=2, visits=3, forget=forget, **settings
    )
    lifetime = task.record(NO_GENES, Seeds.derive(1, 100))
    visits = lifetime.tables["visits"]

    assert "".join(colour[0] for colour in visits["colour"]) == colours
    assert visits["trial"].tolist() == [0, 0, 0, 1, 1, 1]
    assert visits["visit"].tolist() == [0, 1, 2, 0, 1, 2]
    assert lifetime.fitness == pytest.approx(6 * colours.count("y") / 6)


def test_losing_and_shifting_is_risk_averse_by_the_exact_amount():
    # It stays 1 / 0.1 visits with blue, and 1 / 0.5 with yellow.
    settings = {"blue_probability": 0.9, "yellow_probability": 0.5, "forget": False, "updates": 1}
    task = task_of("flower-choice", {"name": WinStayLoseShift}, trials=100, **settings)
    visits = task.record(NO_GENES, Seeds.derive(1, 100)).tables["visits"]
    assert kind_a_share(visits) == pytest.approx(10 / 12, abs=0.03)


def test_network_flowers_is_flower_choice_with_one_visit_a_trial():
    preset = {"name": "flower-choice", "world": "uncertain", "trials": 100, "visits": 1}
    overrides = {"task": {**preset, "forget": False}}
    replay = evoplastic.replay("network-flowers", overrides=overrides, workers=1)
    assert replay.mean == evoplastic.load_genome("network-flowers").origin.test_score


def test_a_genome_has_the_indifference_points_of_its_bee():
    genome = evoplastic.load_genome("flower-choice")
    bee = PredictiveHebbian(**genome.describe()["parameters"])
    titration = Titration(repetitions=3, step=0.5)

    expected = indifference_points(bee, [1], titration)["mean"]
    assert np.array_equal(indifference_points(genome, [1], titration)["mean"], expected, True)
    with pytest.raises(UserError, match="belongs to the task 'bee-field'"):
        indifference_points(evoplastic.load_genome("bee-field"), [1])


def test_only_a_network_has_updates():
    with pytest.raises(UserError, match="updates"):
        task_of("bee-field", updates=2)
    with pytest.raises(UserError, match="times updates"):
        task_of("flower-choice", MODULATORY, trials=1000, visits=10_000)


@pytest.mark.slow
def test_a_simulation_shows_a_network_beside_a_bee(tmp_path):
    experiment = {
        "runs": 2,
        "task": {"name": "flower-choice", "trials": 4},
        "conditions": {
            "network": {"controller.name": "network", "start_from": ["network-flowers"]},
            "bee": {},
        },
    }
    evoplastic.simulate(experiment, tmp_path / "out", workers=1)

    summary = (tmp_path / "out" / "summary.csv").read_text().splitlines()
    assert [row.split(",")[0] for row in summary] == ["experiment", "network", "bee"]
    assert (tmp_path / "out" / "weights.png").exists()


def test_the_shipped_network_learns_from_nectar_through_its_plasticity():
    champion = evoplastic.load_genome("bee-field-network")
    assert evoplastic.replay(champion, workers=1).mean == champion.origin.test_score > 0.55

    controls = evoplastic.controls(champion, lifetimes=48, workers=1)
    assert controls.needs("plasticity")
    assert controls.needs("reward")
