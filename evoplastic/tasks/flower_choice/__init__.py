"""Real's choice between two flowers, as Montague, Dayan and Sejnowski (1993) model it."""

from evoplastic.tasks.flower_choice.task import FlowerChoice

TASK = FlowerChoice
