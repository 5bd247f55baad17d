import numpy as np
import pytest

from evoplastic.models.games.blackjack.odds import COIN, stopping_rule
from evoplastic.models.games.friedrich_2012 import (
    blackjack,
    exact,
    inspector,
    short_blocks,
    variations,
)
from tests.claims.controls import check_controls, refuted, repeated

RUNS = 40


def exact_claims(right):
    if right:
        return exact.claims(exact.table_1(), exact.table_3())
    return exact.claims(exact.table_1()[::-1], exact.table_3() + 1e-4)


def games(gambler, croupier, shortfall):
    strategies = np.tile([*gambler, *croupier], 8)
    seats = np.tile(np.repeat(["gambler", "croupier"], 9), 8)
    return {
        "final_strategy": {"seat": seats, "draw_probability": strategies},
        "outcome": {"best_payoff": np.zeros(8), "expected_payoff": repeated(-shortfall)},
    }


def blackjack_claims(error, shortfall):
    """For players that stop `error` hands too late."""
    pair = games(stopping_rule(15 + error), stopping_rule(16 + error), shortfall)
    croupiers = {
        stop: games(stopping_rule(reply + error), stopping_rule(stop), shortfall)
        for stop, reply in blackjack.BEST_REPLIES.items()
    }
    td = blackjack.td_claims(croupiers, pair)
    return [*blackjack.pair_claims(pair), *blackjack.croupier_claims(croupiers), *td]


def test_only_the_equilibrium_cannot_be_exploited():
    assert blackjack.exploitability(stopping_rule(15), stopping_rule(16)) == pytest.approx(0)
    assert blackjack.exploitability(COIN, COIN) > 0.1


def test_stopping_one_hand_early_is_not_the_equilibrium():
    assert refuted(blackjack_claims(-1, 0)) >= {"gambler-boundary", "croupier-boundary"}


def blocks(adaptation, inspect=0.5):
    """Players whose shirk rate goes this share of the way from a half to the cost."""
    costs = np.tile([0.3, 0.9], (RUNS, 1))
    columns = {"cost": costs, "repetition": np.arange(RUNS).repeat(2)}
    columns["shirk"] = repeated(0.5 + adaptation * (costs[0] - 0.5), RUNS)
    columns["inspect"] = repeated([inspect] * 2, RUNS)
    return {name: column.ravel() for name, column in columns.items()}


def course(shirk, inspect):
    """The same 250 windows at a cost of 0.7, in every run."""
    columns = {"shirk": shirk, "inspect": inspect, "trial": 20 * np.arange(1, 251), "cost": 0.7}
    columns = {name: np.tile(np.broadcast_to(v, 250), RUNS) for name, v in columns.items()}
    return columns | {"repetition": np.arange(RUNS).repeat(250)}


def steps(*late):
    """Three blocks, each of which ends at one of these shirk rates."""
    shirk = repeated(np.ravel([[0.5, 0.5, rate] for rate in late]), 100).ravel()
    trials = np.tile(np.arange(50, 451, 50), 100)
    columns = {"block": (trials - 1) // 150, "trial": trials, "shirk": shirk}
    return columns | {"repetition": np.arange(100).repeat(9)}


def inspector_claims(swapped):
    """With `swapped`, each learner has the data of its opposite."""

    def pair(*two):
        return two[::-1] if swapped else two

    phase = np.linspace(0, 10 * np.pi, 250)
    nash, stuck = pair(blocks(1), blocks(0, inspect=0.1))
    circling, pure = pair(
        course(0.7 + 0.2 * np.cos(phase), 0.5 + 0.2 * np.sin(phase)), course(1, 0)
    )
    quick, slow = pair(steps(0.5, 0.9, 0.3), steps(0.5, 0.6, 0.7))
    variants = dict.fromkeys(variations.PRL_VARIATIONS, nash) | dict.fromkeys(
        variations.COVARIANCE_VARIATIONS, stuck
    )
    return [
        *inspector.equilibrium_claims(nash),
        inspector.oscillation_claim("prl-oscillates", "", circling),
        *inspector.step_claims(quick, {"single": slow}),
        *(inspector.rival_claim(name, "", stuck) for name in inspector.RIVALS),
        inspector.pure_strategy_claim(pure),
        *short_blocks.claims(dict.fromkeys(("prl", "td"), blocks(-0.1 if swapped else 0.6))),
        *variations.claims(variants, stuck, circling),
    ]


def test_every_claim_differs_for_wrong_tables_late_stoppers_and_swapped_learners():
    right = exact_claims(True) + blackjack_claims(0, 0.01) + inspector_claims(False)
    wrong = exact_claims(False) + blackjack_claims(3, 0.1) + inspector_claims(True)
    check_controls("friedrich-2012", right, wrong)


def test_only_circuits_in_the_predicted_direction_count_as_oscillation():
    phase, rng = np.linspace(0, 10 * np.pi, 250), np.random.default_rng(1)
    run = {"cost": np.full(250, 0.7), "shirk": 0.7 + 0.2 * np.cos(phase)}
    assert inspector.count_circuits(run | {"inspect": 0.5 + 0.2 * np.sin(phase)}) == pytest.approx(
        4.5, abs=0.6
    )
    assert inspector.count_circuits(run | {"inspect": 0.5 - 0.2 * np.sin(phase)}) < -4
    noise = {
        "repetition": np.repeat(np.arange(40), 250),
        "cost": np.full(10_000, 0.7),
        "shirk": rng.binomial(20, 0.7, 10_000) / 20,
        "inspect": rng.binomial(20, 0.5, 10_000) / 20,
    }
    assert not inspector.oscillation_claim("noise", "", noise).passed
