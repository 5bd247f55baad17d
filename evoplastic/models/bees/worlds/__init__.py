"""The tasks with blue and yellow flowers.

All share the rules of `nectar.py`. Bees steer by sight in `field.py` and `robot.py`, whose kernels
are in `flight.py` and `arena.py`, and which have `foraging.py` and `foragers.py` in common. In
`flower_choice.py` an agent only picks a colour, as `patch.py` lays down.

Networks meet the same rules through `network_foraging.py` and `network_flowers.py`.
"""
