"""What a layered genome's formulas are, for those who read and export them."""

from evoplastic.common.errors import UserError
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.encoding import LayeredEncoding
from evoplastic.results.genome import Genome, built_in_encoding
from evoplastic.settings.overrides import get_setting


def layered_blueprint(genome: Genome, purpose: str) -> Blueprint:
    """Return a genome's blueprint, or say that a `purpose` needs a layered network."""
    encoding = built_in_encoding(genome.experiment)
    if not isinstance(encoding, LayeredEncoding):
        kind = get_setting(genome.experiment, "genome.name")
        raise UserError(f"{purpose} needs a layered network, and this is a {kind!r} genome.")
    return encoding.blueprint


def differing_rules(first: Genome, second: Genome) -> list[str] | None:
    """Return the `controller.rule` of two genomes, if both have one and the two differ."""
    rules = [get_setting(genome.experiment, "controller.rule") for genome in (first, second)]
    texts = [rule.strip() for rule in rules if isinstance(rule, str)]
    return texts if len(set(texts)) == 2 else None
