"""The settings of a layered network, and the rules that have names."""

import unicodedata
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from evoplastic.networks.layered.formula import FUNCTIONS, OWN
from evoplastic.settings.schema import Settings

Sharing = Literal["network", "layer", "neuron", "synapse"]
_LIMIT = 1e30  # Well within float32.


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
        return (self.low, self.high) != (-_LIMIT, _LIMIT)

    def given(self) -> dict[str, Any]:
        """The keys that were not left out."""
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
_RATE = Gene(start=0.1, low=0, high=1)
PRESETS = {
    "none": Preset("", {}),
    "hebb": Preset("w += eta * pre * post", {"eta": Gene(start=0.1)}),
    "abcd": Preset(
        "w += eta * (A * pre * post + B * pre + C * post + D)", {"eta": Gene(start=0.1), **_ABCD}
    ),
    "oja": Preset("w += eta * post * (pre - post * w)", {"eta": _RATE}),
    "bcm": Preset(
        "w += eta * pre * post * (post - theta)\ntheta += rate * (post * post - theta)",
        {"eta": _RATE, "rate": _RATE},
    ),
    "three-factor": Preset(
        "trace = decay * trace + A * pre * post + B * pre + C * post + D\nw += m * trace",
        {"decay": _RATE, **_ABCD},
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
        """The preset that `rule` names, if it does."""
        return PRESETS.get(self.rule.strip().lower().replace("_", "-"))

    def rule_genes(self) -> dict[str, Gene]:
        """The declared genes, and the preset's with whatever the declarations change."""
        preset = self.preset.genes if self.preset else {}
        return preset | {
            name: Gene.parse(
                preset.get(name, gene).given() | gene.given(), f"controller.genes.{name}"
            )
            for name, gene in self.genes.items()
        }

    @field_serializer("genes")
    def _write_genes(self, genes: dict[str, Gene]) -> dict[str, Any]:
        return {name: gene.given() for name, gene in genes.items()}

    @field_validator("genes", mode="before")
    @classmethod
    def _read_genes(cls, genes: Any) -> Any:
        if not isinstance(genes, dict):
            return genes
        for name in genes:
            if name in (*OWN, *FUNCTIONS) or not str(name).isidentifier():
                raise ValueError(f"{name!r} cannot name a gene. Choose another name.")
        # The formula's parser spells names in this form.
        return {
            unicodedata.normalize("NFKC", name): {"start": gene}
            if isinstance(gene, int | float)
            else gene
            for name, gene in genes.items()
        }
