import csv
import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

import evoplastic
from lab_package.rule import delta_rule

if marks := os.environ.get("LAB_IMPORTS"):
    Path(marks, str(os.getpid())).touch()


class ErrorView(evoplastic.View):
    colour: str = "black"

    def findings(self, tables):
        figure, steps = Figure(), tables["steps"]
        figure.subplots().plot(steps["step"], -steps["reward"], color=self.colour)
        summary = f"last error {-steps['reward'][-1]:.3f}, in {self.colour}"
        return evoplastic.Findings(figures={"errors": figure}, summary=summary)


class GainSettings(evoplastic.Settings):
    steps: int = Field(12, ge=1, le=1000)
    """Steps in a lifetime."""


class Gain(evoplastic.World):
    """Learn to multiply a signal by a gain that is drawn at birth."""

    inputs, outputs = ["signal", "error"], ["guess"]
    settings_type, view_type = GainSettings, ErrorView

    def reset(self, rng):
        self.rng, self.gain, self.signal, self.time = rng, rng.uniform(-1, 1), 1.0, 0
        return [self.signal, 0.0]

    def step(self, outputs):
        error = self.gain * self.signal - outputs[0]
        self.signal, self.time = self.rng.choice([-1.0, 1.0]), self.time + 1
        return [self.signal, error], -abs(error), self.time == self.settings.steps


class RateAndWeights(evoplastic.NetworkEncoding):
    """A learning rate, and a weight from each input to the one output."""

    spread: float = Field(0.2, gt=0, le=1)
    """Of the first genes and of each mutation."""

    def create(self, seeds):
        size = 1 + len(self.inputs)
        return np.array([np.random.default_rng(s).normal(0, self.spread, size) for s in seeds])

    def mutate(self, genomes, seeds, generation):
        genomes += self.create(seeds)

    def explain(self, genome):
        return f"A delta rule with a rate of {genome[0]:.3f}"

    def parts(self, genome):
        return {name: np.array([place]) for place, name in enumerate(["rate", *self.inputs])}


class DeltaNetwork(evoplastic.NetworkController):
    """One linear neuron. Its last input is the error of its previous output."""

    limit: float = Field(2.0, gt=0, le=100)
    """The largest weight."""

    def newborn(self, encoding, genome, seed):
        return {"rate": genome[0], "weights": genome[1:], "pre": 0 * genome[1:], "post": 0.0}

    def update(self, state, inputs):
        change = delta_rule(state["rate"], state["pre"][0], inputs[-1])
        state["weights"][0] = np.clip(state["weights"][0] + change, -self.limit, self.limit)
        state["pre"], state["post"] = inputs, np.clip(state["weights"] @ inputs, -1, 1)
        return [state["post"]]

    def observe(self, state):
        return evoplastic.Snapshot([state["post"]], [[*state["weights"], 0.0]])


class TruncationSettings(evoplastic.SearchSettings):
    survivors: int = Field(3, ge=1, le=1000)
    """How many of the best breed."""


class Truncation(evoplastic.Algorithm):
    """Mutate copies of the best few."""

    settings_type = TruncationSettings

    def start(self, genes, seed):
        self.rng, self.chosen = np.random.default_rng(seed), None

    def ask(self):
        seeds = self.rng.integers(2**63, size=self.settings.population, dtype=np.uint64)
        if self.chosen is None:
            return evoplastic.Offspring.without_parents(self.encoding.create(seeds))
        children = self.genomes[self.chosen]
        self.encoding.mutate(children, seeds, 1)
        return evoplastic.Offspring.mutants(children, self.chosen)

    def tell(self, asked, fitness):
        self.genomes = asked
        self.chosen = np.resize(np.argsort(-fitness)[: self.settings.survivors], len(asked))


class KeysAndValues(evoplastic.Reader):
    """One setting in each row of a spreadsheet."""

    delimiter: str = Field(",", min_length=1, max_length=1)

    def read(self, path):
        tables = {}
        for key, value in csv.reader(path.read_text().splitlines(), delimiter=self.delimiter):
            table, name = key.split(".")
            tables.setdefault(table, {})[name] = int(value) if value.isdigit() else value
        return tables


class DeltaPaper(evoplastic.Paper):
    """Lab 2026: evolution finds a positive learning rate."""

    runs: int = Field(4, ge=1, le=100)
    steps: int = 12
    quick, extendable = {"runs": 2}, ("runs",)

    def claims(self, context):
        experiment = {
            "runs": self.runs,
            "task": {"name": Gain, "steps": self.steps},
            "controller": {"name": DeltaNetwork},
            "genome": {"name": RateAndWeights},
            "search": {"algorithm": Truncation, "population": 12, "generations": 6},
        }
        rates = [run.champion.genes[0] for run in context.evolve("gain", experiment)]
        rate = evoplastic.Estimate(float(np.mean(rates)), len(rates))
        return [evoplastic.Claim("rate", "It is positive", "Mean above 0", rate, rate.value > 0)]
