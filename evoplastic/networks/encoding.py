"""What the genomes of all networks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from evoplastic.agents.encoding import Encoding
from evoplastic.common.tables import Array
from evoplastic.common.text import distinct

MAX_INPUTS, MAX_OUTPUTS = 1024, 128


class NetworkEncoding(Encoding):
    """A genome whose task names its `inputs` and `outputs`.

    Example:
        >>> import numpy as np
        >>> class Weights(evoplastic.NetworkEncoding):
        ...     def create(self, seeds):
        ...         size = len(self.outputs) * len(self.inputs)
        ...         return np.array([np.random.default_rng(s).normal(size=size) for s in seeds])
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
    def _tell_apart(cls, names: list[str]) -> list[str]:
        return distinct(names)


def unit_names(inputs: Sequence[str], neurons: Sequence[str]) -> list[str]:
    """The inputs and then the neurons. An input with a neuron's name is called `input_NAME`."""
    taken = {*neurons, "plasticity", "modulation"}  # Lesions go by these names too.
    wanted = (f"input_{name}" if name in taken else name for name in inputs)
    return [*distinct(wanted, taken), *neurons]


def shortest_decimals(genes: Array) -> Any:
    """As nested lists, the shortest decimals that read back as the same float32."""
    return np.asarray(genes).astype(str).astype(float).tolist()


def spread_of(values: Array) -> dict[str, float]:
    """A summary of many numbers."""
    low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
    mean, sd = float(values.mean(dtype=float)), float(values.std(dtype=float))
    return {"count": values.size, "mean": mean, "sd": sd, "min": low, "median": median, "max": high}
