"""The settings of a layered network, and the preset rules."""

import unicodedata
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, field_serializer, field_validator, model_validator

from evoplastic.common.spelling import plain_name
from evoplastic.networks.layered.formula import BUILT_IN_NAMES, FUNCTIONS
from evoplastic.settings.schema import Settings

Sharing = Literal["network", "layer", "neuron", "synapse"]
SHARINGS: tuple[str, ...] = get_args(Sharing)  # From the coarsest to the finest.

_LIMIT = 1e30  # The default bound of a gene: in effect none, but well within float32.


class Gene(Settings):
    """One of a rule's evolving numbers."""

    start: float = Field(0.0, ge=-_LIMIT, le=_LIMIT)
    """Its value in generation zero."""
    spread: float = Field(0.0, ge=0, le=1e6)
    """The standard deviation around that."""
    low: float = Field(-_LIMIT, ge=-_LIMIT, le=_LIMIT)
    """It never evolves below this."""
    high: float = Field(_LIMIT, ge=-_LIMIT, le=_LIMIT)
    """It never evolves above this."""
    sharing: Sharing | None = None
    """What has one value of it, if that differs from `controller.sharing`."""

    @property
    def is_bounded(self) -> bool:
        """Whether it has a `low` or a `high`."""
        return self.low != -_LIMIT or self.high != _LIMIT

    def explicit_settings(self) -> dict[str, Any]:
        """Return the settings that were given, without those left at their defaults."""
        return self.model_dump(exclude_unset=True, exclude_none=True)

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if not self.low <= self.start <= self.high:
            raise ValueError(f"start ({self.start}) must lie between low and high.")
        return self


class Preset(NamedTuple):
    """A rule with a name. Stored experiments hold only the name, so a preset never changes."""

    formula: str
    genes: dict[str, Gene]


_ABCD = dict.fromkeys("ABCD", Gene(spread=0.05))
_FRACTION = Gene(start=0.1, low=0, high=1)

PRESETS = {
    "none": Preset(formula="", genes={}),
    "hebb": Preset(
        formula="w += eta * pre * post",
        genes={"eta": Gene(start=0.1)},
    ),
    "abcd": Preset(
        formula="w += eta * (A * pre * post + B * pre + C * post + D)",
        genes={"eta": Gene(start=0.1), **_ABCD},
    ),
    "oja": Preset(
        formula="w += eta * post * (pre - post * w)",
        genes={"eta": _FRACTION},
    ),
    # The threshold theta follows the running mean of post².
    "bcm": Preset(
        formula="w += eta * pre * post * (post - theta)\ntheta += rate * (post * post - theta)",
        genes={"eta": _FRACTION, "rate": _FRACTION},
    ),
    # An eligibility trace, which the modulation m turns into a change of weight.
    "three-factor": Preset(
        formula="trace = decay * trace + A * pre * post + B * pre + C * post + D\nw += m * trace",
        genes={"decay": _FRACTION, **_ABCD},
    ),
}


class Architecture(Settings):
    """The `[controller]` table of a layered network, which also shapes its genome."""

    hidden: list[Annotated[int, Field(ge=1, le=16_384)]] = Field([], max_length=32)
    """The sizes of the hidden layers, as in [128, 64]."""
    recurrent: bool = False
    """Whether each hidden layer also feeds itself. With none, the output layer does."""
    inputs: list[str] | None = Field(None, min_length=1)
    """The inputs that feed the synapses. By default, all. The rule and `m` see every input."""
    biases: bool = False
    """Whether each neuron, and `m`, has an evolved bias. Biases do not learn."""
    output: Literal["tanh", "linear", "choice"] = "tanh"
    """With choice, the largest output is 1 and the rest are 0. A single output is ±1."""
    birth: Literal["evolved", "shared", "random", "zero"] = "evolved"
    """Weights at birth: each a gene, one gene a layer, drawn anew in each lifetime, or zero."""
    birth_range: float = Field(0.1, ge=0, le=1000)
    """Random weights at birth are uniform within ± this."""
    rule: str = "three-factor"
    """none, hebb, abcd, oja, bcm, three-factor, or statements such as w += eta * pre * post."""
    genes: dict[str, Gene] = Field({}, max_length=64)
    """The rule's genes: starting values, or tables of start, spread, low, high and sharing."""
    sharing: Sharing = "layer"
    """What has one value of each of the rule's genes."""
    modulation: Literal["network", "layer", "neuron"] | None = None
    """What has an `m` of its own. By default as `sharing`, but at most each neuron."""
    window: int = Field(1, ge=1, le=1000)
    """The rule's `pre` and `post` are means over up to this many steps."""
    clip: float | None = Field(None, gt=0, le=_LIMIT)
    """Weights stay within ± this."""
    normalise: bool = False
    """Whether, after the rule, each layer is divided by its largest absolute weight."""
    switched_off: list[str] = Field([], max_length=64)
    """Lesions, as `replay --lesion` takes them."""

    @property
    def preset(self) -> Preset | None:
        """The preset that `rule` names, or None if the rule is written out."""
        return PRESETS.get(plain_name(self.rule.strip()))

    def rule_genes(self) -> dict[str, Gene]:
        """Return the preset's genes, with what `genes` changes about them or adds to them."""
        genes: dict[str, Gene] = {}
        if self.preset:
            genes.update(self.preset.genes)

        for name, declared in self.genes.items():
            settings = declared.explicit_settings()
            if name in genes:
                settings = genes[name].explicit_settings() | settings

            # Validated again, since a declared start may lie outside the preset's bounds.
            genes[name] = Gene.parse(settings, f"controller.genes.{name}")
        return genes

    @field_serializer("genes")
    def _write_genes(self, genes: dict[str, Gene]) -> dict[str, Any]:
        # A default that was written out would override the preset when it is read back.
        return {name: gene.explicit_settings() for name, gene in genes.items()}

    @field_validator("genes", mode="before")
    @classmethod
    def _read_genes(cls, genes: object) -> object:
        if not isinstance(genes, dict):
            return genes  # pydantic will refuse it.

        tables = {}
        for name, gene in genes.items():
            is_reserved = name in BUILT_IN_NAMES or name in FUNCTIONS
            if is_reserved or not str(name).isidentifier():
                raise ValueError(f"{name!r} cannot name a gene. Choose another name.")

            # Python's parser brings a formula's names into this form, turning ϵ into ε.
            normal_name = unicodedata.normalize("NFKC", name)
            if isinstance(gene, int | float):
                tables[normal_name] = {"start": gene}
            else:
                tables[normal_name] = gene
        return tables
