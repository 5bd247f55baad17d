"""Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008): modulatory neurons in T-mazes."""

from evoplastic.papers.bench import Bench, Paper
from evoplastic.papers.claims import Claim
from evoplastic.papers.soltoggio_2008 import behaviour, neurons, scores, studies


def reproduce(bench: Bench) -> list[Claim]:
    """Evolve each kind of network in each maze, and look into the double maze's champions."""
    single, double = studies.evolve(bench, "single"), studies.evolve(bench, "double")
    return [
        *scores.with_homing(bench, single, double),
        *behaviour.exploration(bench, double),
        *neurons.reproduce(bench, double, studies.second_phase(bench, double)),
        *behaviour.lesions(bench, double),
        *scores.without_homing(
            bench, *(studies.evolve(bench, maze, homing=False) for maze in ("single", "double"))
        ),
    ]


PAPER = Paper(
    "Soltoggio et al. 2008: the evolutionary advantage of neuromodulated plasticity",
    reproduce,
    runs=studies.RUNS,
)
