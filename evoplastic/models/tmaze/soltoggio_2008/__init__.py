"""Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008): modulatory neurons in T-mazes."""

from typing import Annotated

from pydantic import Field

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.claims.rules import excuse_failure
from evoplastic.models.tmaze.soltoggio_2008 import behaviour, neurons, scores, studies, variations

RunCount = Annotated[int, Field(ge=1, le=2000)]

_QUICK_RUNS = 2


class Soltoggio2008(Paper):
    """Soltoggio et al. 2008: the evolutionary advantage of neuromodulated plasticity."""

    single: RunCount = 50
    """Runs of each kind of network in the single maze."""
    double: RunCount = 50
    """Runs of each kind of network in the double maze."""
    second_phase: RunCount = 50
    """How many of the double maze's runs of each learning network continue, with deletion only."""
    single_no_homing: RunCount = 50
    """Runs of each learning network in the single maze without homing."""
    double_no_homing: RunCount = 50
    """Runs of each learning network in the double maze without homing."""
    corridors: RunCount = 20
    """Runs with longer corridors, and runs with varying ones."""
    figure_9: RunCount = 4
    """Runs that search for the weights of the network in Figure 9."""

    extendable = (
        "single",
        "double",
        "second_phase",
        "single_no_homing",
        "double_no_homing",
        "corridors",
        "figure_9",
    )
    quick = dict.fromkeys(extendable, _QUICK_RUNS)

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Evolve each kind of network in each maze, and analyse the double maze's champions.

        Args:
            context: Runs the experiments, and saves their tables and figures.
        """
        single = studies.evolve(context, "single", self.single)
        double = studies.evolve(context, "double", self.double)
        continued_runs = min(self.second_phase, self.double)
        continued = studies.evolve_second_phase(context, double, continued_runs)
        claims = [
            *scores.reproduce_with_homing(context, single, double),
            *behaviour.reproduce_exploration(context, double),
            *neurons.reproduce(context, double, continued),
            *behaviour.reproduce_lesions(context, double),
        ]

        single_no_homing = studies.evolve(context, "single", self.single_no_homing, homing=False)
        double_no_homing = studies.evolve(context, "double", self.double_no_homing, homing=False)
        claims += scores.reproduce_without_homing(context, single_no_homing, double_no_homing)

        claims += variations.reproduce_corridors(context, self.corridors)
        claims.append(variations.reproduce_figure_9(context, self.figure_9))

        if context.quick:
            reason = "A quick reproduction's runs are too short."
            return [excuse_failure(claim, reason) for claim in claims]
        return claims
