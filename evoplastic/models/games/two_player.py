"""What two-player games share: a learner in one seat, and an opponent in the other."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from evoplastic import Seeds, Settings, Task
from evoplastic.common.tables import Array, Table, Tables, from_rows, row_count, stacked
from evoplastic.models.games.players.learner import Learner, Role
from evoplastic.models.games.players.player import Player, new_player, spikes, weights
from evoplastic.models.games.players.spiking import SpikingPopulation
from evoplastic.numerics.seeds import derive
from evoplastic.plugins.registry import CONTROLLERS

RASTER_NEURONS = 100

_SNAPSHOTS, _WEIGHTS = 100, 20

Part = TypeVar("Part")


class GameSettings(Settings):
    """Who sits where. A subclass narrows `seat` to the names in `seats`."""

    seats: ClassVar[tuple[str, str]]
    fixed_player: ClassVar[type[Learner]]

    seat: str
    opponent: Literal["fixed", "prl", "td", "pcov", "re1", "re3"] = "fixed"
    """The player in the other seat."""
    opponent_options: dict[str, Any] = Field(default_factory=dict)
    """The opponent's settings, as under [controller], such as `{ learning_rate = 0.1 }`."""

    @model_validator(mode="after")
    def _check_opponent(self) -> Self:
        self.opponent_learner()
        return self

    @property
    def own_seat(self) -> int:
        """The controller's position in `seats`."""
        return self.seats.index(self.seat)

    @abstractmethod
    def role(self, seat: int) -> Role:
        """What the player in a seat knows of the game."""

    def opponent_learner(self) -> Learner:
        """The opponent's settings."""
        kind = self.fixed_player if self.opponent == "fixed" else CONTROLLERS.load(self.opponent)
        return kind.parse(self.opponent_options, "opponent_options")

    def new_opponent(self, world_seed: int) -> Player:
        """The opponent is part of the world, so that a generation can meet the same one."""
        role = self.role(1 - self.own_seat)
        return new_player(self.opponent_learner(), role, derive(world_seed, "opponent"))


Game = TypeVar("Game", bound=GameSettings)


class TwoPlayerGame(Task[Game]):
    """A repeated game, whose genome holds the settings of the learner."""

    controller_interface = Learner
    compiled = True

    controller: Learner

    @abstractmethod
    def fitness(self, players: Sequence[Player], world_seed: int) -> float:
        """Let new players, in the order of the seats, play a lifetime."""

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        scores = [
            self.fitness(self.players(genome, seeds[row : row + 1]), int(seeds.world[row]))
            for row, genome in enumerate(genomes)
        ]
        return np.array(scores)

    def players(self, genome: Array, seeds: Seeds) -> list[Player]:
        """Both players of one lifetime, in the order of the seats."""
        learner, seat = self.controller.evolved(self.encoding, genome), self.settings.own_seat
        players = [self.settings.new_opponent(int(seeds.world[0]))]
        players.insert(seat, new_player(learner, self.settings.role(seat), int(seeds.agent[0])))
        return players

    def watch(
        self, players: Sequence[Player], trials: int, play: Callable[[int, int], Part]
    ) -> tuple[list[Part], Table]:
        """Play from trial to trial in stretches, and note the learner's weights before each."""
        starts, parts, rows = range(0, trials, -(-trials // _SNAPSHOTS)), [], []
        for start in starts:
            rows.append({"trial": start, **weights(players[self.settings.own_seat], _WEIGHTS)})
            parts.append(play(start, min(start + starts.step, trials)))
        return parts, from_rows(rows)

    def rasters(
        self, genome: Array, seeds: Seeds, trained: Sequence[Player], states: dict[int, str]
    ) -> Tables:
        """If the learner spikes: one decision in each named state, before and after its games."""
        learner = self.controller.evolved(self.encoding, genome)
        if not isinstance(learner, SpikingPopulation):
            return {}
        decisions: list[tuple[str, str]] = []
        parts = []
        for stage, players in (("before", self.players(genome, seeds)), ("after", trained)):
            for state, stimulus in states.items():
                table = spikes(players[self.settings.own_seat], state, RASTER_NEURONS)
                parts.append({"decision": np.full(row_count(table), len(decisions)), **table})
                decisions.append((stage, stimulus))
        stages, stimuli = np.array(decisions).T
        return {
            "decisions": {
                "decision": np.arange(len(decisions)),
                "stage": stages,
                "stimulus": stimuli,
                "neurons": np.full(len(decisions), min(learner.neurons, RASTER_NEURONS)),
                "duration": np.full(len(decisions), learner.duration),
            },
            "spikes": stacked(parts),
        }
