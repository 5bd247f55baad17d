"""The base class of network genomes, and helpers for naming and printing their genes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from evoplastic.agents.encoding import Encoding
from evoplastic.common.tables import Array
from evoplastic.common.text import make_unique

MAX_INPUTS = 1024
MAX_OUTPUTS = 128

# An input can be lesioned by its name, so it must not share a name with these lesions.
_RESERVED_NAMES = ("plasticity", "modulation")


class NetworkEncoding(Encoding):
    """A genome whose task names its `inputs` and `outputs`.

    Example:
        >>> import numpy as np
        >>> class Weights(evoplastic.NetworkEncoding):
        ...     def create(self, seeds):
        ...         size = len(self.outputs) * len(self.inputs)
        ...         generators = [np.random.default_rng(seed) for seed in seeds]
        ...         return np.array([rng.normal(size=size) for rng in generators])
        ...
        ...     def mutate(self, genomes, seeds, generation):
        ...         genomes += 0.1 * self.create(seeds)
        >>> encoding = Weights(name="weights", inputs=["a", "b"], outputs=["c"])
        >>> encoding.create(evoplastic.Seeds.derive(3, 1).agent).shape
        (3, 2)
    """

    inputs: list[str] = Field(min_length=1, max_length=MAX_INPUTS)
    """Names of the inputs. The task sets them."""
    outputs: list[str] = Field(min_length=1, max_length=MAX_OUTPUTS)
    """Names of the output neurons. The task sets them."""

    @field_validator("inputs", "outputs")
    @classmethod
    def _number_duplicates(cls, names: list[str]) -> list[str]:
        return make_unique(names)


def unit_names(inputs: Sequence[str], neurons: Sequence[str]) -> list[str]:
    """Return a unique name for each unit: first the inputs, and then the neurons.

    An input whose name is already taken is called `input_NAME`.
    """
    taken = {*neurons, *_RESERVED_NAMES}

    input_names = []
    for name in inputs:
        if name in taken:
            input_names.append(f"input_{name}")
        else:
            input_names.append(name)

    return [*make_unique(input_names, taken), *neurons]


def shortest_decimals(genes: Array) -> Any:
    """Return genes for JSON, as the shortest decimals that read back as the same float32."""
    # Converted directly, a float32 of 0.1 would be written as 0.10000000149011612.
    return np.asarray(genes).astype(str).astype(float).tolist()


def summarise(values: Array) -> dict[str, float]:
    """Return the usual summary statistics of many numbers."""
    lowest, median, highest = np.quantile(values, [0, 0.5, 1]).tolist()
    return {
        "count": values.size,
        "mean": float(values.mean(dtype=float)),
        "sd": float(values.std(dtype=float)),
        "min": lowest,
        "median": median,
        "max": highest,
    }
