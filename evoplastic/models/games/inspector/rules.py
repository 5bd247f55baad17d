"""The rules of the inspector game (Table 2), whoever sits in the controller's seat."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.common.tables import Array
from evoplastic.models.games.players.fixed import FixedChance
from evoplastic.models.games.players.learner import Role
from evoplastic.models.games.players.player import Player, decide, learn
from evoplastic.models.games.two_player import GameSettings
from evoplastic.numerics.compiler import inline

NASH_INSPECTION = 0.5
"""The equilibrium rate of inspection. That of shirking equals the cost."""
MAX_TRIALS = 1_000_000
ONLY_STATE: Any = np.int64(0)  # A bare 0 would have numba compile `decide` again.


@inline
def payoffs(shirks: bool, inspects: bool, cost: float) -> tuple[float, float]:
    """The employee's payoff and the employer's."""
    if inspects:
        return (0.0, 1.0 - cost) if shirks else (0.5, 2.0 - cost)
    return (1.0, 0.0) if shirks else (0.5, 2.0)


@inline
def play_trial(opponent: Player, seat: int, acts: bool, cost: float) -> tuple[bool, float, float]:
    """The opponent chooses and learns. Returns its choice, the controller's payoff and its own."""
    reply = decide(opponent, ONLY_STATE)[0]
    earned = payoffs(acts, reply, cost) if seat == 0 else payoffs(reply, acts, cost)
    learn(opponent, earned[1 - seat])
    return reply, earned[seat], earned[1 - seat]


class InspectorRules(GameSettings):
    """The seats, and the blocks of inspection cost."""

    seats = ("employee", "employer")
    fixed_player = FixedChance

    seat: Literal["employee", "employer"] = "employee"
    """The controller's seat."""
    costs: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        [0.5, 0.9, 0.3], min_length=1, max_length=1000
    )
    """The cost of inspection, from 0 to 1, in each block. Players are not trace of it."""
    trials: int = Field(150, ge=1, le=MAX_TRIALS)
    """Trials in each block."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.trials * len(self.costs) > MAX_TRIALS:
            raise ValueError(
                f"{len(self.costs)} costs of {self.trials} trials each are too many. "
                f"A lifetime may have {MAX_TRIALS} trials."
            )
        return self

    def role(self, seat: int) -> Role:
        choices = (False, True)
        outcomes = [
            payoffs(s, i, cost)[seat] for s in choices for i in choices for cost in self.costs
        ]
        return Role((0,), min(outcomes), math.fsum(outcomes) / len(outcomes))

    def schedule(self) -> Array:
        """The cost at each trial."""
        return np.repeat(self.costs, self.trials)
