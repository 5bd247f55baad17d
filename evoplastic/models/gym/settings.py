"""The `[task]` table of a Gymnasium environment."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from evoplastic import Settings
from evoplastic.common.errors import suggestion
from evoplastic.plugins.registry import Kind

WRAPPERS = Kind("wrapper", "task.wrappers")

_Places = list[Annotated[int, Field(ge=0)]]


class Variant(Settings):
    """The same environment with other options, or with damage."""

    options: dict[str, Any] = Field(default_factory=dict)
    """Changes to `task.options`."""
    disabled: _Places = Field(default_factory=list)
    """Outputs that count as zero. Of Discrete actions, those that become the first action."""
    reversed: _Places = Field(default_factory=list)
    """Outputs whose sign is turned. Of Discrete actions, those that change places."""
    from_step: int = Field(0, ge=0)
    """The step of a lifetime at which that damage begins."""
    unseen: bool = False
    """Whether evolution never meets it, so that it can be a test."""


class GymnasiumSettings(Settings):
    """How a network lives in an environment."""

    episodes: int = Field(1, ge=1, le=100_000)
    """Episodes in a lifetime. Weights and activity carry over; fitness is the mean return."""
    max_episode_steps: int | None = Field(None, ge=1, le=10_000_000)
    """Cut episodes at this length, instead of at the environment's own limit."""
    updates_per_step: int = Field(1, ge=1, le=100)
    """Network updates for each action. A signal passes one connection in each."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Arguments for `gymnasium.make`."""
    wrappers: list[dict[str, Any]] = Field(default_factory=list, max_length=100)
    """Each a name in gymnasium.wrappers or file.py:Class, or a table of `name` and arguments."""
    leave_out: list[str] = Field(default_factory=list)
    """Fields of the observation that the network does not get, such as "mission" or "arm.note"."""
    extra_inputs: list[Literal["bias", "reward"]] = ["bias", "reward"]  # noqa: RUF012
    """Inputs beside the observation: a constant 1, and the last reward."""
    observation_scale: float = Field(1.0, gt=0, le=1e6)
    """Multiplies every observation."""
    reward_scale: float = Field(1.0, ge=0, le=1e6)
    """Multiplies the reward input. Fitness is not scaled."""
    normalise: bool = False
    """Whether observations become standard scores, by their spread under random actions."""
    observation_mean: list[float] | None = None
    """With normalise: measured before evolution, unless it is given."""
    observation_sd: list[Annotated[float, Field(gt=0)]] | None = None
    """With normalise: measured before evolution, unless it is given."""
    variants: dict[str, Variant] = Field(default_factory=dict, max_length=1000)
    """By name, as in `{ intact = {}, lame = { disabled = [0] } }`. A lifetime meets one of them."""
    variant: str | None = None
    """The one variant that every lifetime meets. By default, any that is not `unseen`."""

    def lived_variants(self) -> list[str]:
        """Those from which a lifetime's is drawn. With no variants, one that has no name."""
        seen = [name for name, variant in self.variants.items() if not variant.unseen]
        return [self.variant] if self.variant else seen or [""]

    @field_validator("wrappers", mode="before")
    @classmethod
    def _name_wrappers(cls, given: Any) -> Any:
        tables = [
            each if isinstance(each, dict) else {"name": each}
            for each in (given if isinstance(given, list) else [given])
        ]
        if not all(isinstance(t.get("name"), str) or callable(t.get("name")) for t in tables):
            raise ValueError(
                'each must be a name, or a table such as { name = "ClipReward", ... }.'
            )
        return [table | {"name": WRAPPERS.lasting_name(table["name"])} for table in tables]

    @model_validator(mode="after")
    def _check_variant(self) -> Self:
        if self.variant and self.variant not in self.variants:
            hint = suggestion(self.variant, self.variants)
            raise ValueError(f"there is no variant {self.variant!r}. {hint}")
        return self
