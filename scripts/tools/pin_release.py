"""Add what is new to tests/fixtures/pins.json, before a release. No pin is ever changed.

A pin is a result, name, flag or default that tests/test_pins.py then holds fixed.

Usage: python scripts/tools/pin_release.py

To correct a wrong result, delete its pin by hand first, and say so in the commit.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

# The measurements are in tests/, which is not installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import evoplastic
from evoplastic.evolution.loading import load_experiment
from tests import pins


def add_results(pinned: dict, kind: str, measure: Callable[[str], object]) -> None:
    """Measure the shipped `experiments` or `genomes` that have no pin yet."""
    for name in pins.pinnable(kind):
        if name not in pinned:
            pinned[name] = measure(name)


def add_names(pinned: dict) -> None:
    for name, parameters in pins.public_names().items():
        pinned_parameters = pinned.setdefault(name, [])
        for parameter in parameters:
            if parameter not in pinned_parameters:
                pinned_parameters.append(parameter)


def add_flags(pinned: dict) -> None:
    for command, flags in pins.command_flags().items():
        # The right-hand side wins, so a pinned default stays.
        pinned[command] = flags | pinned.get(command, {})


def add_settings(pinned: dict) -> None:
    catalogue = evoplastic.catalogue()
    for task in catalogue["tasks"]:
        for controller in catalogue["controllers"]:
            try:
                settings = pins.default_settings(task, controller)
            except evoplastic.UserError:
                continue  # The controller is not compatible with this task.

            pair = f"{task} {controller}"
            pinned[pair] = settings | pinned.get(pair, {})


def add_default_controllers(pinned: dict) -> None:
    for task in evoplastic.catalogue()["tasks"]:
        condition = load_experiment({"task": {"name": task}}).conditions[""]
        pinned.setdefault(task, condition.task.controller.name)


def main() -> None:
    stored = pins.stored()

    add_results(stored["experiments"], "experiments", pins.experiment_result)
    add_results(stored["genomes"], "genomes", pins.genome_result)
    add_names(stored["names"])
    add_flags(stored["flags"])
    add_settings(stored["settings"])
    add_default_controllers(stored["default_controllers"])

    pins.FILE.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    main()
