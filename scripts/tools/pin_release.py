"""Add what is new to tests/fixtures/pins.json, before a release. No pin is ever changed.

To correct a wrong result, delete its pin by hand first, and say so in the commit.
"""

import contextlib
import itertools
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import evoplastic
from evoplastic.evolution.loading import load_experiment
from tests import pins


def main() -> None:
    """Measure all that has no pin yet."""
    stored, catalogue = pins.stored(), evoplastic.catalogue()
    results = {"experiments": pins.experiment_result, "genomes": pins.genome_result}
    for kind, measure in results.items():
        stored[kind] |= {n: measure(n) for n in pins.pinnable(kind) if n not in stored[kind]}
    for name, parameters in pins.public_names().items():
        known = stored["names"].setdefault(name, [])
        known += [each for each in parameters if each not in known]
    for command, flags in pins.command_flags().items():
        stored["flags"][command] = flags | stored["flags"].get(command, {})
    for task, controller in itertools.product(catalogue["tasks"], catalogue["controllers"]):
        with contextlib.suppress(evoplastic.UserError):  # It cannot live in that task.
            pair, settings = f"{task} {controller}", pins.default_settings(task, controller)
            stored["settings"][pair] = settings | stored["settings"].get(pair, {})
    for task in catalogue["tasks"]:
        condition = load_experiment({"task": {"name": task}}).conditions[""]
        stored["default_controllers"].setdefault(task, condition.task.controller.name)
    pins.FILE.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    main()
