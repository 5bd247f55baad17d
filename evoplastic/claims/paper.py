"""A paper, as the code that tests its claims."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from evoplastic.claims.claim import Claim
from evoplastic.claims.reproduction import ReproductionContext
from evoplastic.settings.schema import Settings


class Paper(Settings):
    """A reproduction together with its settings. Its docstring's first line is its title.

    Example:
        >>> class Progress(evoplastic.Paper):
        ...     def claims(self, context):
        ...         (run,) = context.evolve("maze", "single-tmaze", {"search.generations": 20})
        ...         means = run.table()["mean"]
        ...         gain = evoplastic.Estimate(means[-1] - means[0])
        ...         passed = gain.value > 0
        ...         return [evoplastic.Claim("gain", "Fitness rises", "Above 0", gain, passed)]
        >>> evoplastic.reproduce(Progress, "progress", workers=1).claims[0]["verdict"]
        'reproduced'
    """

    quick: ClassVar[Mapping[str, Any]] = {}
    """The settings that differ in a quick reproduction."""
    extendable: ClassVar[tuple[str, ...]] = ()
    """The settings that may change when it is resumed, such as numbers of runs."""

    @abstractmethod
    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Run the paper's experiments, and test what it says of them.

        Args:
            context: Runs the experiments, and saves tables and figures.
        """
