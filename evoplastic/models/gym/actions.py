"""Turn a network's outputs into the actions of any Gymnasium space, a batch at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from evoplastic import UserError
from evoplastic.common.tables import Array


class ActionDecoder(ABC):
    """Turns a network's outputs into the actions of one space."""

    size: int
    """How many outputs make one action."""

    @abstractmethod
    def decode(self, outputs: Array) -> Sequence[Any] | Array:
        """Return an action for each row of `outputs`, which has `size` columns."""

    def idle_outputs(self) -> Array:
        """Return what takes the place of each output if it is disabled."""
        return np.zeros(self.size)


def action_decoder(space: spaces.Space[Any]) -> ActionDecoder:
    """Return the decoder for an action space."""
    if isinstance(space, spaces.Discrete):
        return DiscreteDecoder(int(space.n), int(space.start))
    if isinstance(space, spaces.Box):
        return _BoxDecoder(space)
    if isinstance(space, spaces.MultiBinary):
        return _MultiBinaryDecoder(space)
    if isinstance(space, spaces.Text):
        return _TextDecoder(space)
    if isinstance(space, spaces.MultiDiscrete):
        return _MultiDiscreteDecoder(space)
    if isinstance(space, spaces.Tuple):
        return _TupleDecoder(space)
    if isinstance(space, spaces.Dict):
        return _DictDecoder(space)
    if isinstance(space, spaces.OneOf):
        return _OneOfDecoder(space)
    raise UserError(
        f"task: the action holds a {type(space).__name__}, which has no fixed size for a network "
        "to give. Use task.wrappers."
    )


class DiscreteDecoder(ActionDecoder):
    """Chooses between two actions by the sign of one output, and among more by the largest."""

    def __init__(self, action_count: int, start: int) -> None:
        self.action_count = action_count
        self.start = start
        self.size = 1 if action_count == 2 else action_count

    def decode(self, outputs: Array) -> list[int]:
        if self.action_count == 2:
            is_second = outputs[:, 0] > 0
            actions = self.start + is_second
        else:
            actions = outputs.argmax(1)
            if self.start:
                actions += self.start
        return actions.tolist()  # type: ignore[no-any-return]


class _BoxDecoder(ActionDecoder):
    """Maps outputs from −1 to 1 onto the bounds. Without both bounds, the output is the action."""

    def __init__(self, space: spaces.Box) -> None:
        self._shape = space.shape
        self._dtype = space.dtype
        self._is_integer = space.dtype.kind != "f"
        self._low = space.low.astype(np.float64).ravel()
        self._high = space.high.astype(np.float64).ravel()
        self.size = len(self._low)

        # Mapping an unbounded component onto −1 to 1 leaves it as it is.
        is_bounded = (self._low > -math.inf) & (self._high < math.inf)
        self._start = np.where(is_bounded, self._low, -1.0)
        self._span = np.where(is_bounded, self._high - self._low, 2.0)

    def decode(self, outputs: Array) -> list[Array] | Array:
        values = self._start + (outputs + 1) / 2 * self._span
        values = np.minimum(np.maximum(values, self._low), self._high)
        if self._is_integer:
            values = np.rint(values)
        actions: Array = values.astype(self._dtype)

        if not self._shape:
            # A Box without axes wants arrays all the same, and not NumPy's scalars.
            return [np.asarray(action) for action in actions[:, 0]]
        return actions.reshape(len(actions), *self._shape)

    def idle_outputs(self) -> Array:
        # The outputs that map to an action of 0. If that is out of bounds, `decode` clips it.
        nonzero_span = np.where(self._span > 0, self._span, 1.0)
        outputs: Array = -2 * self._start / nonzero_span - 1
        return outputs


class _MultiBinaryDecoder(ActionDecoder):
    """Sets each bit by the sign of one output."""

    def __init__(self, space: spaces.MultiBinary) -> None:
        self._shape = space.shape
        self.size = math.prod(space.shape)

    def decode(self, outputs: Array) -> list[Array]:
        bits = (outputs > 0).astype(np.int8)
        return list(bits.reshape(-1, *self._shape))


class _TextDecoder(ActionDecoder):
    """Chooses each character by one output.

    Beyond the text's minimum length, an output's highest values mean no character.
    """

    def __init__(self, space: spaces.Text) -> None:
        self._characters = [*space.character_list, ""]
        self.size = space.max_length

        highest_codes = np.full(space.max_length, len(self._characters) - 1)
        highest_codes[: space.min_length] -= 1
        lowest_codes = np.zeros_like(highest_codes)
        self._codes = _BoxDecoder(spaces.Box(lowest_codes, highest_codes, dtype=np.int64))

    def decode(self, outputs: Array) -> list[str]:
        texts = []
        for codes in self._codes.decode(outputs):
            texts.append("".join(self._characters[code] for code in codes))
        return texts


class _CompositeDecoder(ActionDecoder):
    """Gives consecutive outputs to the decoders of several subspaces, and joins their actions."""

    def __init__(self, decoders: Sequence[ActionDecoder]) -> None:
        self._columns: list[tuple[ActionDecoder, slice]] = []
        self.size = 0
        for decoder in decoders:
            self._columns.append((decoder, slice(self.size, self.size + decoder.size)))
            self.size += decoder.size

    def decode(self, outputs: Array) -> list[object]:
        by_subspace = [decoder.decode(outputs[:, columns]) for decoder, columns in self._columns]
        by_row = zip(*by_subspace, strict=True)
        return [self._join(subactions) for subactions in by_row]

    def idle_outputs(self) -> Array:
        return np.concatenate([decoder.idle_outputs() for decoder, _ in self._columns])

    @abstractmethod
    def _join(self, subactions: tuple[Any, ...]) -> object:
        """Make one action from an action of each subspace."""


class _MultiDiscreteDecoder(_CompositeDecoder):
    def __init__(self, space: spaces.MultiDiscrete) -> None:
        self._space = space

        counts = space.nvec.ravel().tolist()
        starts = space.start.ravel().tolist()
        pairs = zip(counts, starts, strict=True)
        super().__init__([DiscreteDecoder(count, start) for count, start in pairs])

    def _join(self, subactions: tuple[int, ...]) -> Array:
        return np.array(subactions, self._space.dtype).reshape(self._space.shape)


class _TupleDecoder(_CompositeDecoder):
    # The type is quoted because not every version of Gymnasium can subscript it.
    def __init__(self, space: "spaces.Tuple[Any]") -> None:
        super().__init__([action_decoder(subspace) for subspace in space.spaces])

    def _join(self, subactions: tuple[object, ...]) -> tuple[object, ...]:
        return subactions


class _DictDecoder(_CompositeDecoder):
    def __init__(self, space: spaces.Dict) -> None:
        self._keys = list(space.keys())
        super().__init__([action_decoder(subspace) for subspace in space.values()])

    def _join(self, subactions: tuple[object, ...]) -> dict[str, object]:
        return dict(zip(self._keys, subactions, strict=True))


class _OneOfDecoder(_CompositeDecoder):
    """The first outputs choose a subspace. Those of the other subspaces are then ignored."""

    def __init__(self, space: "spaces.OneOf[Any]") -> None:
        chooser = DiscreteDecoder(len(space.spaces), start=0)
        alternatives = [action_decoder(subspace) for subspace in space.spaces]
        super().__init__([chooser, *alternatives])

    def _join(self, subactions: tuple[Any, ...]) -> tuple[np.int64, object]:
        chosen, *alternatives = subactions
        return np.int64(chosen), alternatives[chosen]
