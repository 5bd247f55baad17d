"""Random nested spaces, against Gymnasium's own `flatten` and `contains`."""

import numpy as np
import pytest
from gymnasium import spaces
from hypothesis import given, settings
from hypothesis import strategies as st

from evoplastic import UserError
from evoplastic.models.gym.actions import action_decoder
from evoplastic.models.gym.observations import ObservationFlattener

LEAVES = st.sampled_from(
    [
        spaces.Discrete(2),
        spaces.Discrete(4, start=-1),
        spaces.Box(-2, 3, (2, 2)),
        spaces.Box(0, 9, (), np.int64),
        spaces.Box(-np.inf, np.inf, (1,), np.float64),
        spaces.MultiBinary([2, 1]),
        spaces.MultiDiscrete([[2, 3]], start=[[1, 0]]),
        spaces.Text(3, min_length=1, charset="ab"),
        spaces.OneOf([spaces.Discrete(3), spaces.Box(0, 1, (2,))]),
    ]
)
SPACES = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, min_size=1, max_size=3).map(spaces.Tuple)
        | st.dictionaries(st.sampled_from("xyz"), inner, min_size=1).map(spaces.Dict)
    ),
    max_leaves=5,
)


@settings(max_examples=100)
@given(SPACES)
def test_observations_are_flattened_as_gymnasium_does_and_every_action_is_valid(space):
    space.seed(0)
    samples = [space.sample() for _ in range(3)]
    assert np.array_equal(
        ObservationFlattener(space, []).flatten(samples),
        [spaces.flatten(space, s) for s in samples],
    )
    decoder = action_decoder(space)
    outputs = np.random.default_rng(0).uniform(-1.5, 1.5, (20, decoder.size))
    assert all(map(space.contains, decoder.decode(outputs)))
    assert len({repr(action) for action in decoder.decode(outputs)}) > 1
    assert repr(decoder.decode(outputs)[7]) == repr(decoder.decode(outputs[7:8])[0])


def test_nested_actions_take_the_outputs_in_order():
    space = spaces.Dict(
        arm=spaces.Box(0, 10, (1,)), keys=spaces.Tuple([spaces.Discrete(3), spaces.Discrete(2)])
    )
    (action,) = action_decoder(space).decode(np.array([[0.5, 0.1, 0.9, 0.2, -1]]))
    assert (action["arm"].tolist(), action["keys"]) == ([7.5], (1, 0))


def test_fields_are_left_out_by_name():
    notes = spaces.Dict(text=spaces.Text(50), words=spaces.Sequence(spaces.Discrete(9)))
    space = spaces.Dict(notes=notes, place=spaces.Discrete(3))
    assert ObservationFlattener(space, ["notes"]).flatten([{"place": 1}]).tolist() == [[0, 1, 0]]
    assert ObservationFlattener(space, ["notes.words"]).size == 53
    with pytest.raises(UserError, match=r'task.leave_out = \["notes.words"\]'):
        ObservationFlattener(space, [])
    with pytest.raises(UserError, match="Did you mean 'notes'"):
        ObservationFlattener(space, ["note"])
