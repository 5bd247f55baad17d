"""Does it learn? Compare a champion with itself without plasticity, and without reward input."""

import copy
import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.probes.lesions import apply_lesions
from evoplastic.probes.replay import ReplaySetup
from evoplastic.settings.overrides import matching_key
from evoplastic.tasks.chance import CHANCE, chance_as_rival
from evoplastic.tasks.network_task import NetworkTask
from evoplastic.tasks.rewards import RewardCurve
from evoplastic.tasks.task import Task
from evoplastic.tasks.world import SteppedTask

CONTROLS = {"intact": "intact", "plasticity": "no plasticity", "reward": "no reward input"}
"""The label of each control in tables and figures, by its key."""

# A loss counts if it is more than this share of the intact score, and this many standard errors.
_MIN_RELATIVE_LOSS = 0.02
_MIN_STANDARD_ERRORS = 2.0

# What follows from a single control, by its key and by whether the agent needs what it removes.
_FINDINGS = {
    ("plasticity", True): "It needs its plasticity.",
    ("plasticity", False): "It does not need plasticity: any memory lies in its activity.",
    ("reward", True): "It uses its reward input.",
    ("reward", False): "It ignores its reward input, so it does not learn from that.",
}


@dataclass(frozen=True, eq=False)
class Controls:
    """One genome in the same lifetimes: `intact`, without `plasticity`, and without `reward`.

    Example:
        >>> controls = evoplastic.controls("association", lifetimes=50)
        >>> controls.needs("plasticity"), controls.needs("reward")
        (True, True)
    """

    scores: dict[str, Array]
    """Each lifetime's score, by control. One that does not apply to this agent is left out."""
    _stages: dict[str, ReplaySetup] = dataclasses.field(repr=False)

    @property
    def means(self) -> dict[str, float | None]:
        """The mean score under each of the three controls, or None if it does not apply."""
        means: dict[str, float | None] = dict.fromkeys(CONTROLS)
        for control, scores in self.scores.items():
            means[control] = math.fsum(scores) / len(scores)
        return means

    @functools.cached_property
    def curves(self) -> dict[str, RewardCurve]:
        """The learning curve under each control, if the task has rewards."""
        curves = {}
        for control, setup in self._stages.items():
            genes = setup.genes[0].copy()
            curve = setup.condition.task.reward_curve(genes, setup.seeds)
            if curve is not None:
                curves[control] = curve
        return curves

    @functools.cached_property
    def rivals(self) -> dict[str, RewardCurve]:
        """What the task's baseline policies, such as `chance`, earn in the same worlds."""
        intact = self._stages["intact"]
        return rivals_of(intact.condition.task, intact.seeds)

    def needs(self, part: str) -> bool | None:
        """Whether the agent scores clearly less without its plasticity, or without its reward.

        The loss must be over 2% of the intact score, and over two standard errors.

        Args:
            part: `plasticity` or `reward`.

        Returns:
            True or False. None if that control does not apply, or if the lifetimes are too few
            to tell.
        """
        if part not in self.scores or len(self.scores[part]) < 2:
            return None

        # Both were scored in the same lifetimes, so the differences are paired.
        losses = self.scores["intact"] - self.scores[part]
        mean_loss = losses.mean()
        noise_margin = _MIN_STANDARD_ERRORS * losses.std(ddof=1) / math.sqrt(len(losses))

        is_large = mean_loss > _MIN_RELATIVE_LOSS * abs(self.scores["intact"].mean())
        if not is_large:
            return False
        if mean_loss > noise_margin:
            return True
        return None

    def conclusion(self) -> str:
        """What follows from the scores, in a sentence or two."""
        needs_plasticity = self.needs("plasticity")
        needs_reward = self.needs("reward")

        if needs_plasticity and needs_reward:
            return "It learns from reward through plasticity: it scores less without either."
        if needs_plasticity is False and needs_reward is False:
            return "It shows no learning: it does as well without plasticity, or without reward."

        on_plasticity = self._finding("plasticity", needs_plasticity)
        on_reward = self._finding("reward", needs_reward)
        return f"{on_plasticity} {on_reward}"

    def _finding(self, control: str, is_needed: bool | None) -> str:
        """One sentence on a single control."""
        if is_needed is not None:
            return _FINDINGS[control, is_needed]

        removed = CONTROLS[control].removeprefix("no ")
        if control in self.scores:
            return f"These lifetimes are too few to tell whether it needs its {removed}."
        return f"It has no {removed} that can be switched off."


def rivals_of(task: Task[Any], seeds: Seeds) -> dict[str, RewardCurve]:
    """The learning curves of chance and of a task's written policies."""
    rivals = task.rivals(seeds)

    # A task that defines `rivals` for itself need not think of chance.
    has_tried_chance = type(task).rivals in (NetworkTask.rivals, SteppedTask.rivals)
    if not has_tried_chance and CHANCE not in rivals:
        return chance_as_rival(task, seeds) | rivals
    return rivals


def run_controls(intact: ReplaySetup, workers: Workers) -> Controls:
    """Evaluate a single genome in the same lifetimes, under each control that applies to it."""
    task = intact.condition.task
    input_names = list(task.encoding.inputs) if isinstance(task, NetworkTask) else []
    reward_input = matching_key(dict.fromkeys(input_names), task.reward_input)

    setups = {"intact": intact}
    for control, target in (("plasticity", "plasticity"), ("reward", reward_input)):
        setup = _switch_off(intact, target, input_names)
        if setup is not None:
            setups[control] = setup

    scores = {}
    for control, setup in setups.items():
        scores[control] = np.ravel(setup.play(workers).scores)
    return Controls(scores, setups)


def _switch_off(intact: ReplaySetup, target: str, input_names: list[str]) -> ReplaySetup | None:
    """The same replay without a mechanism or an input, or None if the agent has no such thing."""
    task = intact.condition.task

    lesion_targets = {*task.controller.lesions(), *task.encoding.parts(intact.genes[0])}
    if task.controller.silences_inputs:
        lesion_targets.update(input_names)

    if target in lesion_targets:
        condition, genes = apply_lesions(intact.condition, intact.genes, [target])
        return ReplaySetup(condition, genes, intact.seeds)

    if target in input_names:
        # The controller has no lesion for this input, so the task feeds it zeros instead.
        masked_task = copy.copy(task)
        assert isinstance(masked_task, NetworkTask)
        masked_task.silenced_input = input_names.index(target)
        condition = dataclasses.replace(intact.condition, task=masked_task)
        return dataclasses.replace(intact, condition=condition)

    return None
