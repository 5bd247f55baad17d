"""DEAP algorithms, selection and operators."""
