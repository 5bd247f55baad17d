"""The kernels against plain NumPy, and the two SIMD layouts against each other."""

import functools
import random

import numpy as np
import pytest

import evoplastic
from evoplastic.agents.divergence import Diverged
from evoplastic.networks.layered.presets import NEURONS, RULES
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
        plain = PlainNetwork(controller, encoding, genome, controller.weights(state), seeds[lane])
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
    rule["sharing"] = rng.choice(SHARINGS)
    own = {"sharing": rng.choice(["network", "synapse"])}
    rule["genes"] = {"a": 0.5, "b": {"start": 1.0, **own}, "c": {"sharing": "neuron"}}
    for _ in range(4):
        inputs, shape = random_shape(rng)
        check(*agent(inputs, rng.randint(1, 5), **rule, **shape), seed)


SHARINGS = ["network", "layer", "neuron", "synapse"]
SMOOTH_FORMS = [form for form in FORMS if not form.startswith(("sign", "where", "({} <="))]
REDUCTIONS = ["layer_sum", "layer_mean", "layer_max", "layer_cumsum"]


def random_expression(rng, names, depth):
    if depth == 0:
        return rng.choice(names)
    operands = [random_expression(rng, names, depth - 1) for _ in range(3)]
    return rng.choice(SMOOTH_FORMS).format(*operands)


def random_neuron(rng, more_names=()):
    names = ["drive", "v", "activity", "in0", "g", "uniform()", "normal()", "0.3", *more_names]
    reduced = f"{rng.choice(REDUCTIONS)}({random_expression(rng, names, 1)})"
    names += [f"tanh({reduced})", "0.1 * layer_rank(uniform())"]

    return (
        f"v = 0.5 * v + tanh(drive + g * {random_expression(rng, names, 2)})\n"
        f"activity = tanh(v + 0.3 * {random_expression(rng, names, 2)})"
    )


def random_rule(rng, of_sources=(), of_targets=()):
    """A rule with state of the sources, of the neurons, of the synapses and of the whole layer."""
    anywhere = ["in0", "a", "0.3", "critic.value", "critic.next_value"]
    sources = ["pre", *of_sources]
    targets = ["post", "post.drive", "post.next_drive", "post.activity", "post.v", *of_targets]

    def reduced(names, must_have):
        argument = f"{must_have} + {random_expression(rng, names + anywhere, 1)}"
        return f"tanh({rng.choice(REDUCTIONS)}({argument}))"

    sources.append(reduced(sources, "pre"))
    targets.append(reduced(targets, "post"))
    synapses = [*sources, *targets, *anywhere, "w", "m", "uniform()", "normal()", "x", "y", "e"]
    synapses += [reduced(["post", "pre"], "w"), "0.1 * layer_rank(w + normal())"]

    statements = [
        f"x = 0.5 * x + tanh(n + {random_expression(rng, sources + anywhere, 2)})",
        f"y = 0.5 * y + tanh(n + {random_expression(rng, targets + anywhere, 2)})",
        f"e = 0.5 * e + tanh(a * {random_expression(rng, synapses, 2)})",
        f"w += 0.1 * tanh(e + x * y + {random_expression(rng, synapses, 2)})",
        f"n = 0.5 * n + tanh({random_expression(rng, anywhere, 1)})",
    ]
    rng.shuffle(statements)
    return "\n".join(statements)


def random_own_settings(rng):
    choices = {
        "birth": ["evolved", "shared", "random"],
        "sharing": SHARINGS,
        "modulation": SHARINGS[:3],
        "window": [2],
        "clip": [0.4],
        "normalise": [True],
    }
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.3}


def random_network(rng):
    hidden = [rng.choice([1, 3, 6, 17]) for _ in range(rng.randint(0, 2))]
    output = rng.choice(["tanh", "linear", "choice", "softmax"])
    settings = {"hidden": hidden, "output": output, "genes": {"a": 0.5, "g": 0.7}}
    settings["inputs"] = rng.choice([None, ["in1*", "in0"]])

    for number in range(1, len(hidden) + 2):
        is_output = number > len(hidden)
        of_sources = ["pre.v", "pre.drive"] if number > 1 else []
        of_targets = ["post.probability"] if is_output and output == "softmax" else []

        layer = random_own_settings(rng)
        layer["biases"] = rng.random() < 0.5
        layer["neuron"] = random_neuron(rng, ["critic.next_value"] if is_output else [])
        layer["rule"] = random_rule(rng, of_sources, of_targets)
        if not is_output and rng.random() < 0.4:
            layer["rule"] = "none"

        if rng.random() < 0.4:
            layer["recurrent"] = {"rule": random_rule(rng, ["pre.v"]), **random_own_settings(rng)}
        else:
            layer["recurrent"] = rng.random() < 0.4
        settings[f"layer{number}"] = layer

    critic_rule = "w += 0.1 * a * pre * (in0 + 0.9 * critic.next_value - post.drive)"
    settings["critic"] = {"rule": critic_rule, "birth": "evolved", **random_own_settings(rng)}
    settings["critic"]["inputs"] = rng.choice([None, ["in?"]])
    return settings


@pytest.mark.filterwarnings("ignore:controller.critic")
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 16))]
)
def test_random_neurons_layers_and_critics_agree_with_numpy_in_both_layouts(seed):
    rng = random.Random(seed)
    check(*agent(rng.randint(2, 20), rng.randint(1, 5), **random_network(rng)), seed)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "rule"), list(enumerate(RULES)))
def test_the_preset_rules_agree_with_numpy(number, rule):
    inputs = ["bias", "reward", "a", "b"]
    settings = {"hidden": [5], "layer1": {"rule": "hebb"}, "output": "softmax"}
    for sharing in SHARINGS[1 + number % 2 :: 2]:
        check(*agent(inputs, 3, rule=rule, sharing=sharing, **settings), 1)


@pytest.mark.slow
@pytest.mark.parametrize("neuron", NEURONS)
def test_the_preset_neurons_agree_with_numpy(neuron):
    check(*agent(4, 3, neuron=neuron, hidden=[35], recurrent=True, rule="hebb"), 1)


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
