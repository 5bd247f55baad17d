"""The search for a rule's form: genetic programming on islands, and the polishing of its results.

`networks/layered/discovery/` has the rules themselves, their variation and their interpreter.
"""
