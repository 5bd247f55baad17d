"""Does it learn? A champion beside itself without plasticity, and without its reward input."""

import copy
import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.execution.workers import Workers
from evoplastic.probes.lesions import lesioned
from evoplastic.probes.replay import Stage
from evoplastic.settings.overrides import matching_key
from evoplastic.tasks.network_task import NetworkTask
from evoplastic.tasks.rewards import RewardCurve

CONTROLS = {"intact": "intact", "plasticity": "no plasticity", "reward": "no reward input"}


_STANDARD_ERRORS, _LEAST_SHARE = 2.0, 0.02


@dataclass(frozen=True, eq=False)
class Controls:
    """One genome in the same lifetimes: `intact`, without `plasticity`, and without `reward`.

    Example:
        >>> found = evoplastic.controls("association", lifetimes=50)
        >>> found.needs("plasticity"), found.needs("reward")
        (True, True)
    """

    scores: dict[str, Array]
    """Each lifetime's, by control. One that does not apply to this agent is left out."""
    _stages: dict[str, Stage] = dataclasses.field(repr=False)

    @property
    def means(self) -> dict[str, float | None]:
        """The mean score of each of the three, or None."""
        found = {name: math.fsum(scores) / len(scores) for name, scores in self.scores.items()}
        return {name: found.get(name) for name in CONTROLS}

    @functools.cached_property
    def curves(self) -> dict[str, RewardCurve]:
        """Each control's learning curve, if the task has rewards."""
        stages = self._stages.items()
        found = {n: s.condition.task.reward_curve(s.genes[0].copy(), s.seeds) for n, s in stages}
        return {name: curve for name, curve in found.items() if curve is not None}

    @functools.cached_property
    def rivals(self) -> dict[str, RewardCurve]:
        """The task's written policies, in the same worlds."""
        return self._stages["intact"].condition.task.rivals(self._stages["intact"].seeds)

    def needs(self, part: str) -> bool | None:
        """Whether the loss without a part is over 2% of the score, and over two standard errors.

        Args:
            part: `plasticity` or `reward`.

        Returns:
            None if that control does not apply, or if the lifetimes are too few to tell.
        """
        if len(self.scores.get(part, ())) < 2:
            return None
        losses = self.scores["intact"] - self.scores[part]
        doubt = _STANDARD_ERRORS * losses.std(ddof=1) / math.sqrt(len(losses))
        least = _LEAST_SHARE * abs(self.scores["intact"].mean())
        if losses.mean() > least:
            return True if losses.mean() > doubt else None
        return False

    def conclusion(self) -> str:
        """What follows from the scores, in a sentence or two."""
        plasticity, reward = self.needs("plasticity"), self.needs("reward")
        if plasticity and reward:
            return "It learns from reward through plasticity: it scores less without either."
        if plasticity is False and reward is False:
            return "It shows no learning: it does as well without plasticity, or without reward."
        sentences = {
            ("plasticity", True): "It needs its plasticity.",
            ("plasticity", False): "It does not need plasticity: any memory lies in its activity.",
            ("reward", True): "It uses its reward input.",
            ("reward", False): "It ignores its reward input, so it does not learn from that.",
        }
        return " ".join(
            sentences.get((part, needed), self._unknown(part))  # type: ignore[arg-type]
            for part, needed in (("plasticity", plasticity), ("reward", reward))
        )

    def _unknown(self, part: str) -> str:
        name = CONTROLS[part].removeprefix("no ")
        if part in self.scores:
            return f"These lifetimes are too few to tell whether it needs its {name}."
        return f"It has no {name} that can be switched off."


def run_controls(intact: Stage, workers: Workers) -> Controls:
    """Let a stage's one genome live its lifetimes under each control that applies."""
    task, stages = intact.condition.task, {"intact": intact}
    inputs = dict.fromkeys(task.encoding.inputs if isinstance(task, NetworkTask) else ())
    reward = matching_key(inputs, task.reward_input)
    known = {*task.controller.lesions(), *task.encoding.parts(intact.genes[0])}
    for control, name in (("plasticity", "plasticity"), ("reward", reward)):
        if name in known or (name in inputs and task.controller.silences_inputs):
            stages[control] = Stage(*lesioned(intact.condition, intact.genes, [name]), intact.seeds)
        elif name in inputs and isinstance(deaf := copy.copy(task), NetworkTask):
            deaf.silenced_input = list(inputs).index(name)
            condition = dataclasses.replace(intact.condition, task=deaf)
            stages[control] = dataclasses.replace(intact, condition=condition)
    scores = {name: np.ravel(stage.play(workers).scores) for name, stage in stages.items()}
    return Controls(scores, stages)
