"""The kernels against plain NumPy, and the two SIMD layouts against each other."""

import functools
import random

import numpy as np
import pytest

import evoplastic
from evoplastic.agents.divergence import Diverged
from evoplastic.networks.layered.architecture import PRESETS
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES
from tests.networks.layered.plain_network import PlainNetwork, agent

STEPS, LIFETIMES = 7, 3
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} * {})", "({} / (2 + {} ** 2))", "(-{})"),
    *("abs({})", "sign({} + 0.01)", "sqrt(1 + abs({}))", "exp(tanh({}))", "log(1 + {} ** 2)"),
    *("sigmoid({})", "min({}, {})", "max({}, {})", "clip({}, -0.3, 0.4)"),
    *("where({} > 0.013, {}, {})", "({} <= 0.27) * {}"),
]


def random_formula(rng):
    names = ["pre", "post", "w", "w_birth", "m", "in0", "a", "b", "pre.c", "c", "e", "f", "0.3"]

    def expression(depth):
        form = rng.choice(FORMS if depth else ["{}"])
        return form.format(*(expression(depth - 1) if depth else rng.choice(names) for _ in "123"))

    return (
        f"e = 0.5 * e + 0.2 * tanh(a * {expression(2)})\n"
        f"w {rng.choice(['+=', '-=', '= 0.9 * w +'])} 0.1 * tanh(e + f + b * {expression(3)})\n"
        f"f = 0.1 * pre.c * tanh({expression(2)})"
    )


def random_shape(rng):
    inputs = rng.randint(1, 20)
    return inputs, {
        "hidden": [rng.choice([1, 3, 16, 17, 35]) for _ in range(rng.randint(0, 2))],
        "inputs": rng.choice([None, [f"in{n}" for n in range(inputs)][::-2]]),
        "birth": rng.choice(["evolved", "shared", "random"]),
        "output": rng.choice(["tanh", "linear", "choice"]),
        "modulation": rng.choice([None, "network", "layer", "neuron"]),
        "window": rng.choice([1, 1, 3]),
        **{key: rng.random() < 0.5 for key in ("recurrent", "biases")},
    }


@functools.cache
def driver(lanes):
    new_block, update, _ = lanes

    def run(batch, members, senses, outputs):
        block = new_block(batch, members)
        for step in range(len(senses)):
            update(block, senses[step])
            for output in range(outputs.shape[1]):
                for lane in range(LANES):
                    outputs[step, output, lane] = block.outputs[output, lane]
        return block

    return kernel(run)


def check(controller, encoding, seed):
    rng, seeds = np.random.default_rng(seed), evoplastic.Seeds.derive(LIFETIMES, seed).agent
    genomes = encoding.create(seeds)
    genomes += rng.normal(0, 0.2, genomes.shape).astype(np.float32)
    senses = rng.uniform(-1, 1, (STEPS, len(encoding.inputs), LANES)).astype(np.float32)
    run = driver(controller.lane_kernel(encoding))
    across, alone = np.zeros((2, STEPS, len(encoding.outputs), LANES), np.float32)
    run(
        controller.batch(encoding, genomes, seeds, wide=False), np.arange(LIFETIMES), senses, across
    )
    for lane, genome in enumerate(genomes):
        state = controller.newborn(encoding, genome, seeds[lane])
        plain = PlainNetwork(controller, encoding, genome, controller.weights(state))
        expected = [plain.step(inputs) for inputs in senses[:, :, lane].astype(float)]
        own = np.ascontiguousarray(np.roll(senses, -lane, axis=2))
        wide = controller.batch(encoding, genomes, seeds, wide=True)
        state.block = run(wide, np.array([lane]), own, alone)
        assert alone[..., 0].tobytes() == across[..., lane].tobytes()
        np.testing.assert_allclose(alone[..., 0], expected, atol=3e-4, rtol=3e-4)
        for ours, theirs in zip(controller.weights(state), plain.weights, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=3e-4, rtol=3e-4)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 10))]
)
def test_random_formulas_and_shapes_agree_with_numpy_in_both_layouts(seed):
    rng = random.Random(seed)
    rule = {
        "rule": random_formula(rng),
        "clip": rng.choice([None, 0.4]),
        "normalise": seed % 3 == 1,
    }
    rule["sharing"] = rng.choice(["network", "layer", "neuron", "synapse"])
    own = {"sharing": rng.choice(["network", "synapse"])}
    rule["genes"] = {"a": 0.5, "b": {"start": 1.0, **own}, "c": {"sharing": "neuron"}}
    for _ in range(12):
        inputs, shape = random_shape(rng)
        check(*agent(inputs, rng.randint(1, 5), **rule, **shape), seed)


@pytest.mark.slow
@pytest.mark.parametrize("rule", PRESETS)
def test_the_presets_agree_with_numpy(rule):
    for sharing in ("network", "layer", "neuron", "synapse"):
        check(*agent(4, 3, rule=rule, sharing=sharing, hidden=[5]), 1)


def stepped(inputs, outputs, /, genes=None, seed=0, **settings):
    controller, encoding = agent(inputs, outputs, **settings)
    genome = encoding.from_json(genes) if genes else encoding.create(np.ones(1, np.uint64))[0]
    return controller.stepped(encoding, genome, seed)


REWARDED = {"rule": "w += in1 * pre * post", "inputs": ["in0"], "birth": "shared"}


def test_the_rule_sees_the_step_before_and_the_newest_reward():
    network = stepped(2, 1, {"layer1": {"weights": 0.5}}, output="linear", **REWARDED)
    assert network.step([2, 100]).tolist() == [1.0]
    assert network.step([3, 0.25]).tolist() == [3 * (0.5 + 0.25 * 2 * 1)]
    assert network.weights[0].tolist() == [[1.0]]


def test_a_choice_is_the_first_of_the_largest_or_a_sign():
    assert stepped(2, 3, output="choice", **REWARDED).step([0, 0]).tolist() == [1, 0, 0]
    single = stepped(2, 1, {"layer1": {"weights": 0.1}}, output="choice", **REWARDED)
    assert [single.step([x, 0])[0] for x in (1, -1)] == [1, -1]


def test_random_weights_are_uniform_and_follow_the_seed():
    settings = REWARDED | {"birth": "random", "birth_range": 0.3, "hidden": [100, 100]}
    first, again, other = (stepped(2, 1, seed=seed, **settings).weights[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.03
    assert np.quantile(first, [0, 0.25, 0.5, 1]) == pytest.approx([-0.3, -0.15, 0, 0.3], abs=0.01)


def test_weights_that_blow_up_fail_even_behind_a_silent_input():
    network = stepped(2, 1, {"layer1": {"weights": 1.0}}, **REWARDED)
    network.step([3e38, 0])
    with pytest.raises(Diverged):
        network.step([0, 3e38])


@pytest.mark.slow
def test_no_function_or_clip_hides_a_nan_and_decay_leaves_no_denormal():
    hiding = "tanh(exp(sigmoid(sign(clip(min(max(log(in0), 1), 2), 0, 1)))))"
    rule = {"rule": f"w = 0.5 * w + in1 * {hiding}", "clip": 1.0, "birth": "shared"}
    network = stepped(2, 1, {"layer1": {"weights": 1.0}}, **rule)
    for _ in range(140):
        network.step([1, 0])
        assert not 0 < abs(network.weights[0]).max() < 1e-19
    with pytest.raises(Diverged):
        network.step([-1, 1])
