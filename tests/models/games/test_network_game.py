import numpy as np
import pytest

import evoplastic
from evoplastic.numerics.seeds import Seeds
from tests.models.games.helpers import SMALL, assert_same_tables, game, play, play_script


@pytest.mark.parametrize("seat", ["employee", "employer"])
@pytest.mark.parametrize("fitness", ["payoff", "nash"])
@pytest.mark.parametrize(
    ("opponent", "options"), [("fixed", {"probability": 1.0}), ("prl", SMALL), ("pcov", {})]
)
def test_a_network_gets_the_inspector_tables_of_a_fixed_player(seat, fitness, opponent, options):
    settings = {"seat": seat, "fitness": fitness, "trials": 25, "window": 10}
    settings |= {"opponent": opponent, "opponent_options": options}
    ours = play_script("inspector", {"output": 1.0}, **settings)
    theirs = play("inspector", {"name": "fixed", "probability": 1.0}, **settings)

    assert ours.fitness == pytest.approx(theirs.fitness)
    assert_same_tables(ours.tables, theirs.tables)
    assert_same_tables({"trials": ours.traces["trials"]}, {"trials": theirs.traces["trials"]})


def test_the_distance_from_the_equilibrium_is_taken_block_by_block():
    # It shirks with probability 0.8, which is 0.6 too much and then 0.2 too little.
    settings = {"fitness": "nash", "costs": [0.2, 1.0], "trials": 2000}
    lifetime = play_script("inspector", {"output": 0.6}, **settings)
    assert lifetime.fitness == pytest.approx(-0.4, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["blackjack", "inspector"])
@pytest.mark.parametrize("controller", ["layered", "modulatory"])
def test_a_compiled_network_scores_in_a_batch_as_it_does_step_by_step(name, controller):
    seeds = Seeds.derive(18, 1)
    seats = game(name, {}).settings.seats
    for seat, opponent, fitness in zip(seats, ["td", "re3"], ["payoff", "nash"], strict=True):
        task = game(
            name, {"name": controller}, seat=seat, opponent=opponent, fitness=fitness, trials=40
        )
        genomes = task.encoding.create(seeds.agent)
        scores = task.evaluate(genomes, seeds)

        assert task.compiled
        assert len(set(scores)) > 3
        for row in (0, 17):
            assert task.record(genomes[row], seeds[row : row + 1]).fitness == scores[row]

        curve = task.reward_curve(genomes[0], seeds[:1])
        if fitness == "nash":
            assert curve is None
        else:
            assert (curve.unit, curve.score) == ("trial", pytest.approx(scores[0]))


@pytest.mark.slow
def test_the_preset_is_the_inspector_game_against_td():
    preset = evoplastic.replay("network-inspector", lifetimes=20, workers=1)
    overrides = {"task.name": "inspector", "task.opponent": "td"}
    full = evoplastic.replay("network-inspector", lifetimes=20, overrides=overrides, workers=1)
    assert np.array_equal(preset.scores, full.scores)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("genome", "task"), [("blackjack-layered", "blackjack"), ("network-inspector", "inspector")]
)
def test_a_replay_has_the_games_figure_and_the_networks_trace(genome, task, tmp_path):
    overrides = {"task.name": task, "task.trials": 30, "task.opponent": "pcov"}
    replay = evoplastic.replay(genome, lifetimes=1, overrides=overrides, workers=1)
    assert replay.record().fitness == replay.mean
    assert "strategy" in evoplastic.lifetime_figures(replay)

    evoplastic.save_trace(replay, tmp_path / "trace.csv")
    header = (tmp_path / "trace.csv").read_text().splitlines()[0].split(",")
    assert {"trial", "activity_payoff"} <= set(header)
