"""The interface between networks and tasks, and the networks that come with the package.

`network.py` defines the interface. `stepped.py` wraps any network for a user who steps it from
Python, and `batched.py` is the one way in which Python steps networks that are compiled.
"""
