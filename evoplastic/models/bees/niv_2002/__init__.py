"""Niv, Joel, Meilijson and Ruppin (2002): reinforcement learning evolves in foraging bees."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.models.bees.niv_2002 import behaviour, evolution, risk
from evoplastic.models.bees.niv_2002.runs import (
    MAIN_STUDY,
    PRINTED_SELECTION_STUDY,
    RISK_FREE_STUDY,
    EvolvedRun,
)

RunCount = Annotated[int, Field(ge=1, le=2000)]

_POSITIVE_FIRING = {"genome.firing": "positive"}
_PRINTED_SELECTION = {"search.selection": "roulette"}

# Each study's changes to the experiment `bee-field`. The first four combine both readings of
# "fires" with both kinds of selection.
_STUDIES = {
    MAIN_STUDY: _POSITIVE_FIRING,
    PRINTED_SELECTION_STUDY: _POSITIVE_FIRING | _PRINTED_SELECTION,
    "uncertain": {},
    "printed-selection": _PRINTED_SELECTION,
    RISK_FREE_STUDY: _POSITIVE_FIRING | {"task.world": "risk-free"},
}


class Niv2002(Paper):
    """Niv et al. 2002: evolution of reinforcement learning in foraging bees."""

    runs: RunCount = 60
    """Runs of the main study, whose bees are tested."""
    other_runs: RunCount = 40
    """Runs of each other study."""

    extendable = ("runs", "other_runs")
    quick: ClassVar[Mapping[str, int]] = {"runs": 4, "other_runs": 1}

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Evolve bees, and test the last generations of the successful runs.

        Args:
            context: Runs the experiments, and saves their tables and figures.
        """
        studies = {name: self._evolve(context, name) for name in _STUDIES}
        successful = [run for run in studies[MAIN_STUDY] if run.successful]
        successful_without_risk = [run for run in studies[RISK_FREE_STUDY] if run.successful]

        claims = [
            *evolution.reproduce(context, studies),
            *behaviour.reproduce_learning(context, successful),
            *risk.reproduce(context, successful, successful_without_risk),
            *behaviour.reproduce_matching(context, successful),
            *behaviour.reproduce_robot(context, successful),
        ]
        return [_mark_calibrated(claim) for claim in claims]

    def _evolve(self, context: ReproductionContext, study: str) -> list[EvolvedRun]:
        settings = {
            "runs": self.runs if study == MAIN_STUDY else self.other_runs,
            # The paper tests whole last generations, and chooses no champion.
            "search.validation_share": 0,
            **_STUDIES[study],
        }
        runs = context.evolve(study, "bee-field", settings)
        return [EvolvedRun.from_run(run) for run in runs]


def _mark_calibrated(claim: Claim) -> Claim:
    """Mark a claim as calibrated if it rests on evolved bees, as all but the appendix's do.

    The selection and the reading of "fires" were both chosen after seeing results.
    """
    if claim.id == "appendix-formula":
        return claim
    return dataclasses.replace(claim, calibrated=True)
