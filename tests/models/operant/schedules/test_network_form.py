"""Networks in the task `schedules`."""

import numpy as np
import pytest
from evoplastic.tasks.schedules.matching import fit_matching_law

import evoplastic
from evoplastic import UserError
from evoplastic.agents.divergence import Diverged
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds, derive_each
from tests.models.operant.schedules.helpers import COUNTS, run_lifetime, task_for

SEEDS = Seeds.derive(1, 1)
EVERYTHING = {
    "schedules": [
        {"alternatives": ["RI 3", "RR 4"], "fdf_means": [20, 80]},
        {"stubbs_pliskoff": "RI 3", "ratio": 3},
        {"alternatives": ["FR 2"], "ticks": 9},
        ["RI 8", "RI 2"],
    ],
    "ticks": 40,
    "presentations": 2,
    "extinction_ticks": 3,
    "changeover_delay": 1,
    "block_ticks": 10,
}


class OneGene(evoplastic.NetworkEncoding):
    def create(self, seeds):
        return np.zeros((len(seeds), 1))

    def mutate(self, genomes, seeds, generation):
        pass


class Scripted(evoplastic.NetworkController):
    """From birth on, makes the responses of its script, over and over. 0 is no response."""

    encoding = OneGene
    script: list[int]

    def newborn(self, encoding, genome, seed):
        return {"tick": 0, "outputs": len(encoding.outputs)}

    def update(self, state, inputs):
        alternative = self.script[state["tick"] % len(self.script)]
        state["tick"] += 1
        if state["outputs"] == 1:
            return np.array([(0.0, -1.0, 1.0)[alternative]])
        return np.eye(1 + state["outputs"])[alternative, 1:]


def scripted(script, schedules, **settings):
    """The lifetime of a scripted network, whose fitness must be that of `evaluate`."""
    task = task_for(schedules, {"name": Scripted, "script": script}, **settings)
    lifetime = task.record(np.zeros(1), SEEDS)
    assert task.evaluate(np.zeros((1, 1)), SEEDS).tolist() == [lifetime.fitness]
    return lifetime


def counts(lifetime, names=COUNTS):
    return np.column_stack([lifetime.tables["schedules"][name] for name in names]).tolist()


def test_a_magnitude_is_an_input_and_weighs_the_fitness():
    lifetime = scripted([1, 1, 2, 0], [["FR 2", "FR 1"]], ticks=8, fdf_means=[[20, 80]])
    assert counts(lifetime) == [[4, 2, 2, 2, 3]]
    assert lifetime.fitness == 500 * (2 * 2 + 2 * 0.5) / 8

    seen = [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 0, 2], [1, 0, 1, 0.5], [1, 0, 0, 0]]
    assert lifetime.traces["updates"]["inputs"][:5].tolist() == seen


def test_a_changeover_delay_withholds_reinforcers():
    lifetime = scripted([1, 1, 1, 2, 2, 2], [["FR 1", "FR 1"]], ticks=12, changeover_delay=2)
    assert counts(lifetime) == [[6, 6, 4, 2, 3]]


@pytest.mark.parametrize(
    ("reset", "expected"), [(True, [[4, 0], [4, 0]]), (False, [[3, 1], [1, 3]])]
)
def test_a_reset_comes_before_each_presentation(reset, expected):
    script = [1, 1, 1, 2, 2, 2, 2, 1]
    lifetime = scripted(script, [["EXT", "EXT"]] * 2, ticks=2, presentations=2, reset=reset)
    assert counts(lifetime, ["B1", "B2"]) == expected

    ticks = lifetime.traces["ticks"]
    assert ticks["schedule"].tolist() == [0] * 4 + [1] * 4
    assert ticks["tick"].tolist() == [0, 1] * 4
    assert ticks["alternative"].tolist() == ([1] * 8 if reset else script)


def test_a_limit_of_reinforcers_ends_a_schedule_and_extinction_follows():
    lifetime = scripted([1], [["FR 3", "EXT"]], reinforcers=4, extinction_ticks=8)
    assert counts(lifetime, ["ticks", "R1"]) == [[20, 4]]
    assert lifetime.fitness == 500 * 4 / 20


def test_each_of_eight_alternatives_has_an_output_and_an_input():
    lifetime = scripted([8, 8, 3, 0], [["FR 2"] * 8, ["FR 1"] * 3], ticks=8)
    assert counts(lifetime, ["B3", "R3", "B8", "R8"])[0] == [2, 1, 4, 2]
    # The second schedule has no alternative 8.
    assert counts(lifetime, ["B3", "R3", "changeovers"])[1] == [2, 2, 0]
    assert lifetime.traces["updates"]["inputs"][2].tolist() == [1, 0, 0, 0, 0, 0, 0, 0, 1, 1]


def test_stubbs_pliskoff_reinforcers_keep_their_odds():
    lifetime = scripted([1, 2], [{"stubbs_pliskoff": "FI 1", "ratio": 3}], ticks=4000)
    ((first, second),) = counts(lifetime, ["R1", "R2"])
    assert first / (first + second) == pytest.approx(0.75, abs=0.03)


def test_a_goal_is_the_fitness():
    goal = {"responses": 200, "preference": 0.5}
    lifetime = scripted(
        [1, 1, 1, 0, 0, 2, 0, 1, 0, 0], [["EXT"] * 2], ticks=10, block_ticks=5, goal=goal
    )
    # There are 250 responses in 500 ticks, and the two blocks have preferences of 1 and 1/2.
    assert lifetime.fitness == pytest.approx(-np.sqrt((0.25**2 + 0.5**2) / 2))


