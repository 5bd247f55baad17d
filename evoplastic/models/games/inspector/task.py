"""An employee and an employer, either of which may learn."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds
from evoplastic.common.tables import Array, Table, stacked
from evoplastic.models.games.inspector.rules import (
    NASH_INSPECTION,
    ONLY_STATE,
    InspectorRules,
    play_trial,
)
from evoplastic.models.games.players.fixed import FixedChance
from evoplastic.models.games.players.player import Player, decide, learn
from evoplastic.models.games.players.spiking import SpikingPopulation
from evoplastic.models.games.two_player import TwoPlayerGame
from evoplastic.numerics.compiler import kernel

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
    controllers = (SpikingPopulation, FixedChance)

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
        seat = self.settings.own_seat
        columns = _play(players[seat], players[1 - seat], seat, costs)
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
def _play(learner: Player, opponent: Player, seat: int, costs: Array) -> Array:
    columns = np.empty((len(_COLUMNS), len(costs)))
    choices, earned = columns[: len(_CHOICES)], columns[len(_CHOICES) :]
    for trial in range(len(costs)):
        acts = decide(learner, ONLY_STATE)[0]
        reply, payoff, others_payoff = play_trial(opponent, seat, acts, costs[trial])
        learn(learner, payoff)
        choices[seat, trial], choices[1 - seat, trial] = acts, reply
        earned[seat, trial], earned[1 - seat, trial] = payoff, others_payoff
    return columns
