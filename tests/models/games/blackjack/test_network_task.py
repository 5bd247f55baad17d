import numpy as np
import pytest

import evoplastic
from evoplastic.models.games.players.learner import NO_CHOICE
from evoplastic.models.games.players.measurements import measure_strategy
from evoplastic.models.games.players.player import learn
from tests.models.games.helpers import SMALL, assert_same_tables, game, play, play_script

SEATS = ["gambler", "croupier"]


@pytest.mark.parametrize("seat", SEATS)
@pytest.mark.parametrize(
    "settings",
    [
        {"opponent_options": {"stop_at": 17}},
        {"fitness": "nash"},
        {"deck": 32, "fitness": "nash"},
        {"cards": [10], "fitness": "nash"},  # Nobody is ever asked.
        {"opponent": "prl", "opponent_options": SMALL},
        {"opponent": "pcov"},
    ],
    ids=str,
)
def test_a_network_with_a_stopping_rule_plays_the_very_games_of_a_fixed_player(seat, settings):
    settings = {"seat": seat, "trials": 120, "window": 50, **settings}
    ours = play_script("blackjack", {"stop_at": 18}, **settings)
    theirs = play("blackjack", {"name": "fixed", "stop_at": 18}, **settings)

    assert ours.fitness == pytest.approx(theirs.fitness)
    assert_same_tables(ours.tables, theirs.tables)
    assert_same_tables({"games": ours.traces["games"]}, {"games": theirs.traces["games"]})


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("opponent", ["td", "re1", "re3"])
def test_a_tabular_opponent_learns_from_each_game_as_it_does_in_the_papers_loop(seat, opponent):
    settings = {"seat": SEATS[seat], "opponent": opponent, "trials": 150, "window": 1}
    lifetime = play_script("blackjack", {"stop_at": 15}, **settings)

    strategy = lifetime.tables["strategy"]
    choices = np.where(strategy["decisions"], strategy["draws"], NO_CHOICE).reshape(150, 2, 9)
    payoffs = lifetime.traces["games"]["gambler_payoff"] * (1.0 if seat else -1.0)
    player = game("blackjack", {}, **settings).settings.new_opponent(0)
    for own_choices, payoff in zip(choices[:, 1 - seat], payoffs, strict=True):
        player.choices[:] = own_choices
        learn(player, payoff)

    final = lifetime.tables["final_strategy"]["draw_probability"].reshape(2, 9)[1 - seat]
    assert final.tolist() == measure_strategy(player, 1).tolist()
    assert np.ptp(final) > 0.05


def test_the_inputs_show_each_hand_then_the_last_choice_and_the_payoff():
    # Both get 6 and 6. The gambler draws to 18, and so does the croupier, who wins the tie.
    world = game("blackjack", {"name": "layered"}, cards=[6], trials=2)

    def named(inputs):
        return {name: x for name, x in zip(world.encoding.inputs, inputs, strict=True) if x}

    first, step = world.begin(1)
    steps = [step(np.array([output])) for output in (-1, 1, -1, 1, 1, 1)]
    assert named(first) == {"bias": 1, "deal": 1}
    assert [named(inputs) for inputs, _, _ in steps[:4]] == [
        {"bias": 1, "hand_12": 1},
        {"bias": 1, "hand_18": 1, "choice": 1},
        {"bias": 1, "deal": 1, "choice": -1, "payoff": -1},
        {"bias": 1, "hand_12": 1},
    ]
    assert [reward for _, reward, _ in steps] == [0, 0, -0.5, 0, 0, -0.5]
    assert [is_over for _, _, is_over in steps] == [False] * 5 + [True]


def test_the_final_strategy_of_a_network_with_memory_counts_every_way_to_a_hand():
    # It draws once, with probability 1/2. With cards of 5 and 6, it opens on 11 (1/2), 12 (1/4),
    # 15 (1/8) or 16 (1/8). It also draws to 16 from 11, with the chance 1/2 * 1/2 * 1/2.
    script = {"output": 0.0, "most_draws": 1}
    tables = play_script("blackjack", script, cards=[5, 6], trials=3).tables
    strategy = dict(zip(range(11, 20), tables["final_strategy"]["draw_probability"], strict=False))
    assert [strategy[hand] for hand in (11, 12, 15, 16, 17, 18)] == [0.5, 0.5, 0.5, 0.25, 0, 0]


@pytest.mark.slow
def test_the_shipped_network_learns_a_strategy_that_no_gene_holds():
    controls = evoplastic.controls("blackjack-layered", lifetimes=200, workers=1)
    assert controls.means["intact"] > -0.2
    assert controls.means["plasticity"] == pytest.approx(-0.322, abs=0.01)  # A coin's payoff.
    assert controls.means["reward"] < -0.25
