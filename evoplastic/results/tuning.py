"""Write an experiment file that tunes the constants in a layered genome's formulas."""

from typing import Any

import tomli_w

from evoplastic.common.errors import UserError
from evoplastic.networks.layered.architecture import Architecture
from evoplastic.networks.layered.rewriting import constants_as_genes
from evoplastic.results.formulas import layered_blueprint
from evoplastic.results.genome import Genome
from evoplastic.results.transfer import PORTS

_HEADING = """\
# The constants of the formulas are now genes. Evolution starts from the values in `start_from`,
# which make the genome that was exported. Without it, it starts from `controller.genes`.

"""

# What describes the run that the genome came from, and not the new one.
_DROPPED_KEYS = ("code", "earlier_code", "halving", "runs", "start_from")

# For a discovered rule, whose own search cannot tune a written one.
_SEARCH = {"algorithm": "openai-es", "population": 32, "lifetimes": 64, "generations": 100}
_STEP_SHARE = 0.1  # Of the smallest constant, so that the first steps wreck none of them.
_SMALLEST_STEP = 0.001
_LARGEST_STEP = 0.1


def tuning_experiment(genome: Genome) -> str:
    """Return the text of an experiment file that starts from this very genome."""
    blueprint = layered_blueprint(genome, "An experiment file")
    controller, constants = constants_as_genes(genome.experiment["controller"], blueprint)
    if not constants and not blueprint.size:
        raise UserError("This network has no constants and no genes, so there is nothing to tune.")

    # This refuses more genes than a network may declare.
    Architecture.parse({"genes": controller["genes"]}, "controller")

    genes = genome.stored_genes()
    if constants:
        genes["rule"] = genes.get("rule", {}) | constants

    table = {key: value for key, value in genome.experiment.items() if key not in _DROPPED_KEYS}
    table["name"] = f"{table.get('name', 'rule')}-tuned"
    table["description"] = "Tune the constants of a rule"
    table["controller"] = controller
    table["start_from"] = [genes]

    # The task dictates these, and so may be changed in the file.
    table["genome"] = {key: value for key, value in table["genome"].items() if key not in PORTS}

    if not table.get("search"):
        table["search"] = _search_for(constants)
    return _HEADING + tomli_w.dumps(table, multiline_strings=True)


def _search_for(constants: dict[str, float]) -> dict[str, Any]:
    smallest = min((abs(value) for value in constants.values() if value), default=1.0)
    step = min(max(_STEP_SHARE * smallest, _SMALLEST_STEP), _LARGEST_STEP)
    step = float(f"{step:.1g}")
    return _SEARCH | {"sigma": step, "learning_rate": step / 2}
