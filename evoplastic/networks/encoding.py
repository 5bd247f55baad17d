"""What the genomes of all networks share."""

from pydantic import Field

from evoplastic.agents.encoding import Encoding


class NetworkEncoding(Encoding):
    """A genome whose task names its `inputs` and `outputs`."""

    inputs: list[str] = Field(min_length=1, max_length=1024)
    """Names of the inputs. The task sets them."""
    outputs: list[str] = Field(min_length=1, max_length=128)
    """Names of the output neurons. The task sets them."""
