"""Table 3 of the dissertation: the changeover quadrics that were fitted in experiment one."""

from typing import NamedTuple

from evoplastic.models.operant.riley_2022.organisms import ETBD, NET_ONE, NET_TWO

MUTATION_RATES = (0.075, 0.08, 0.1, 0.12, 0.14)
PRINTED_REPETITIONS = 10
"""The repetitions from which each row comes."""


class Quadric(NamedTuple):
    """The printed coefficients of A x² + B x y + C y² + D x + E y + G."""

    A: float
    B: float
    """As printed, it is about half the coefficient of x y that a fit gives."""
    C: float
    G: float


TABLE_3 = {
    ETBD: {
        0.075: Quadric(-1.87, 0.11, -0.70, 4.93),
        0.08: Quadric(-1.80, -0.11, -0.69, 5.19),
        0.1: Quadric(-2.59, -0.19, -1.31, 6.74),
        0.12: Quadric(-3.17, -0.56, -1.39, 8.08),
        0.14: Quadric(-3.84, -0.57, -1.63, 9.28),
    },
    NET_ONE: {
        0.075: Quadric(-5.56, -2.63, -2.70, 14.20),
        # This A is printed as .557, and the rest of its row implies −5.57.
        0.08: Quadric(-5.57, -2.55, -3.08, 14.43),
        0.1: Quadric(-5.57, -2.70, -2.98, 15.06),
        0.12: Quadric(-5.44, -2.51, -2.99, 15.56),
        0.14: Quadric(-5.50, -2.23, -2.79, 15.99),
    },
    NET_TWO: {
        0.075: Quadric(-5.84, -15.07, 4.61, 40.37),
        0.08: Quadric(-5.49, -12.8, 2.70, 38.92),
        0.1: Quadric(-1.38, -8.05, 3.05, 33.21),
        0.12: Quadric(1.03, -5.46, 1.93, 29.83),
        0.14: Quadric(1.72, -3.35, 1.43, 27.70),
    },
}
"""By organism and mutation rate."""
