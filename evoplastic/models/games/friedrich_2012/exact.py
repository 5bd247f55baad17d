"""Tables 1 and 3, by exact calculation."""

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

GAMBLER_STOPS, CROUPIER_STOPS = range(11, 19), range(13, 20)
# Two cells are not legible in our copy of the paper.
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
TABLE_3_STOPS, TABLE_3_HANDS = (15, 16), range(15, BUST + 1)
PRINTED_TABLE_3 = (
    (0.1206, 0.1247, 0.1194, 0.1138, 0.1078, 0.1546, 0.0944, 0.1648),
    (0.0000, 0.1247, 0.1287, 0.1231, 0.1170, 0.1638, 0.1036, 0.2390),
)


def table_1() -> Array:
    """The bank's mean gain, for the stopping rules that the paper prints."""
    rows, columns = ([STOPS.index(s) for s in stops] for stops in (GAMBLER_STOPS, CROUPIER_STOPS))
    return payoff_table()[np.ix_(rows, columns)]


def table_3() -> Array:
    """The distribution of final hands."""
    return np.array([final_hands(stopping_rule(stop)) for stop in TABLE_3_STOPS])[:, TABLE_3_HANDS]


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Write both tables, and compare them with the printed ones."""
    columns = {f"croupier_{s}": c for s, c in zip(CROUPIER_STOPS, table_1().T, strict=True)}
    context.save_table("table-1", {"gambler_stop": np.array(GAMBLER_STOPS), **columns})
    hands = np.array(["bust" if hand == BUST else str(hand) for hand in TABLE_3_HANDS])
    columns = {f"stop_{s}": row for s, row in zip(TABLE_3_STOPS, table_3(), strict=True)}
    context.save_table("table-3", {"hand": hands, **columns})
    return claims(table_1(), table_3())


def claims(payoffs: Array, hands: Array) -> list[Claim]:
    """The claims on calculated versions of Tables 1 and 3."""
    saddles = (payoffs == payoffs.max(axis=1, keepdims=True)) & (payoffs == payoffs.min(axis=0))
    pairs = [(GAMBLER_STOPS[row], CROUPIER_STOPS[column]) for row, column in np.argwhere(saddles)]
    return [
        _agreement("table-1", "Table 1: the bank's mean payoffs.", payoffs - PRINTED_TABLE_1),
        _agreement("table-3", "Table 3: the distribution of final hands.", hands - PRINTED_TABLE_3),
        Claim(
            "pure-equilibrium",
            "Stopping at 15 and at 16 is the only Nash equilibrium, worth 0.1555 to the bank.",
            "The payoff at the saddle point of Table 1. Passes if (15, 16) is the only one.",
            Estimate(float(payoffs.max(axis=1).min())),
            pairs == [(15, 16)],
        ),
    ]


def _agreement(name: str, paper: str, errors: Array) -> Claim:
    legible = abs(errors[~np.isnan(errors)])
    return Claim(
        name,
        paper,
        "The largest difference from a printed cell. Passes if all round to the four decimals.",
        Estimate(float(legible.max())),
        bool(legible.max() <= 0.00005),
    )
