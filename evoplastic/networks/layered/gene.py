"""One of the evolving numbers that a formula names."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from evoplastic.settings.schema import Settings

Sharing = Literal["network", "layer", "neuron", "synapse"]
SHARINGS: tuple[str, ...] = get_args(Sharing)  # From the coarsest to the finest.

LIMIT = 1e30
"""The default bound of a gene: in effect none, but well within float32."""


class Gene(Settings):
    """One of a rule's evolving numbers."""

    start: float = Field(0.0, ge=-LIMIT, le=LIMIT)
    """Its value in generation zero."""
    spread: float = Field(0.0, ge=0, le=1e6)
    """The standard deviation around that."""
    low: float = Field(-LIMIT, ge=-LIMIT, le=LIMIT)
    """It never evolves below this."""
    high: float = Field(LIMIT, ge=-LIMIT, le=LIMIT)
    """It never evolves above this."""
    sharing: Sharing | None = None
    """What has one value of it, if that differs from `controller.sharing`."""

    @property
    def is_bounded(self) -> bool:
        """Whether it has a `low` or a `high`."""
        return self.low != -LIMIT or self.high != LIMIT

    def explicit_settings(self) -> dict[str, Any]:
        """Return the settings that were given, without those left at their defaults."""
        return self.model_dump(exclude_unset=True, exclude_none=True)

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if not self.low <= self.start <= self.high:
            raise ValueError(f"start ({self.start}) must lie between low and high.")
        return self


def merge_genes(
    genes: Mapping[str, Gene], changes: Mapping[str, Gene], where: str
) -> dict[str, Gene]:
    """Return some genes, with what the `genes` table of `where` changes about them or adds."""
    merged = dict(genes)
    for name, change in changes.items():
        settings = change.explicit_settings()
        if name in genes:
            settings = genes[name].explicit_settings() | settings

        # Validated again, since a new start may lie outside the earlier bounds.
        merged[name] = Gene.parse(settings, f"{where}.genes.{name}")
    return merged
