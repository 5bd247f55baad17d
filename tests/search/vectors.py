"""Tasks on plain vectors of genes, whose optima and noise are known."""

from typing import Literal

import cmaes
import numpy as np

import evoplastic


class Vector(evoplastic.Encoding):
    length: int = 5
    start: float = 1.0
    dtype: Literal["float32", "float64", "int64"] = "float64"
    bound: float = 1e9

    def create(self, seeds):
        return np.full((len(seeds), self.length), self.start, self.dtype)

    def mutate(self, genomes, seeds, generation):
        for genome, seed in zip(genomes, seeds, strict=True):
            genome += np.random.default_rng(seed).normal(0, 0.1, self.length)

    def repair(self, genomes):
        np.clip(genomes, -self.bound, self.bound, out=genomes)


class Point(evoplastic.Controller):
    encoding = Vector


class LandscapeSettings(evoplastic.Settings):
    shape: Literal["sphere", "rosenbrock", "flat"] = "sphere"
    world_noise: float = 0.0
    agent_noise: float = 0.0


def noise(seeds):
    """Nearly normal, with a mean of 0 and a standard deviation of 1: a sum of eight bytes."""
    return (seeds.copy().view(np.uint8).reshape(-1, 8).sum(axis=1) - 1020.0) / 209.02


def height(shape, points):
    if shape == "rosenbrock":
        terms = 100 * (points[:, 1:] - points[:, :-1] ** 2) ** 2 + (1 - points[:, :-1]) ** 2
    else:
        terms = points * points * (shape == "sphere")
    return -np.cumsum(terms, axis=1, dtype=float)[:, -1]


class Landscape(evoplastic.Task):
    controllers, settings_type, compiled = (Point,), LandscapeSettings, True

    def evaluate(self, genomes, seeds):
        settings = self.settings
        luck = settings.world_noise * noise(seeds.world) + settings.agent_noise * noise(seeds.agent)
        return height(settings.shape, genomes) + luck


class LibraryCma(evoplastic.Algorithm):
    def start(self, genes, seed):
        self.cma = cmaes.CMA(genes, 0.3, seed=seed, population_size=self.settings.population)

    def ask(self):
        return [self.cma.ask() for _ in range(self.settings.population)]

    def tell(self, asked, fitness):
        self.cma.tell(list(zip(asked, -fitness, strict=True)))


def experiment(task=None, genome=None, **search):
    return {
        "task": {"name": "tests.search.vectors:Landscape", **(task or {})},
        "genome": genome or {},
        "search": {"population": 20, "generations": 30} | search,
        "test": {"lifetimes": 4},
    }


def evolve(folder, *tables, overrides=None, callbacks=(), workers=1, **search):
    source = experiment(*tables, **search)
    return evoplastic.run(
        source, folder, overrides=overrides, callbacks=callbacks, workers=workers
    )[0]


def counted(monkeypatch):
    """A list that gets the genomes and seeds of every call of the task."""
    calls, evaluate = [], Landscape.evaluate
    monkeypatch.setattr(Landscape, "evaluate", lambda t, *a: calls.append(a) or evaluate(t, *a))
    return calls
