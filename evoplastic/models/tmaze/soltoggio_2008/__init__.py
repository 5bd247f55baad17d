"""Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008): modulatory neurons in T-mazes."""

from typing import Annotated

from pydantic import Field

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.claims.rules import excused
from evoplastic.models.tmaze.soltoggio_2008 import behaviour, neurons, scores, studies, variations

Runs = Annotated[int, Field(ge=1, le=2000)]
"""Of each condition of one study."""


class Soltoggio2008(Paper):
    """Soltoggio et al. 2008: the evolutionary advantage of neuromodulated plasticity."""

    single: Runs = 50
    double: Runs = 50
    second_phase: Runs = 50
    single_no_homing: Runs = 50
    double_no_homing: Runs = 50
    corridors: Runs = 20
    figure_9: Runs = 4

    extendable = (
        *("single", "double", "second_phase", "single_no_homing", "double_no_homing"),
        *("corridors", "figure_9"),
    )
    quick = dict.fromkeys(extendable, 2)

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Evolve each kind of network in each maze, and look into the double maze's champions."""
        single = studies.evolve(context, "single", self.single)
        double = studies.evolve(context, "double", self.double)
        continued = studies.second_phase(context, double, min(self.second_phase, self.double))
        claims = [
            *scores.with_homing(context, single, double),
            *behaviour.exploration(context, double),
            *neurons.reproduce(context, double, continued),
            *behaviour.lesions(context, double),
            *scores.without_homing(
                context,
                studies.evolve(context, "single", self.single_no_homing, homing=False),
                studies.evolve(context, "double", self.double_no_homing, homing=False),
            ),
            *variations.corridors(context, self.corridors),
            variations.figure_9(context, self.figure_9),
        ]
        if context.quick:
            return [
                excused(claim, "A quick reproduction's runs are too short.") for claim in claims
            ]
        return claims
