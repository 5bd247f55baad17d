import numpy as np
import pytest

from evoplastic.models.games.blackjack.odds import COIN, stopping_rule
from evoplastic.models.games.friedrich_2012 import blackjack, exact, inspector


def verdicts(claims):
    return {claim.id: claim.passed for claim in claims}


def test_tables_1_and_3_match_the_paper_to_four_decimals():
    assert all(verdicts(exact.claims(exact.table_1(), exact.table_3())).values())
    assert not any(verdicts(exact.claims(exact.table_1()[::-1], exact.table_3() + 1e-4)).values())


def final_strategies(gambler, croupier, shortfall=0.0):
    seats = np.repeat(["gambler", "croupier"], 9)
    return {
        "final_strategy": {"seat": seats, "draw_probability": np.array([*gambler, *croupier])},
        "outcome": {"best_payoff": np.zeros(1), "expected_payoff": np.array([-shortfall])},
    }


def test_blackjack_claims_pass_for_perfect_players_and_fail_for_coins():
    nash, coins = (stopping_rule(15), stopping_rule(16)), (COIN, COIN)
    assert blackjack.exploitability(*nash) == pytest.approx(0)
    for (gambler, croupier), expected in ((nash, {True}), (coins, {False})):
        claims = blackjack.pair_claims(final_strategies(gambler, croupier))
        assert set(verdicts(claims).values()) == expected
    for offset, shortfall, expected in ((0, 0.029, {True}), (2, 0.031, {False})):
        croupiers = {
            stop: final_strategies(stopping_rule(reply + offset), stopping_rule(stop), shortfall)
            for stop, reply in blackjack.BEST_REPLIES.items()
        }
        claims = [*blackjack.croupier_claims(croupiers), blackjack.td_claim(croupiers)]
        assert set(verdicts(claims).values()) == expected


@pytest.mark.parametrize(("shirk", "inspect", "near"), [(0.84, 0.41, True), (0.82, 0.39, False)])
def test_the_worst_cost_decides_the_equilibrium_claims(shirk, inspect, near):
    columns = {"cost": [0.3, 0.9], "shirk": [0.3, shirk], "inspect": [0.5, inspect]}
    blocks = {name: np.array(values) for name, values in columns.items()}
    assert set(verdicts(inspector.equilibrium_claims(blocks)).values()) == {near}
    last = {name: values[1:] for name, values in blocks.items()}
    assert inspector.rival_claim("td", last).passed != near


def test_only_circuits_in_the_predicted_direction_count_as_oscillation():
    phase, rng = np.linspace(0, 10 * np.pi, 250), np.random.default_rng(1)
    run = {"cost": np.full(250, 0.7), "shirk": 0.7 + 0.2 * np.cos(phase)}
    assert inspector.circuits(run | {"inspect": 0.5 + 0.2 * np.sin(phase)}) == pytest.approx(
        4.5, abs=0.6
    )
    assert inspector.circuits(run | {"inspect": 0.5 - 0.2 * np.sin(phase)}) < -4
    noise = {
        "repetition": np.repeat(np.arange(40), 250),
        "cost": np.full(10_000, 0.7),
        "shirk": rng.binomial(20, 0.7, 10_000) / 20,
        "inspect": rng.binomial(20, 0.5, 10_000) / 20,
    }
    assert not inspector.oscillation_claim(noise).passed


def test_step_claims_look_at_the_end_of_each_block():
    def run(*late):
        shirk = np.array([[0.5, 0.5, rate] for rate in late]).ravel()
        trials = np.arange(50, 451, 50)
        return {
            "repetition": 0 * trials,
            "block": (trials - 1) // 150,
            "trial": trials,
            "shirk": shirk,
        }

    quick, slow = run(0.5, 0.9, 0.3), run(0.5, 0.6, 0.7)
    assert all(verdicts(inspector.step_claims(quick, {"a": slow})).values())
    assert not any(
        verdicts(inspector.step_claims(slow, {"a": run(0.5, 0.5, 0.5), "b": quick})).values()
    )
