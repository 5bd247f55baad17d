"""Any Gymnasium environment as a task."""

import contextlib
import functools
import itertools
import time
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Discrete
from numpy.typing import ArrayLike

from evoplastic import Controller, Encoding, Network, Seeds, UserError
from evoplastic.common.errors import Diverged, failure_text
from evoplastic.common.tables import Array
from evoplastic.models.gym.finding import find_spec, find_wrapper, users_creator
from evoplastic.models.gym.lives import Lives
from evoplastic.models.gym.maker import Maker, random_steps
from evoplastic.models.gym.settings import GymnasiumSettings, Variant
from evoplastic.models.gym.spaces import Actuators, Senses, actuators
from evoplastic.networks.batched import BatchedNetworks
from evoplastic.networks.encoding import MAX_INPUTS, MAX_OUTPUTS
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive
from evoplastic.plugins.registry import keep_with_caller
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.world import Step, SteppedTask

# A quick environment needs many beside it to share the cost of a step's calls. A slow one has
# more memory, and is better off with fewer.
_FEW, _MANY, _QUICK_SECONDS = 16, 256, 20e-6
_NORMALISING_STEPS, _LEAST_SD, _MAX_SDS = 5000, 1e-6, 10.0


class GymnasiumTask(SteppedTask[GymnasiumSettings]):
    """The inputs are a bias, the flattened observation and the last reward."""

    settings_type, view_type = GymnasiumSettings, "gymnasium"
    spec: ClassVar[EnvSpec]

    def __init__(
        self, settings: GymnasiumSettings, controller: Controller, encoding: Encoding
    ) -> None:
        super().__init__(settings, controller, encoding)
        variants = {"": Variant()} | settings.variants
        self.makers = {name: self.maker(settings, each) for name, each in variants.items()}
        self.damage = {name: v for name, v in variants.items() if v.disabled or v.reversed}
        self._spaces, self._lived = _spaces_of(self.makers[""]), settings.lived_variants()
        self.senses = Senses(self._spaces[0], settings.leave_out)
        self._check_variants()
        self.settings = self._with_statistics() if settings.normalise else settings
        first = "bias" in settings.extra_inputs
        self._observed, self._width = slice(first, first + self.senses.size), _FEW

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "actuators"}

    @classmethod
    def maker(cls, settings: GymnasiumSettings, variant: Variant) -> Maker:
        """Of one variant's environments."""
        wrappers = [
            (find_wrapper(each["name"]), {k: v for k, v in each.items() if k != "name"})
            for each in settings.wrappers
        ]
        options = settings.options | variant.options
        return Maker(cls.spec, settings.max_episode_steps, options, wrappers)

    @classmethod
    def ports(cls, settings: GymnasiumSettings) -> tuple[Ports, Ports]:
        seen, done = _spaces_of(cls.maker(settings, Variant()))
        observed, outputs = Senses(seen, settings.leave_out).size, actuators(done).size
        if observed + len(settings.extra_inputs) > MAX_INPUTS or outputs > MAX_OUTPUTS:
            raise UserError(
                f"task: {cls.spec.id} has {observed} numbers to observe and {outputs} to act with. "
                f"A network has at most {MAX_INPUTS} inputs and {MAX_OUTPUTS} outputs. "
                "Use task.wrappers, such as ResizeObservation, or task.leave_out."
            )
        names = ["bias", *(f"observation{number}" for number in range(observed)), "reward"]
        unwanted = {"bias", "reward"} - set(settings.extra_inputs)
        return [n for n in names if n not in unwanted], [f"action{n}" for n in range(outputs)]

    @functools.cached_property
    def actuators(self) -> Actuators:
        """From outputs to actions."""
        return actuators(self._spaces[1])

    @property
    def render_modes(self) -> list[str]:
        """Those that the environment offers."""
        with contextlib.closing(self.makers[""].make()) as environment:
            return list(environment.metadata.get("render_modes", []))

    def _users_code(self) -> Any:
        wrappers = [find_wrapper(w["name"]) for w in self.settings.wrappers if ":" in w["name"]]
        return tuple(filter(None, [users_creator(self.spec), *wrappers])) or None

    def check_before_evolving(self) -> None:
        if any(self.makers[name].may_never_end() for name in self._lived):
            raise UserError(
                f"task.max_episode_steps: is needed, because {self.spec.id} has no time limit, and "
                "an agent that always does the same may never end an episode."
            )

    def variants(self) -> dict[str, dict[str, Any]]:
        variants = self.settings.variants.items()
        return {name + " (unseen)" * v.unseen: {"variant": name} for name, v in variants}

    def variant_of(self, world: int) -> str:
        """The one that a lifetime meets."""
        lived = self._lived
        return lived[derive(world, "variant") % len(lived) if len(lived) > 1 else 0]

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        if self.controller.lane_kernel(self.encoding) is None or self.silenced_input is not None:
            return super().evaluate(genomes, seeds)
        alone = not all(self.makers[name].habits.keeps_to_itself for name in self._lived)
        scores: list[float] = []
        while (start := len(scores)) < len(genomes):
            rows = slice(start, start + (1 if alone else self._width))
            scores += self._side_by_side(genomes[rows], seeds[rows])
        return np.array(scores)

    def begin(self, seed: int) -> tuple[ArrayLike, Step]:
        lives = Lives(self, [seed])

        def step(outputs: Array) -> tuple[ArrayLike, float, bool]:
            (reward,) = lives.step(np.asarray(outputs, np.float64)[np.newaxis])
            return lives.inputs[0].copy(), reward / self.settings.episodes, not lives.living

        return lives.inputs[0].copy(), step

    def act(self, network: Network, observation: Any, reward: float) -> Any:
        inputs = np.zeros((1, len(self.encoding.inputs)))
        self.sense(inputs, slice(None), [observation], [reward])
        for _ in range(self.settings.updates_per_step):
            outputs = network.step(inputs[0])
        return self.actuators.actions(outputs[np.newaxis])[0]

    def sense(
        self, inputs: Array, rows: Any, observations: Sequence[Any], rewards: list[float]
    ) -> None:
        """Fill some rows of inputs."""
        settings, seen = self.settings, self.senses.flat(observations)
        if settings.normalise:
            mean, sd = self._statistics
            seen = np.minimum(np.maximum((seen - mean) / sd, -_MAX_SDS), _MAX_SDS)
        scale, observed = settings.observation_scale, self._observed
        inputs[rows, observed] = seen if scale == 1 else seen * scale
        if observed.start:
            inputs[:, 0] = 1.0
        if observed.stop < inputs.shape[1]:
            scale = settings.reward_scale
            inputs[rows, -1] = rewards if scale == 1 else np.multiply(rewards, scale)

    def damaged_actions(self, outputs: Array, variants: list[str], step: int) -> Sequence[Any]:
        """The actions that reach the environments, each of which has its variant."""
        now = {name: each for name, each in self.damage.items() if step >= each.from_step}
        if isinstance(space := self._spaces[1], Discrete):
            start, actions = int(space.start), self.actuators.actions(outputs)
            swaps = {name: _swaps(each, start) for name, each in now.items()}
            return [swaps.get(v, {}).get(a, a) for v, a in zip(variants, actions, strict=True)]
        gains = {name: [1.0] * outputs.shape[1] for name in set(variants)}
        for name in gains.keys() & now.keys():
            for output in now[name].reversed:
                gains[name][output] = -1.0
            for output in now[name].disabled:
                gains[name][output] = 0.0
        return self.actuators.actions(outputs * [gains[name] for name in variants])

    def _side_by_side(self, genomes: Array, seeds: Seeds) -> list[float]:
        networks = BatchedNetworks(self.controller, self.encoding, genomes, seeds.agent)
        lives, steps = Lives(self, seeds.world.tolist()), 0
        quickest = 1.0
        while lives.living:
            if (steps := steps + 1) > self.max_steps:
                raise self.never_ends()
            if not networks.step(lives.inputs, lives.alive):
                lives.end(np.flatnonzero(networks.diverged & lives.alive).tolist())
            if steps < 4 and lives.living:
                started, count = time.perf_counter(), len(lives.living)
                lives.step(networks.outputs)
                quickest = min(quickest, (time.perf_counter() - started) / count)
            elif lives.living:
                lives.step(networks.outputs)
        self._width = _MANY if quickest < _QUICK_SECONDS else _FEW
        return np.where(networks.diverged, Diverged.SCORE, lives.scores).tolist()  # type: ignore[no-any-return]

    @functools.cached_property
    def _statistics(self) -> tuple[Array, Array]:
        return np.array(self.settings.observation_mean), np.array(self.settings.observation_sd)

    def _with_statistics(self) -> GymnasiumSettings:
        """They become settings, so that every log and genome file holds them."""
        settings = self.settings
        given = {
            "observation_mean": settings.observation_mean,
            "observation_sd": settings.observation_sd,
        }
        for key, values in given.items():
            if values is not None and len(values) != self.senses.size:
                raise UserError(
                    f"task.{key}: needs {self.senses.size} numbers, or none to measure them."
                )
        if all(given.values()):
            return settings
        with self.makers[self._lived[0]].make() as environment, seeded_globals(0):
            steps = itertools.islice(random_steps(environment, 0), _NORMALISING_STEPS)
            seen = np.vstack([self.senses.flat([each]) for each, _ in steps]).astype(float)
        spread = np.where(seen.std(axis=0) < _LEAST_SD, 1.0, seen.std(axis=0))
        # Few digits, which the order of a sum does not reach.
        mean, sd = ([float(f"{value:.4g}") for value in row] for row in (seen.mean(axis=0), spread))
        return settings.changed(
            observation_mean=settings.observation_mean or mean,
            observation_sd=settings.observation_sd or sd,
        )

    def _check_variants(self) -> None:
        is_discrete = isinstance(space := self._spaces[1], Discrete)
        count = int(space.n) if is_discrete else self.actuators.size
        for name, variant in self.settings.variants.items():
            key, kind = f"task.variants.{name}", "actions" if is_discrete else "outputs"
            if max([0, *variant.disabled, *variant.reversed]) >= count:
                raise UserError(f"{key}: {self.spec.id} has the {kind} 0 to {count - 1}.")
            if is_discrete and (len(variant.reversed) == 1 or variant.disabled == [0]):
                raise UserError(
                    f"{key}: changes nothing. Disabled actions become action 0, and reversed ones "
                    "change places with each other."
                )
            if variant.options:
                seen, done = _spaces_of(self.makers[name])
                size = Senses(seen, self.settings.leave_out).size
                if (size, done) != (self.senses.size, space):
                    raise UserError(
                        f"{key}.options: must leave the observations and actions as they are."
                    )


def task_for(name: str) -> type[GymnasiumTask]:
    """The task class for one environment. It carries the specification to the workers."""
    spec = find_spec(name)
    if ":" not in name and not isinstance(spec.entry_point, str) and users_creator(spec):
        keep_with_caller(f"gymnasium:{name}")
    return type(
        "GymnasiumTask", (GymnasiumTask,), {"spec": spec, "__doc__": f"Gymnasium's {spec.id}."}
    )


def _spaces_of(maker: Maker) -> tuple[Any, Any]:
    try:
        with contextlib.closing(maker.make()) as environment:
            return environment.observation_space, environment.action_space
    except Exception as error:
        raise UserError(
            f"task: Gymnasium cannot make {maker.name}: {failure_text(error)}"
        ) from None


def _swaps(variant: Variant, start: int) -> dict[int, int]:
    swaps = dict(zip(variant.reversed, variant.reversed[::-1], strict=True))
    return {start + a: start + b for a, b in (swaps | dict.fromkeys(variant.disabled, 0)).items()}
