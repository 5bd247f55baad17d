"""An employee and an employer, either of which may learn."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array, Table, stacked
from evoplastic.controllers.players.player import Player, decide, learn
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.inspector.rules import NASH_INSPECTION, InspectorRules, payoffs
from evoplastic.tasks.task import Lifetime
from evoplastic.tasks.two_player import TwoPlayerGame

_COLUMNS = ("shirk", "inspect", "employee_payoff", "employer_payoff")
_CHOICES, _PAYOFFS = _COLUMNS[:2], _COLUMNS[2:]


class InspectorSettings(InspectorRules):
    """The game, and what counts as playing it well."""

    fitness: Literal["payoff", "nash"] = "payoff"
    """The mean payoff, or minus the mean distance of each block's rate from the equilibrium."""
    window: int = Field(50, ge=1, le=1_000_000)
    """Trials in each row of the recorded strategy. Each block starts a new window."""


class Inspector(TwoPlayerGame[InspectorSettings]):
    """Shirk or work, inspect or trust: a game whose only equilibrium is a mixed one."""

    settings_type = InspectorSettings
    controllers = InspectorSettings.learners

    def fitness(self, players: Sequence[Player], world_seed: int) -> float:
        return self._score(self._play(players, self.settings.schedule()))

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        players = self.players(genome, seeds)
        costs = self.settings.schedule()
        parts, weights = self.watch(
            players, len(costs), lambda start, stop: self._play(players, costs[start:stop])
        )
        trials = stacked(parts)
        tables = {
            "strategy": self._means(trials, self.settings.window),
            "blocks": self._means(trials, self.settings.trials),
            **self.rasters(genome, seeds, players, {0: self.settings.seat}),
        }
        return Lifetime(self._score(trials), tables, {"trials": trials, "weights": weights})

    def _play(self, players: Sequence[Player], costs: Array) -> Table:
        columns = _play(players[0], players[1], costs)
        return {"cost": costs, **dict(zip(_COLUMNS, columns, strict=True))}

    def _score(self, trials: Table) -> float:
        seat = self.settings.own_seat
        if self.settings.fitness == "payoff":
            return math.fsum(trials[_PAYOFFS[seat]].tolist()) / len(trials["cost"])
        blocks = self._means(trials, self.settings.trials)
        distances = abs(blocks[_CHOICES[seat]] - (blocks["cost"], NASH_INSPECTION)[seat])
        return -math.fsum(distances) / len(distances)

    def _means(self, trials: Table, window: int) -> Table:
        """Means over windows, each labelled with the number of trials played at its end."""
        length, total = self.settings.trials, len(trials["cost"])
        starts = np.flatnonzero(np.arange(total) % length % window == 0)
        ends = np.append(starts[1:], total)
        means = {name: np.add.reduceat(trials[name], starts) / (ends - starts) for name in _COLUMNS}
        return {
            "trial": ends,
            "trials": ends - starts,
            "block": starts // length,
            "cost": trials["cost"][starts],
            **means,
        }


@kernel
def _play(employee: Player, employer: Player, costs: Array) -> Array:
    columns = np.empty((len(_COLUMNS), len(costs)))
    state: Any = np.int64(0)  # A bare 0 would have numba compile `decide` again.
    for trial in range(len(costs)):
        shirks, inspects = decide(employee, state)[0], decide(employer, state)[0]
        wage, profit = payoffs(shirks, inspects, costs[trial])
        learn(employee, wage)
        learn(employer, profit)
        columns[0, trial], columns[1, trial] = shirks, inspects
        columns[2, trial], columns[3, trial] = wage, profit
    return columns
