"""A paper, as the code that tests its claims."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from evoplastic.claims.claim import Claim
from evoplastic.claims.reproduction import ReproductionContext
from evoplastic.common.settings import Settings


class Paper(Settings):
    """A reproduction together with its settings. Its docstring's first line is its title."""

    quick: ClassVar[Mapping[str, Any]] = {}
    """The settings that differ in a quick reproduction."""
    extendable: ClassVar[tuple[str, ...]] = ()
    """The settings that may change when it is resumed, such as numbers of runs."""

    @abstractmethod
    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Run the paper's experiments, and test what it says of them."""
