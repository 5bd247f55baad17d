"""A simulation of the robot experiment of Niv et al. (2002), section 3.5."""

from evoplastic.tasks.bee_robot.task import BeeRobot

TASK = BeeRobot
