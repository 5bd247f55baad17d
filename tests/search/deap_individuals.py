"""Individuals as a user of DEAP makes them."""

import numpy as np
from deap import base, creator

creator.create("Best", base.Fitness, weights=(1.0,))
creator.create("Listed", list, fitness=creator.Best)
creator.create("Arrayed", np.ndarray, fitness=creator.Best)

Listed = creator.Listed
Arrayed = creator.Arrayed


def scored(box, population):
    for one, fitness in zip(population, box.map(box.evaluate, population), strict=True):
        one.fitness.values = fitness
    return population
