"""Blackjack as in Friedrich and Senn (2012)."""

from evoplastic.tasks.blackjack.task import Blackjack

TASK = Blackjack
