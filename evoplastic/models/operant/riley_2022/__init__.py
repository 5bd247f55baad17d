"""Riley (2022): the ETBD, and two stochastic networks that approximate it.

Each study of the dissertation has a module, whose `reproduce` runs its simulations, saves its
figures and returns its claims. The functions that judge the claims take plain arrays, so that tests
can give them made-up data.
"""

import dataclasses

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.claims.rules import excuse_failure
from evoplastic.models.operant.riley_2022 import acquisition, drift, matching, pilot, ratios

# By the id of a claim that is known to differ: what we know of the cause.
_CAUSES = {
    "reb-sensitivity": (
        "The curves cross near 10%, where REB was tuned. Net one's a_r still falls "
        "faster with the mutation rate than the ETBD's."
    ),
    "reb-printed-constants": (
        "Riley's program has other constants (0.0592, 0.463, −0.596), which "
        "do give them. The other REB claims use those."
    ),
    "reb-unequal-ratios": (
        "Where the richer side is RR 2, net one is close to the ETBD even "
        "without REB, and organisms stay long on either side by chance, which makes the means "
        "noisy."
    ),
}


class Riley2022(Paper):
    """Riley 2022: approximating the ETBD with stochastic neural networks."""

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Test the pilot, experiments one to three with REB, and genetic drift."""
        claims = [
            *pilot.reproduce(context),
            *matching.reproduce(context),
            *ratios.reproduce(context),
            *acquisition.reproduce(context),
            *drift.reproduce(context),
        ]
        return [_explain_difference(claim, context.quick) for claim in claims]


def _explain_difference(claim: Claim, quick: bool) -> Claim:
    """Add a note to a claim that differs. In a quick reproduction it is also left undecided."""
    if claim.passed:
        return claim
    if quick:
        return excuse_failure(
            claim, "A quick reproduction has shorter sessions, and few repetitions."
        )
    return dataclasses.replace(claim, note=_CAUSES.get(claim.id, ""))
