"""Niv, Joel, Meilijson and Ruppin (2002): reinforcement learning evolves in foraging bees."""

from evoplastic.papers.bench import Bench, Paper
from evoplastic.papers.claims import Claim
from evoplastic.papers.niv_2002 import behaviour, evolution, risk
from evoplastic.papers.niv_2002.lineages import Lineage

# Each study's changes to `bee-field`, with its runs in the full and in the quick reproduction.
_STUDIES: dict[str, tuple[dict[str, str], int, int]] = {
    "uncertain": ({}, 20, 2),
    "risk-free": ({"task.world": "risk-free"}, 20, 1),
    "printed-selection": ({"search.selection": "roulette"}, 20, 1),
}


def reproduce(bench: Bench) -> list[Claim]:
    """Evolve bees, and test the last generations of the runs in which learning evolved."""
    studies = {
        name: [
            Lineage.of(run)
            for run in bench.evolve(
                name, "bee-field", {"runs": few if bench.quick else all_, **own}
            )
        ]
        for name, (own, all_, few) in _STUDIES.items()
    }
    learners = {name: [run for run in runs if run.successful] for name, runs in studies.items()}
    return [
        *evolution.reproduce(bench, studies),
        *behaviour.learning(bench, learners["uncertain"]),
        *risk.reproduce(bench, learners["uncertain"], learners["risk-free"]),
        *behaviour.matching(bench, learners["uncertain"]),
        *behaviour.robot(bench, learners["uncertain"]),
    ]


PAPER = Paper("Niv et al. 2002: evolution of reinforcement learning in foraging bees", reproduce)
