"""Riley (2022): the ETBD, and two stochastic networks that approximate it."""

import dataclasses

from evoplastic.papers.bench import Bench, Paper
from evoplastic.papers.claims import Claim
from evoplastic.papers.riley_2022 import acquisition, drift, matching, pilot, ratios


def reproduce(bench: Bench) -> list[Claim]:
    """The pilot, experiments one to three with REB, and genetic drift."""
    parts = (pilot, matching, ratios, acquisition, drift)
    claims = [claim for part in parts for claim in part.reproduce(bench)]
    caution = "With so few repetitions, chance can decide this." if bench.quick else ""
    return [c if c.passed or c.note else dataclasses.replace(c, note=caution) for c in claims]


PAPER = Paper(
    "Riley (2022): Approximating McDowell's Evolutionary Theory of Behavior Dynamics with "
    "Stochastic Neural Networks",
    reproduce,
)
