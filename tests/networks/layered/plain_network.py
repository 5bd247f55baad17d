"""A layered network in plain NumPy, from its settings and its genome file.

Python itself runs the formulas, in float64, with every value spread out to [post, pre].
"""

import ast
import fnmatch
import re
import zlib
from types import SimpleNamespace

import numpy as np

from evoplastic.experiment.parts import controller_for, encoding_for
from evoplastic.networks.layered.presets import NEURONS, RULES
from evoplastic.numerics.streams import child_seed

FUNCTIONS = {
    **{name: getattr(np, name) for name in ("abs", "sign", "sqrt", "exp", "log", "tanh", "clip")},
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
}
CRITIC_DEFAULTS = {"rule": "td", "birth": "zero", "window": 1}


def agent(inputs, outputs, /, **settings):
    """A controller and its encoding. The inputs are a count, or their names."""
    controller = controller_for(None, {"name": "layered", **settings})[1]
    if isinstance(inputs, int):
        inputs = [f"in{number}" for number in range(inputs)]
    shape = {"inputs": inputs, "outputs": list("xyzuv"[:outputs])}
    return controller, encoding_for(controller, shape, {})[1]


def mix(word):
    word = (word ^ (word >> 16)) * 0x85EBCA6B % 2**32
    word = (word ^ (word >> 13)) * 0xC2B2AE35 % 2**32
    return word ^ (word >> 16)


def draw(kind, seed, step, call, shape):
    """The noise of one call, by the same hash in Python's whole numbers."""
    with np.errstate(over="ignore"):
        key = int(child_seed(seed, 2**64 - 2))  # The stream −2.
    start = mix(mix((key + step) % 2**32) ^ zlib.crc32(call.encode()))
    scramble = mix(((key >> 32) + start) % 2**32)

    numbers = np.arange(np.prod(shape), dtype=np.uint64).reshape(shape)
    words = mix(mix((start + numbers) % 2**32) ^ scramble)
    uniform = (words >> 9) / 2**23
    if kind == "uniform":
        return uniform

    turn = (mix(words ^ (2**32 - 1)) >> 9) / 2**23
    return np.sqrt(-2 * np.log(1 - uniform)) * np.cos(2 * np.pi * (turn - 0.5))


class Side(np.ndarray):
    """`pre` or `post`: activities, which have their neurons' genes and values as attributes."""


def side(values, attributes, axis):
    array = np.expand_dims(values, axis).view(Side)
    vars(array).update({name: np.expand_dims(each, axis) for name, each in attributes.items()})
    return array


def reduce(function, values, axis, shape):
    values = np.zeros(shape) + np.asarray(values)
    if function == "layer_rank":
        return np.argsort(np.argsort(-values, axis, kind="stable"), axis).astype(float)
    if function == "layer_cumsum":
        return values.cumsum(axis)
    return getattr(values, function.removeprefix("layer_"))(axis, keepdims=True)


class Rewriter(ast.NodeTransformer):
    """Numbers a formula's noises, gives each reduction its axis, and makes comparisons floats."""

    def __init__(self):
        self.noises = 0

    def visit_Call(self, node):
        name = node.func.id
        if name in ("uniform", "normal"):
            self.noises += 1
            return ast.parse(f"_draw({name!r}, {self.noises - 1})", mode="eval").body

        # Good enough for the tests' formulas, in which `pre` is reduced only on its own.
        words = set(re.findall(r"(?<![.\w])\w+", ast.unparse(node)))
        axis = int("pre" in words and not words & {"post", "w"})

        self.generic_visit(node)
        if name.startswith("layer_"):
            arguments = [ast.Constant(name), *node.args, ast.Constant(axis)]
            return ast.Call(ast.Name("_reduce"), arguments, [])
        return node

    def visit_Compare(self, node):
        return ast.BinOp(self.generic_visit(node), ast.Mult(), ast.Constant(1.0))


def run_formula(text, names, state, shape, noise):
    """Return the state after a formula. Whatever it assigns is state, and zero at birth."""
    lines = [line.strip() for line in text.strip().splitlines()]
    statements = Rewriter().visit(ast.parse("\n".join(lines))).body
    helpers = {
        "_draw": lambda kind, number: noise(kind, number, shape),
        "_reduce": lambda function, values, axis: reduce(function, values, axis, shape),
    }

    sources = [ast.unparse(statement) for statement in statements]
    state = {source.split()[0]: 0.0 for source in sources} | state
    for source in sources:
        state = {name: np.zeros(shape) + np.asarray(value) for name, value in state.items()}
        exec(source, FUNCTIONS | names | helpers, state)
    return {name: np.zeros(shape) + np.asarray(value) for name, value in state.items()}


