"""Niv, Joel, Meilijson and Ruppin (2002): reinforcement learning evolves in foraging bees."""

from evoplastic import Claim, Paper, ReproductionContext

from . import behaviour, evolution, risk
from .lineages import Lineage

# Each study's changes to `bee-field`, with its runs in the full and in the quick reproduction.
_STUDIES: dict[str, tuple[dict[str, str], int, int]] = {
    "uncertain": ({}, 20, 2),
    "risk-free": ({"task.world": "risk-free"}, 20, 1),
    "printed-selection": ({"search.selection": "roulette"}, 20, 1),
}
# The paper tests whole last generations, and chooses no champion.
_UNVALIDATED = {"search.validation_share": 0}


class Niv2002(Paper):
    """Niv et al. 2002: evolution of reinforcement learning in foraging bees."""

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Evolve bees, and test the last generations of the runs in which learning evolved."""
        studies = {
            name: [
                Lineage.of(run)
                for run in context.evolve(
                    name,
                    "bee-field",
                    {"runs": few if context.quick else all_, **_UNVALIDATED, **own},
                )
            ]
            for name, (own, all_, few) in _STUDIES.items()
        }
        learners = {name: [run for run in runs if run.successful] for name, runs in studies.items()}
        return [
            *evolution.reproduce(context, studies),
            *behaviour.learning(context, learners["uncertain"]),
            *risk.reproduce(context, learners["uncertain"], learners["risk-free"]),
            *behaviour.matching(context, learners["uncertain"]),
            *behaviour.robot(context, learners["uncertain"]),
        ]
