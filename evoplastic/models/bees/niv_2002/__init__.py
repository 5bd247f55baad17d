"""Niv, Joel, Meilijson and Ruppin (2002): reinforcement learning evolves in foraging bees."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.models.bees.niv_2002 import behaviour, evolution, risk
from evoplastic.models.bees.niv_2002.lineages import MAIN, PRINTED, RISK_FREE, Lineage

Runs = Annotated[int, Field(ge=1, le=2000)]

_POSITIVE, _ROULETTE = {"genome.firing": "positive"}, {"search.selection": "roulette"}
# Each study's changes to `bee-field`: both readings of "fires" under both selections.
_STUDIES = {
    MAIN: _POSITIVE,
    PRINTED: _POSITIVE | _ROULETTE,
    "uncertain": {},
    "printed-selection": _ROULETTE,
    RISK_FREE: _POSITIVE | {"task.world": "risk-free"},
}
# The paper tests whole last generations, and chooses no champion.
_UNVALIDATED = {"search.validation_share": 0}


class Niv2002(Paper):
    """Niv et al. 2002: evolution of reinforcement learning in foraging bees."""

    runs: Runs = 60
    """Of the study whose bees are tested."""
    other_runs: Runs = 40
    """Of each other study."""

    extendable = ("runs", "other_runs")
    quick: ClassVar[Mapping[str, int]] = {"runs": 4, "other_runs": 1}

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Evolve bees, and test the last generations of the successful runs."""
        studies = {}
        for name, changes in _STUDIES.items():
            settings = {"runs": self.runs if name == MAIN else self.other_runs, **_UNVALIDATED}
            runs = context.evolve(name, "bee-field", settings | changes)
            studies[name] = list(map(Lineage.of, runs))
        bees, riskless = ([r for r in studies[name] if r.successful] for name in (MAIN, RISK_FREE))
        claims = [
            *evolution.reproduce(context, studies),
            *behaviour.learning(context, bees),
            *risk.reproduce(context, bees, riskless),
            *behaviour.matching(context, bees),
            *behaviour.robot(context, bees),
        ]
        # The selection and the reading of "fires" were both chosen after seeing results.
        return [
            claim if claim.id == "appendix-formula" else dataclasses.replace(claim, calibrated=True)
            for claim in claims
        ]
