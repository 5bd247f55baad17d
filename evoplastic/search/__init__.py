"""The `Algorithm` protocol, the built-in algorithms, and the DEAP operators that they use."""
