"""Tables 1 and 3, which need no simulation: they are calculated exactly."""

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.common.tables import Array
from evoplastic.models.games.blackjack.odds import (
    BUST,
    STOPS,
    final_hands,
    payoff_table,
    stopping_rule,
)

# Table 1 has a row for each of the gambler's stops, and a column for each of the croupier's.
# Two cells are not legible in our copy of the paper.
GAMBLER_STOPS = range(11, 19)
CROUPIER_STOPS = range(13, 20)
PRINTED_TABLE_1 = (
    (0.2982, 0.3164, 0.3027, 0.2544, 0.1689, 0.0436, -0.1237),
    (0.1635, 0.2015, 0.2076, np.nan, 0.1130, 0.0066, -0.1427),
    (0.1052, 0.1587, 0.1806, 0.1679, 0.1176, 0.0266, -0.1077),
    (0.0438, 0.1134, 0.1536, np.nan, 0.1282, 0.0560, -0.0598),
    (0.0119, 0.0706, 0.1289, 0.1555, 0.1450, 0.0940, -0.0008),
    (0.0143, 0.0607, 0.1085, 0.1557, 0.1685, 0.1411, 0.0702),
    (0.0543, 0.0893, 0.1254, 0.1628, 0.1989, 0.1980, 0.1539),
    (0.1349, 0.1598, 0.1854, 0.2120, 0.2394, 0.2651, 0.2509),
)

# Table 3 has a row for each stop, and a column for each final hand.
TABLE_3_STOPS = (15, 16)
TABLE_3_HANDS = range(15, BUST + 1)
PRINTED_TABLE_3 = (
    (0.1206, 0.1247, 0.1194, 0.1138, 0.1078, 0.1546, 0.0944, 0.1648),
    (0.0000, 0.1247, 0.1287, 0.1231, 0.1170, 0.1638, 0.1036, 0.2390),
)

# The paper prints four decimals.
_MAX_ROUNDING_ERROR = 0.00005


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Calculate and save both tables, and compare them with the printed ones."""
    payoffs = table_1()
    payoff_columns = {"gambler_stop": np.array(GAMBLER_STOPS)}
    for column, stop in enumerate(CROUPIER_STOPS):
        payoff_columns[f"croupier_{stop}"] = payoffs[:, column]
    context.save_table("table-1", payoff_columns)

    hands = table_3()
    hand_labels = ["bust" if hand == BUST else str(hand) for hand in TABLE_3_HANDS]
    hand_columns = {"hand": np.array(hand_labels)}
    for row, stop in enumerate(TABLE_3_STOPS):
        hand_columns[f"stop_{stop}"] = hands[row]
    context.save_table("table-3", hand_columns)

    return claims(payoffs, hands)


def table_1() -> Array:
    """Return the bank's mean gain, for the stopping rules that the paper prints."""
    rows = [STOPS.index(stop) for stop in GAMBLER_STOPS]
    columns = [STOPS.index(stop) for stop in CROUPIER_STOPS]
    return payoff_table()[np.ix_(rows, columns)]


def table_3() -> Array:
    """Return the distribution of final hands, for the stopping rules that the paper prints."""
    distributions = np.array([final_hands(stopping_rule(stop)) for stop in TABLE_3_STOPS])
    return distributions[:, TABLE_3_HANDS]


def claims(payoffs: Array, hands: Array) -> list[Claim]:
    """Test the claims on calculated versions of Table 1 (`payoffs`) and Table 3 (`hands`)."""
    payoff_errors = payoffs - PRINTED_TABLE_1
    hand_errors = hands - PRINTED_TABLE_3
    return [
        _agreement_claim("table-1", "Table 1: the bank's mean payoffs.", payoff_errors),
        _agreement_claim("table-3", "Table 3: the distribution of final hands.", hand_errors),
        _equilibrium_claim(payoffs),
    ]


def _agreement_claim(name: str, paper: str, errors: Array) -> Claim:
    """Test that a calculated table rounds to the printed one in every legible cell."""
    is_legible = ~np.isnan(errors)
    largest_error = float(abs(errors[is_legible]).max())
    return Claim(
        name,
        paper,
        test=(
            "The largest difference from a printed cell. Passes if all round to the four decimals."
        ),
        measured=Estimate(largest_error),
        passed=largest_error <= _MAX_ROUNDING_ERROR,
    )


def _equilibrium_claim(payoffs: Array) -> Claim:
    """Test that Table 1 has one saddle point, where the paper says."""
    # At a saddle point, neither player gains by changing its stop alone.
    is_best_for_croupier = payoffs == payoffs.max(axis=1, keepdims=True)
    is_best_for_gambler = payoffs == payoffs.min(axis=0)

    equilibria = []
    for row, column in np.argwhere(is_best_for_croupier & is_best_for_gambler):
        equilibria.append((GAMBLER_STOPS[row], CROUPIER_STOPS[column]))

    minimax_payoff = float(payoffs.max(axis=1).min())
    return Claim(
        "pure-equilibrium",
        paper="Stopping at 15 and at 16 is the only Nash equilibrium, worth 0.1555 to the bank.",
        test="The payoff at the saddle point of Table 1. Passes if (15, 16) is the only one.",
        measured=Estimate(minimax_payoff),
        passed=equilibria == [(15, 16)],
    )
