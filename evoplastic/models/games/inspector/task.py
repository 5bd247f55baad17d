"""The inspector game as a task: an employee and an employer, either of which may learn."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds
from evoplastic.common.tables import Array, Table, row_count, stack_tables
from evoplastic.models.games.inspector.rules import (
    EMPLOYEE,
    EMPLOYER,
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

# The columns of the trials that are averaged over windows.
_AVERAGED_COLUMNS = ("shirk", "inspect", "employee_payoff", "employer_payoff")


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

    def play_lifetime(self, players: Sequence[Player], world_seed: int) -> float:
        trials = self._play(players, self.settings.cost_schedule())
        return self._score(trials)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        players = self.new_players(genome, seeds)
        costs = self.settings.cost_schedule()

        def play(start: int, stop: int) -> Table:
            return self._play(players, costs[start:stop])

        chunks, weights = self.play_in_chunks(players, len(costs), play)
        trials = stack_tables(chunks)

        # The game has one state, whose stimulus is labelled with the learner's seat.
        stimuli = {0: self.settings.seat}
        tables = {
            "strategy": self._window_means(trials, self.settings.window),
            "blocks": self._block_means(trials),
            **self.record_rasters(genome, seeds, players, stimuli),
        }
        return Lifetime(self._score(trials), tables, {"trials": trials, "weights": weights})

    def _play(self, players: Sequence[Player], costs: Array) -> Table:
        """Play a trial at each of the costs, and return a table with a row for each."""
        seat = self.settings.own_seat
        opponent = players[self.settings.opponent_seat]
        choices, payoffs = _play_trials(players[seat], opponent, seat, costs)
        return {
            "cost": costs,
            "shirk": choices[EMPLOYEE],
            "inspect": choices[EMPLOYER],
            "employee_payoff": payoffs[EMPLOYEE],
            "employer_payoff": payoffs[EMPLOYER],
        }

    def _score(self, trials: Table) -> float:
        if self.settings.fitness == "payoff":
            payoffs = trials[f"{self.settings.seat}_payoff"]
            return math.fsum(payoffs.tolist()) / len(payoffs)

        blocks = self._block_means(trials)
        if self.settings.own_seat == EMPLOYEE:
            distances = abs(blocks["shirk"] - blocks["cost"])
        else:
            distances = abs(blocks["inspect"] - NASH_INSPECTION)
        return -math.fsum(distances) / len(distances)

    def _block_means(self, trials: Table) -> Table:
        return self._window_means(trials, window=self.settings.trials)

    def _window_means(self, trials: Table, window: int) -> Table:
        """Average the trials over windows. A window's `trial` counts those played at its end."""
        block_length = self.settings.trials
        trial_count = row_count(trials)

        # Each block starts a new window, so its last window may be shorter.
        position_in_block = np.arange(trial_count) % block_length
        starts = np.flatnonzero(position_in_block % window == 0)
        ends = np.append(starts[1:], trial_count)
        lengths = ends - starts

        windows = {
            "trial": ends,
            "trials": lengths,
            "block": starts // block_length,
            "cost": trials["cost"][starts],
        }
        for name in _AVERAGED_COLUMNS:
            windows[name] = np.add.reduceat(trials[name], starts) / lengths
        return windows


@kernel
def _play_trials(player: Player, opponent: Player, seat: int, costs: Array) -> tuple[Array, Array]:
    """Let the player in `seat` and its opponent play a trial at each of the costs. Both learn.

    Returns:
        The choices, 1 for shirking or inspecting and else 0, and the payoffs. Each is an array
        [seat, trial].
    """
    choices = np.empty((2, len(costs)))
    payoffs = np.empty((2, len(costs)))
    opponent_seat = 1 - seat

    for trial in range(len(costs)):
        acts, _ = decide(player, ONLY_STATE)
        opponent_acts, payoff, opponent_payoff = play_trial(opponent, seat, acts, costs[trial])
        learn(player, payoff)

        choices[seat, trial] = acts
        choices[opponent_seat, trial] = opponent_acts
        payoffs[seat, trial] = payoff
        payoffs[opponent_seat, trial] = opponent_payoff

    return choices, payoffs
