"""Put into words how a layered network differs from the champion that is carried into it."""

import numpy as np

from evoplastic.agents.transfer import Transfer, counted
from evoplastic.common.tables import Array
from evoplastic.networks.layered.architecture import SHARINGS
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.lesions import lesions_of
from evoplastic.networks.layered.matching import LayerMatch, match_units


def note_differences(
    transfer: Transfer, old: Blueprint, new: Blueprint, matches: list[LayerMatch]
) -> None:
    """Note in a transfer what is kept, changed, new and dropped."""
    _note_ports(transfer, old, new)
    _note_layers(transfer, old, new, matches)
    _note_genes(transfer, old, new)


def _note_ports(transfer: Transfer, old: Blueprint, new: Blueprint) -> None:
    transfer.compare_names("input", old.inputs, new.inputs)
    transfer.compare_names("output", old.outputs, new.outputs)
    if new.settings.output == "choice" and not set(new.outputs) <= set(old.outputs):
        transfer.cautions.append("a new output can be chosen")

    # Inputs that both tasks have, but that feed the synapses of only one network.
    common = [name for name in new.inputs if name in old.inputs]
    old_fed = [name for name in common if name in (old.settings.inputs or common)]
    new_fed = [name for name in common if name in (new.settings.inputs or common)]
    transfer.compare_names("connected input", old_fed, new_fed)


def _note_layers(
    transfer: Transfer, old: Blueprint, new: Blueprint, matches: list[LayerMatch]
) -> None:
    old_frozen_from = lesions_of(old).frozen_from
    units = match_units(old, new)

    for match, frozen_from in zip(matches, lesions_of(new).frozen_from, strict=True):
        if match.relayed is not None:
            _note_relay(transfer, match, units)
            continue

        _note_layer(transfer, match, is_hidden=match is not matches[-1])
        if frozen_from != old_frozen_from[old.layers.index(match.old)]:
            transfer.cautions.append("switched_off now applies to other layers")

    for layer in old.layers[len(new.layers) - 1 : -1]:
        transfer.dropped.append(f"the hidden {layer.name} and the weights from it")


def _note_relay(transfer: Transfer, match: LayerMatch, units: Array) -> None:
    name = match.layer.name
    neurons = len(match.layer.neurons)
    transfer.new.append(f"{name} of {counted(neurons, 'neuron')}")
    transfer.cautions.append("signals pass through a new layer")

    needed = [unit for unit in match.old.sources if unit not in match.old.neurons]
    lost = int(np.isin(needed, units).sum()) - neurons
    if lost > 0:
        transfer.dropped.append(f"{counted(lost, 'signal')} that {name} has no room for")


def _note_layer(transfer: Transfer, match: LayerMatch, is_hidden: bool) -> None:
    name = match.layer.name

    if is_hidden:
        growth = len(match.layer.neurons) - len(match.old.neurons)
        if growth > 0:
            transfer.new.append(f"{counted(growth, 'neuron')} in {name}")
        elif growth < 0:
            transfer.dropped.append(f"the last {counted(-growth, 'neuron')} of {name}")
    elif name != match.old.name:
        transfer.changed.append(f"the output layer from {match.old.name} to {name}")

    was_recurrent = match.old.neurons.start in match.old.sources
    is_recurrent = match.layer.neurons.start in match.layer.sources
    if is_recurrent and not was_recurrent:
        transfer.new.append(f"recurrent synapses in {name}")
    elif was_recurrent and not is_recurrent:
        transfer.dropped.append(f"the recurrent synapses of {match.old.name}")


def _note_genes(transfer: Transfer, old: Blueprint, new: Blueprint) -> None:
    old_sharing = _sharing_by_kind(old)
    new_sharing = _sharing_by_kind(new)

    transfer.kept += [kind for kind in new_sharing if kind in old_sharing]
    transfer.new += [kind for kind in new_sharing if kind not in old_sharing]
    transfer.dropped += [kind for kind in old_sharing if kind not in new_sharing]

    kinds_by_change: dict[tuple[str, str], list[str]] = {}
    for kind in transfer.kept:
        if old_sharing[kind] != new_sharing[kind]:
            change = (old_sharing[kind], new_sharing[kind])
            kinds_by_change.setdefault(change, []).append(kind)

    for (before, after), kinds in kinds_by_change.items():
        transfer.changed.append(f"sharing from {before} to {after} ({', '.join(kinds)})")
        if SHARINGS.index(after) < SHARINGS.index(before):
            transfer.cautions.append("genes are averaged")

    if old.formula.lines != new.formula.lines:
        transfer.cautions.append("the rule differs")
    if "random" in {old.settings.birth} ^ {new.settings.birth}:
        transfer.cautions.append("the weights at birth differ")


def _sharing_by_kind(blueprint: Blueprint) -> dict[str, str]:
    """Return what has one value of each kind of gene that a network has."""
    settings = blueprint.settings

    sharing = {}
    if settings.birth == "evolved":
        sharing["weights"] = "synapse"
    elif settings.birth == "shared":
        sharing["weights"] = "layer"

    if settings.biases:
        sharing["biases"] = "neuron"
    for name, gene_sharing in blueprint.sharing.items():
        sharing[f"rule.{name}"] = gene_sharing
    if blueprint.uses_modulation:
        sharing["modulation"] = blueprint.modulation
    return sharing