def test_presentations_draw_different_numbers():
    lifetime = scripted([1], [["RR 2"]], ticks=50, presentations=2)
    first, second = lifetime.traces["ticks"]["reinforced"].reshape(2, 50)
    assert first.tolist() != second.tolist()


@pytest.mark.slow
def test_a_network_that_repeats_an_organisms_responses_gets_its_tables():
    targets = [{"low": 0, "high": 400}, {"low": 600, "high": 1023}]
    settings = EVERYTHING | {"reset": False, "reinforcers": 6}
    organism = run_lifetime(targets=targets, record_ticks=True, **settings)
    network = scripted(organism.traces["ticks"]["alternative"].tolist(), **settings)

    assert network.fitness == organism.fitness > 0
    assert list(network.tables) == list(organism.tables)
    del network.tables["schedules"]["organism"]
    for name, table in (network.tables | {"ticks": network.traces["ticks"]}).items():
        for column, values in table.items():
            expected = (organism.tables | organism.traces)[name][column]
            np.testing.assert_array_equal(values, expected, f"{name}.{column}")


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["layered", "modulatory"])
@pytest.mark.parametrize("settings", [{}, {"reset": False}, {"reinforcers": 3}])
def test_compiled_networks_earn_what_they_do_when_stepped(controller, settings):
    task = task_for(controller={"name": controller}, **EVERYTHING, **settings)
    genomes = task.encoding.create(derive_each(18, 1))
    seeds = Seeds.derive(18, 2)
    fitness = task.evaluate(genomes, seeds)
    assert task.compiled
    assert len(set(fitness)) > 2

    magnitudes = np.array([[0, 2, 0.5], [0, 1, 1], [0, 1, 1], [0, 1, 1]])
    for row in (0, fitness.argmax(), 17):
        lifetime = task.record(genomes[row], seeds[row : row + 1])
        ticks = lifetime.traces["ticks"]
        earned = magnitudes[ticks["schedule"], ticks["alternative"]] * ticks["reinforced"]
        assert lifetime.fitness == fitness[row] == pytest.approx(500 * earned.mean())


def test_a_learning_curve_runs_through_all_schedules():
    task = task_for([["FR 2"], ["FR 1"]], {"name": Scripted, "script": [1]}, ticks=2)
    assert task.reward_curve(np.zeros(1), SEEDS).rewards.tolist() == [0, 125, 125, 125]


def test_traces_end_early_unless_ticks_are_recorded(monkeypatch):
    monkeypatch.setattr("evoplastic.models.operant.schedules.network_form.TRACED_TICKS", 7)
    for record_ticks, length in [(False, 7), (True, 15)]:
        lifetime = scripted([1], [["FR 1"]] * 3, ticks=5, record_ticks=record_ticks)
        assert len(lifetime.traces["ticks"]["tick"]) == length
        assert len(lifetime.traces["updates"]["inputs"]) == length
        assert counts(lifetime, ["R1"]) == [[5]] * 3


class Exploding(Scripted):
    def update(self, state, inputs):
        raise Diverged


@pytest.mark.parametrize("settings", [{}, {"goal": {"responses": 100}}])
def test_a_network_that_diverges_gets_the_score_for_that(settings):
    task = task_for([["FR 1"]] * 2, {"name": Exploding, "script": []}, ticks=5, **settings)
    assert task.evaluate(np.zeros((1, 1)), SEEDS).tobytes() == np.array(Diverged.SCORE).tobytes()


@pytest.mark.parametrize(
    ("own", "settings", "message"),
    [
        ({}, {"targets": [{"low": 0, "high": 1}]}, "no use for `targets`, because"),
        ({"targets": [{"low": 0, "high": 1}]}, {}, "no use for `targets`, because"),
        ({"densities": ["linear"]}, {}, "no use for `densities`, because"),
        ({"mutation_rates": [0.1]}, {}, "no use for `mutation_rates`, because"),
        ({}, {"goal": {"a_r": 0.8}}, "needs at least 2 concurrent schedules"),
    ],
)
def test_what_cannot_apply_is_refused(own, settings, message):
    with pytest.raises(UserError, match=message):
        task_for([{"alternatives": ["RI 5"], **own}], {"name": "layered"}, **settings)


def test_the_shipped_rule_has_the_schedules_of_the_etbd():
    ours = load_experiment("matching-rule").conditions[""].task.settings
    etbd = load_experiment("etbd-matching").conditions[""].task.settings
    assert (ours.schedules, ours.fdf_means) == (etbd.schedules, etbd.fdf_means)


@pytest.mark.slow
def test_the_shipped_rule_owes_its_sensitivity_to_its_reinforcers():
    def sensitivity(**options):
        replay = evoplastic.replay("matching-rule", lifetimes=1, workers=1, **options)
        totals = replay.record().tables["schedules"]
        responses = np.column_stack([totals["B1"], totals["B2"]])
        reinforcers = np.column_stack([totals["R1"], totals["R2"]])
        return fit_matching_law(responses, reinforcers).sensitivity

    assert sensitivity() > 0.5
    assert sensitivity(lesions=["reinforcer"]) == pytest.approx(0, abs=0.01)
