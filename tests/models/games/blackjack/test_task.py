import numpy as np
import pytest

from evoplastic.models.games.blackjack.odds import DECKS, bank_payoff, stopping_rule
from tests.models.games.helpers import play


def fixed(stop):
    return {"name": "fixed", "stop_at": stop}


@pytest.mark.parametrize(
    ("deck", "gambler", "croupier"), [(52, 15, 16), (52, 11, 19), (32, 18, 15)]
)
def test_dealt_games_agree_with_the_exact_payoff(deck, gambler, croupier):
    table = {"deck": deck, "trials": 100_000}
    exact = bank_payoff(stopping_rule(gambler), stopping_rule(croupier), DECKS[deck])
    loss = play("blackjack", fixed(gambler), opponent_options={"stop_at": croupier}, **table)
    gain = play(
        "blackjack",
        fixed(croupier),
        seat="croupier",
        opponent_options={"stop_at": gambler},
        **table,
    )
    assert gain.fitness == -loss.fitness == pytest.approx(exact, abs=0.01)
    assert gain.tables["outcome"]["expected_payoff"] == pytest.approx(exact)
    assert loss.tables["outcome"]["expected_payoff"] == pytest.approx(-exact)


@pytest.mark.parametrize(
    ("card", "gambler", "croupier", "payoff"),
    [(10, 16, 16, -1), (6, 18, 12, 1), (11, 12, 12, -1), (11, 11, 12, 1), (7, 15, 11, 1)],
    ids=["tie", "higher", "both would bust", "bank busts", "21"],
)
def test_who_wins(card, gambler, croupier, payoff):
    options = {"cards": [card], "trials": 3, "opponent_options": {"stop_at": croupier}}
    assert play("blackjack", fixed(gambler), **options).fitness == payoff


def test_nash_fitness_counts_departures_from_the_minimax_rule():
    assert play("blackjack", fixed(15), fitness="nash").fitness == 0
    assert play("blackjack", fixed(16), fitness="nash", seat="croupier").fitness == 0
    lifetime = play("blackjack", fixed(17), fitness="nash", window=3000)
    rows = lifetime.tables["strategy"]
    asked, hands = (rows[key][rows["seat"] == "gambler"] for key in ("decisions", "hand"))
    assert lifetime.fitness == -asked[np.isin(hands, (15, 16))].sum() / asked.sum() < -0.1
    assert lifetime.tables["payoffs"]["trial"].tolist() == [3000, 6000, 9000, 10_000]


@pytest.mark.parametrize(("learner", "trials"), [("prl", 2500), ("td", 20_000), ("re1", 100_000)])
def test_a_gambler_learns_the_best_reply(learner, trials):
    lifetime = play("blackjack", {"name": learner}, trials=trials, opponent_options={"stop_at": 17})
    outcome, coins = lifetime.tables["outcome"], -bank_payoff([0.5] * 9, stopping_rule(17))
    assert outcome["best_stop"] == 12
    assert outcome["expected_payoff"] - coins > 0.6 * (outcome["best_payoff"] - coins)