def formula_text(text, presets):
    return presets[text].formula if text in presets else text


def arrays(table):
    return {name: np.array(values) for name, values in table.items()}


def per_neuron(genes):
    return {name: values for name, values in genes.items() if values.ndim == 1}


class PlainInputs:
    """Some of the inputs, which send as a layer does."""

    def __init__(self, names, patterns, genes):
        units = [names.index(name) for each in patterns for name in fnmatch.filter(names, each)]
        self.units = list(dict.fromkeys(units))
        self.size = len(self.units)
        self.genes = {name: values[self.units] for name, values in genes.items()}
        self.values = {}


class PlainSynapses:
    def __init__(self, name, settings, genome, sources, size):
        self.name = name
        self.settings = settings
        self.genome = genome
        self.genes = arrays(genome.get("rule", {}))
        self.sources = sources
        self.rule = formula_text(settings["rule"], RULES)
        self.history = []

        w = np.zeros((size, sum(source.size for source in sources))) + genome.get("weights", 0)
        self.state = {"w": w, "w_birth": w.copy()}

    @property
    def is_fixed(self):
        return not self.rule and not self.settings.get("normalise")

    def limit(self):
        if limit := self.settings.get("clip"):
            self.state["w"] = np.clip(self.state["w"], -limit, limit)
        if self.settings.get("normalise") and self.state["w"].any():
            self.state["w"] /= abs(self.state["w"]).max()


class PlainLayer:
    def __init__(self, name, size, settings, genome, below, output):
        self.name = name
        self.size = size
        self.output = output
        self.biases = np.array(genome.get("biases", 0.0))
        self.genes = arrays(genome.get("rule", {}))

        default = "linear" if output else "tanh"
        self.neuron = formula_text(settings.get("neuron", default), NEURONS)
        self.signals = np.zeros(size)
        targets = re.findall(r"^\s*(\w+)", self.neuron, re.MULTILINE)
        self.values = {name: np.zeros(size) for name in ["drive", *targets]}
        self.extra = {}

        recurrent = settings.get("recurrent", False)
        sources = [below, self] if recurrent is True else [below]
        self.synapses = [PlainSynapses(name, settings, genome, sources, size)]
        if isinstance(recurrent, dict):
            own = (f"{name}.recurrent", settings | recurrent, genome.get("recurrent", {}))
            self.synapses.append(PlainSynapses(*own, [self], size))


