"""The three-dimensional flower field of Niv et al. (2002)."""

from evoplastic.tasks.bee_field.task import BeeField

TASK = BeeField
