"""The variants of an environment: which one a lifetime gets, and how it damages the actions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.gym.actions import ActionDecoder, DiscreteDecoder
from evoplastic.models.gym.factory import EnvFactory
from evoplastic.models.gym.settings import BASE_VARIANT, GymnasiumSettings, Variant
from evoplastic.numerics.seeds import derive


class VariantSet:
    """A task's variants by name, the unchanged environment among them."""

    def __init__(self, spec: EnvSpec, settings: GymnasiumSettings) -> None:
        self.in_use = settings.variants_in_use()
        """The names from which each lifetime's variant is drawn."""
        self.factories: dict[str, EnvFactory] = {}
        self.damaged: dict[str, Variant] = {}
        """The variants that disable or reverse something."""

        variants = {BASE_VARIANT: Variant()} | settings.variants
        for name, variant in variants.items():
            self.factories[name] = EnvFactory(spec, settings, variant)
            if variant.disabled or variant.reversed:
                self.damaged[name] = variant

    def factories_in_use(self) -> list[EnvFactory]:
        """Return the factories of the variants that a lifetime can get."""
        return [self.factories[name] for name in self.in_use]

    def choose(self, world_seed: int) -> str:
        """Return the name of a lifetime's variant."""
        if len(self.in_use) == 1:
            return self.in_use[0]
        return self.in_use[derive(world_seed, "variant") % len(self.in_use)]

    def damaged_actions(
        self, decoder: ActionDecoder, outputs: Array, names: Sequence[str], step: int
    ) -> Sequence[Any] | Array:
        """Return the actions that reach the environments after their variants' damage.

        Args:
            decoder: Turns outputs into actions.
            outputs: The networks' outputs, a row for each environment.
            names: The variant of each row.
            step: How many steps the environments have taken so far.
        """
        active = {name: damage for name, damage in self.damaged.items() if step >= damage.from_step}

        if isinstance(decoder, DiscreteDecoder):
            return _replace_actions(decoder.decode(outputs), decoder.start, names, active)
        return decoder.decode(_damage_outputs(outputs, decoder.idle_outputs(), names, active))


def _replace_actions(
    actions: list[int], start: int, names: Sequence[str], active: Mapping[str, Variant]
) -> list[int]:
    """Apply each row's damage to Discrete actions, which count from `start`."""
    replacements = {name: _replacements(variant, start) for name, variant in active.items()}

    damaged = []
    for name, action in zip(names, actions, strict=True):
        if name in replacements:
            action = replacements[name].get(action, action)
        damaged.append(action)
    return damaged


def _replacements(variant: Variant, start: int) -> dict[int, int]:
    """Return the action that takes the place of each damaged one."""
    replacements = {}
    for index, opposite in zip(variant.reversed, reversed(variant.reversed), strict=True):
        replacements[start + index] = start + opposite
    for index in variant.disabled:
        replacements[start + index] = start
    return replacements


def _damage_outputs(
    outputs: Array, idle_outputs: Array, names: Sequence[str], active: Mapping[str, Variant]
) -> Array:
    """Multiply each row's reversed outputs by −1, and replace its disabled ones with idle ones."""
    gains_by_variant = {}
    for name in set(names):
        gains = [1.0] * outputs.shape[1]
        if name in active:
            for index in active[name].reversed:
                gains[index] = -1.0
            for index in active[name].disabled:
                gains[index] = 0.0
        gains_by_variant[name] = gains

    row_gains = np.array([gains_by_variant[name] for name in names])
    return np.where(row_gains == 0, idle_outputs, outputs * row_gains)


def check_damage(name: str, variant: Variant, decoder: ActionDecoder, environment_id: str) -> None:
    """Refuse damage to actions or outputs that do not exist, and damage that has no effect."""
    key = f"task.variants.{name}"
    if variant.from_step and not (variant.disabled or variant.reversed):
        raise UserError(
            f"{key}.from_step: applies only to `disabled` and `reversed`, since `options` hold "
            "from birth. To change an environment during a lifetime, use task.wrappers."
        )

    highest_index = max([0, *variant.disabled, *variant.reversed])

    if not isinstance(decoder, DiscreteDecoder):
        if highest_index >= decoder.size:
            raise UserError(f"{key}: {environment_id} has the outputs 0 to {decoder.size - 1}.")
        return

    if highest_index >= decoder.action_count:
        raise UserError(f"{key}: {environment_id} has the actions 0 to {decoder.action_count - 1}.")
    if len(variant.reversed) == 1 or variant.disabled == [0]:
        raise UserError(
            f"{key}: changes nothing. Disabled actions become action 0, and reversed ones "
            "change places with each other."
        )
