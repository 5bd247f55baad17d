"""A layered network in plain NumPy, from its settings and its genome file. Python runs the rule."""

from types import SimpleNamespace

import numpy as np

from evoplastic.experiment.parts import controller_for, encoding_for

FUNCTIONS = {
    **{name: getattr(np, name) for name in ("abs", "sign", "sqrt", "exp", "log", "tanh", "clip")},
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
}


def agent(inputs, outputs, /, **settings):
    """A controller and its encoding."""
    controller = controller_for(None, {"name": "layered", **settings})[1]
    shape = {"inputs": [f"in{n}" for n in range(inputs)], "outputs": list("xyzuv"[:outputs])}
    return controller, encoding_for(controller, shape, {})[1]


class Side(np.ndarray):
    """`pre` or `post`: activities, which also have their neurons' genes as attributes."""


def side(values, genes, axis):
    array = np.expand_dims(values, axis).view(Side)
    vars(array).update({name: np.expand_dims(each, axis) for name, each in genes.items()})
    return array


class PlainNetwork:
    def __init__(self, controller, encoding, genome, random_weights=None):
        self.settings, self.names = controller, encoding.inputs
        self.genes = genes = encoding.to_json(genome)
        self.rule = controller.preset.formula if controller.preset else controller.rule
        self.fed = [self.names.index(name) for name in controller.inputs or self.names]
        self.activity = [np.zeros(size) for size in [*controller.hidden, len(encoding.outputs)]]
        self.layers, below = [], len(self.fed)
        for number, size in enumerate(map(len, self.activity)):
            own = genes.get(f"layer{number + 1}", {})
            loops = controller.recurrent and (number < len(controller.hidden) or number == 0)
            w = np.zeros((size, below + size * loops)) + own.get("weights", 0)
            w = w + (random_weights[number] if controller.birth == "random" else 0)
            state = {"w": w, "w_birth": w.copy()}
            self.layers.append(SimpleNamespace(genes=own, loops=loops, state=state, history=[]))
            below = size

    @property
    def weights(self):
        return [layer.state["w"] for layer in self.layers]

    def step(self, inputs):
        everything = np.concatenate([inputs, *self.activity, [1.0] * self.settings.biases])
        below, under = np.asarray(inputs, float)[self.fed], self.genes.get("inputs", {})
        under = {name: np.array(each)[self.fed] for name, each in under.get("rule", {}).items()}
        for number, layer in enumerate(self.layers):
            own = {name: np.array(each) for name, each in layer.genes.get("rule", {}).items()}
            if layer.loops:
                under = {n: np.append(g, own[n]) for n, g in under.items() if own[n].ndim == 1}
            if layer.history:
                self._learn(layer, own, under, inputs, everything)
            pre = np.append(below, self.activity[number]) if layer.loops else below
            total = (layer.state["w"] * pre).sum(axis=1) + layer.genes.get("biases", 0)
            kind = self.settings.output if layer is self.layers[-1] else "tanh"
            chosen = np.eye(len(total))[total.argmax()] if len(total) > 1 else 1.0 - 2 * (total < 0)
            below = {"tanh": np.tanh(total), "linear": total, "choice": chosen}[kind]
            self.activity[number], under = below, {n: g for n, g in own.items() if g.ndim == 1}
            layer.history.append((pre, below))
        return below

    def _learn(self, layer, own, under, inputs, everything):
        recent = layer.history[-self.settings.window :]
        pre, post = (np.mean(values, axis=0) for values in zip(*recent, strict=True))
        names = dict(zip(self.names, inputs, strict=True)) | self.genes.get("rule", {})
        names |= {name: gene[:, None] if gene.ndim == 1 else gene for name, gene in own.items()}
        names |= {"pre": side(pre, under, 0)}
        names |= {"post": side(post, {n: g for n, g in own.items() if g.ndim == 1}, 1)}
        if modulation := layer.genes.get("modulation", self.genes.get("modulation")):
            names["m"] = np.tanh(np.array(modulation) @ everything).reshape(-1, 1)
        shape = layer.state["w"].shape
        statements = [line.strip() for line in self.rule.strip().splitlines()]
        for statement in statements:
            layer.state.setdefault(statement.split()[0], np.zeros(shape))
        for statement in statements:
            exec(statement, FUNCTIONS | names, layer.state)
            layer.state = {name: np.zeros(shape) + np.asarray(v) for name, v in layer.state.items()}
        if limit := self.settings.clip:
            layer.state["w"] = np.clip(layer.state["w"], -limit, limit)
        if self.settings.normalise and layer.state["w"].any():
            layer.state["w"] /= abs(layer.state["w"]).max()
