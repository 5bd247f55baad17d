"""What every controller provides."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from evoplastic.agents.encoding import Encoding
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.agents.wiring import Wiring
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.settings.schema import Settings


class Controller(Settings):
    """A kind of learner together with its settings, the `[controller]` table.

    Unless it names another `encoding`, evolution searches those of its numeric settings that
    `[genome.parameters]` gives a range. A task then calls `evolved` for each genome.

    Example:
        >>> class Learner(evoplastic.Controller):
        ...     name: str = "learner"
        ...     learning_rate: float = 0.1
        >>> Learner().lesions()
        {'plasticity': {'learning_rate': 0.0}}
    """

    encoding: ClassVar[type[Encoding]] = ParameterEncoding
    """The kind of genome. `genome.name` may name a subclass of it."""
    default_search: ClassVar[Mapping[str, Any]] = {"generations": 200, "lifetimes": 8}
    """The `[search]` table of an experiment that has none."""
    silences_inputs: ClassVar[bool] = False
    """Whether `lesioned` takes the name of an input."""

    name: str
    """The kind of controller."""

    def evolved(self, encoding: Encoding, genome: Array) -> Self:
        """This controller with the settings that a parameter genome holds.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
        """
        if not isinstance(encoding, ParameterEncoding):
            return self
        return self.changed(**encoding.decode(genome))

    def lesions(self) -> dict[str, dict[str, Any]]:
        """What a replay can switch off, each with the settings that do it."""
        learns = "learning_rate" in type(self).model_fields
        return {"plasticity": {"learning_rate": 0.0}} if learns else {}

    def lesioned(self, names: Sequence[str], others: Sequence[str] = ()) -> dict[str, Any]:
        """The settings that switch some parts off.

        Args:
            names: Keys of `lesions`, in any letter case.
            others: What else a user may have meant, for the message that refuses a name.
        """
        known, settings = self.lesions(), dict[str, Any]()
        for name in names:
            if "@" in name:
                raise UserError(f"lesion: {name!r}: only a layered network's can start at a step.")
            if name.lower() not in known:
                hint = suggestion(name, [*known, *others])
                raise UserError(f"lesion: this agent has no {name!r}. {hint}")
        for name, changes in known.items():  # The last is the worst, and so it prevails.
            settings |= changes if name in map(str.lower, names) else {}
        return settings

    def arrays(self, encoding: Any, genome: Array) -> dict[str, Array]:
        """The genes and what they stand for, as `export` writes them to an `.npz` file.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
        """
        if isinstance(encoding, ParameterEncoding):
            decoded = {name: np.array(value) for name, value in encoding.decode(genome).items()}
            return {"genes": genome} | decoded
        return {"genes": genome}

    def stepped(self, encoding: Encoding, genome: Array, seed: int) -> Any:
        """A newborn agent with `reset` and `step`, which is what `load_controller` returns.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
            seed: Decides its noise.
        """
        raise UserError(f"The controller {self.name} lives only inside its task. Use `replay`.")

    def wiring(self, encoding: Any, genome: Array) -> Wiring | None:
        """The neurons and connections at birth, for diagrams, if there are any.

        Args:
            encoding: The genome's encoding.
            genome: One individual's genes.
        """
        return None

    def check_encoding(self, encoding: Encoding) -> None:
        """Refuse parameter ranges that name no setting, or that reach outside its limits.

        Args:
            encoding: The genome's encoding.
        """
        if not isinstance(encoding, ParameterEncoding):
            return
        fields = type(self).model_fields
        for name, parameter in encoding.parameters.items():
            key = f"genome.parameters.{name}"
            if name not in fields:
                raise UserError(f"{key}: not a setting of {self.name}. {suggestion(name, fields)}")
            if fields[name].annotation in (int, list[int]) and not parameter.integer:
                raise UserError(f"{key}: this setting is a whole number. Add `integer = true`.")
            for end in (parameter.low, parameter.high):
                try:
                    end = round(end) if parameter.integer else end
                    self.changed(**{name: [end] * parameter.size if parameter.size else end})
                except UserError as error:
                    raise UserError(
                        f"{key}: this setting cannot take that range. {error}"
                    ) from None