class PlainNetwork:
    def __init__(self, controller, encoding, genome, weights_at_birth=None, seed=0):
        self.names = encoding.inputs
        self.genome = encoding.to_json(genome)
        self.seed = seed
        self.steps = 0

        table = controller.table()
        self.has_biases = table["biases"]
        input_genes = arrays(self.genome.get("inputs", {}).get("rule", {}))
        sources = [PlainInputs(self.names, table.get("inputs", self.names), input_genes)]

        sizes = [*table["hidden"], len(encoding.outputs)]
        for number, size in enumerate(sizes, start=1):
            name = f"layer{number}"
            output = table["output"] if number == len(sizes) else None

            settings = dict(table)
            if output:
                settings.pop("neuron", None)
                settings["recurrent"] = number == 1 and table["recurrent"]
            settings |= table.get(name, {})
            own_genome = self.genome.get(name, {})
            sources.append(PlainLayer(name, size, settings, own_genome, sources[-1], output))

        self.layers = sources[1:]
        self.all_layers = list(self.layers)
        if "critic" in table or "critic" in self.genome:
            settings = CRITIC_DEFAULTS | table.get("critic", {})
            below = sources[-2]
            if "inputs" in settings:
                below = PlainInputs(self.names, settings["inputs"], input_genes)
            own_genome = self.genome.get("critic", {})
            self.all_layers.append(PlainLayer("critic", 1, settings, own_genome, below, "linear"))

        self.synapses = [synapses for layer in self.all_layers for synapses in layer.synapses]
        for index, synapses in enumerate(self.synapses):
            if synapses.settings["birth"] == "random":
                w = weights_at_birth[index].astype(float)
                synapses.state = {"w": w, "w_birth": w.copy()}

    @property
    def weights(self):
        return [synapses.state["w"] for synapses in self.synapses]

    def step(self, inputs):
        self.inputs = np.asarray(inputs, float)
        self.shared = dict(zip(self.names, self.inputs, strict=True)) | self.genome.get("rule", {})
        signals = [layer.signals for layer in self.layers]
        self.everything = np.concatenate([self.inputs, *signals, [1.0] * self.has_biases])

        for synapses in self.synapses:
            if self.steps and synapses.is_fixed:
                synapses.limit()
        self._look_ahead()

        for layer in self.all_layers:
            for synapses in layer.synapses:
                if self.steps:
                    self._learn(layer, synapses)
            self._advance(layer)

        self.steps += 1
        return self.layers[-1].signals

    def _sent(self, synapses, newer):
        sent = []
        for source in synapses.sources:
            if isinstance(source, PlainInputs):
                sent.append(self.inputs[source.units])
            else:
                sent.append(newer.get(source, source.signals))
        return np.concatenate(sent)

    def _drive(self, layer, newer):
        products = [each.state["w"] * self._sent(each, newer) for each in layer.synapses]
        return np.hstack(products).sum(axis=1) + layer.biases

    def _look_ahead(self):
        newer = {}
        for layer in self.all_layers:
            layer.extra["next_drive"] = self._drive(layer, newer)
            if layer.output is None:
                newer[layer] = self._neuron(layer, layer.extra["next_drive"])["activity"]

        critic = self.all_layers[-1]
        value = critic.values["drive"][0]
        self.shared["critic"] = SimpleNamespace(
            value=value, next_value=critic.extra["next_drive"][0]
        )

    def _noise(self, label):
        def noise(kind, number, shape):
            return draw(kind, self.seed, self.steps, f"{label} {number}", shape)

        return noise

    def _neuron(self, layer, drive):
        names = self.shared | layer.genes | {"drive": drive}
        noise = self._noise(f"{layer.name} neuron")
        return run_formula(layer.neuron, names, layer.values | {"drive": drive}, drive.shape, noise)

    def _advance(self, layer):
        # What the next step's rule will read as `pre` and `pre.NAME`.
        received = []
        for synapses in layer.synapses:
            first, *others = [source.values for source in synapses.sources]
            common = [name for name in first if all(name in other for other in others)]
            values = {
                name: np.concatenate([source.values[name] for source in synapses.sources])
                for name in common
            }
            received.append((self._sent(synapses, {}), values))

        layer.values = self._neuron(layer, self._drive(layer, {}))
        layer.signals = self._output(layer, layer.values["activity"])

        for synapses, (pre, values) in zip(layer.synapses, received, strict=True):
            synapses.history.append((pre, layer.signals))
            synapses.pre_values = values

    def _output(self, layer, activity):
        if layer.output == "tanh":
            return np.tanh(activity)
        if layer.output == "choice" and layer.size == 1:
            return 1.0 - 2 * (activity < 0)
        if layer.output == "choice":
            return np.eye(layer.size)[activity.argmax()]
        if layer.output != "softmax":
            return activity

        uniform = draw("uniform", self.seed, self.steps, "softmax", (1,))
        if layer.size == 1:
            layer.extra["probability"] = FUNCTIONS["sigmoid"](activity)
            return 2.0 * (uniform < layer.extra["probability"]) - 1

        probability = layer.extra["probability"] = np.exp(activity) / np.exp(activity).sum()
        return np.eye(layer.size)[(probability.cumsum() <= uniform).sum()]

    def _learn(self, layer, synapses):
        recent = synapses.history[-synapses.settings["window"] :]
        pre, post = (np.mean(values, axis=0) for values in zip(*recent, strict=True))

        genes = synapses.genes
        senders = [genes if source is layer else source.genes for source in synapses.sources]
        pre_genes = {}
        for name in per_neuron(genes):
            if all(name in per_neuron(sender) for sender in senders):
                pre_genes[name] = np.concatenate([sender[name] for sender in senders])

        names = (
            self.shared | genes | {name: gene[:, None] for name, gene in per_neuron(genes).items()}
        )
        names["pre"] = side(pre, synapses.pre_values | pre_genes, 0)
        names["post"] = side(post, layer.values | layer.extra | per_neuron(genes), 1)
        if modulation := synapses.genome.get("modulation", self.genome.get("modulation")):
            names["m"] = np.tanh(np.array(modulation) @ self.everything).reshape(-1, 1)

        shape = synapses.state["w"].shape
        noise = self._noise(f"{synapses.name} rule")
        synapses.state = run_formula(synapses.rule, names, synapses.state, shape, noise)
        synapses.limit()
