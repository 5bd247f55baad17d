"""Put into words how a layered network differs from the champion that is carried into it."""

import numpy as np

from evoplastic.agents.transfer import Transfer, counted
from evoplastic.common.tables import Array
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.formula import NOISES, REDUCTIONS, Formula, text_of
from evoplastic.networks.layered.gene import SHARINGS
from evoplastic.networks.layered.layers import Layer, Projection
from evoplastic.networks.layered.lesions import lesions_of
from evoplastic.networks.layered.matching import NEW, LayerMatch, match_units, recurrent_synapses


def note_differences(
    transfer: Transfer, old: Blueprint, new: Blueprint, matches: list[LayerMatch]
) -> None:
    """Note in a transfer what is kept, changed, new and dropped."""
    _note_ports(transfer, old, new)
    _note_layers(transfer, old, new, matches)
    _note_genes(transfer, old, new, matches)
    for match in matches:
        if match.relayed is None:
            _note_formulas(transfer, match)


def _note_ports(transfer: Transfer, old: Blueprint, new: Blueprint) -> None:
    transfer.compare_names("input", old.inputs, new.inputs)
    transfer.compare_names("output", old.outputs, new.outputs)
    if new.settings.output in ("choice", "softmax") and not set(new.outputs) <= set(old.outputs):
        transfer.cautions.append("a new output can be chosen")

    # Inputs that both tasks have, but that feed the synapses of only one network.
    common = [name for name in new.inputs if name in old.inputs]
    old_fed = [name for name in common if old.inputs.index(name) in old.layers[0].sources]
    new_fed = [name for name in common if new.inputs.index(name) in new.layers[0].sources]
    transfer.compare_names("connected input", old_fed, new_fed)


def _note_layers(
    transfer: Transfer, old: Blueprint, new: Blueprint, matches: list[LayerMatch]
) -> None:
    old_frozen_from = lesions_of(old).frozen_from
    frozen_from = lesions_of(new).frozen_from
    units = match_units(old, new)

    for layer, match in zip(new.layers, matches, strict=False):
        if match.relayed is not None:
            _note_relay(transfer, match, units)
            continue

        _note_layer(transfer, match, is_hidden=layer.output is None)
        if frozen_from[layer.name] != old_frozen_from[match.old.name]:
            transfer.cautions.append("switched_off now applies to other layers")

    for layer in old.layers[len(new.layers) - 1 : -1]:
        transfer.dropped.append(f"the hidden {layer.name} and the weights from it")

    if new.critic and not old.critic:
        transfer.new.append("the critic")
    elif old.critic and not new.critic:
        transfer.dropped.append("the critic")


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

    was_recurrent = _is_recurrent(match.old)
    is_recurrent = _is_recurrent(match.layer)
    if is_recurrent and not was_recurrent:
        transfer.new.append(f"recurrent synapses in {name}")
    elif was_recurrent and not is_recurrent:
        transfer.dropped.append(f"the recurrent synapses of {match.old.name}")


def _is_recurrent(projection: Projection) -> bool:
    return isinstance(projection, Layer) and projection.is_recurrent


def _note_genes(
    transfer: Transfer, old: Blueprint, new: Blueprint, matches: list[LayerMatch]
) -> None:
    old_kinds = _sharing_by_kind(*old.projections)
    new_kinds = _sharing_by_kind(*new.projections)

    transfer.kept += [kind for kind in new_kinds if kind in old_kinds]
    transfer.new += [kind for kind in new_kinds if kind not in old_kinds]
    transfer.dropped += [kind for kind in old_kinds if kind not in new_kinds]

    kinds_by_change: dict[tuple[str, str], dict[str, None]] = {}
    for match in matches:
        old_sharing = _sharing_by_kind(match.old)
        for kind, after in _sharing_by_kind(match.layer).items():
            before = old_sharing.get(kind, after)
            if before != after:
                kinds_by_change.setdefault((before, after), {})[kind] = None

        # One layer may gain or lose what another layer has all along.
        if match.relayed is None and isinstance(match.layer, Layer):
            for kind in transfer.kept:
                if kind in old_sharing and kind not in _sharing_by_kind(match.layer):
                    transfer.dropped.append(f"{kind} of {match.old.name}")
                elif kind not in old_sharing and kind in _sharing_by_kind(match.layer):
                    transfer.new.append(f"{kind} of {match.layer.name}")

    for (before, after), kinds in kinds_by_change.items():
        transfer.changed.append(f"sharing from {before} to {after} ({', '.join(kinds)})")
        if SHARINGS.index(after) < SHARINGS.index(before):
            transfer.cautions.append("genes are averaged")


def _sharing_by_kind(*projections: Projection) -> dict[str, str]:
    """Return what has one value of each kind of gene that some synapses have."""
    sharing = {}
    for projection in projections:
        if projection.settings.birth == "evolved":
            sharing["weights"] = "synapse"
        elif projection.settings.birth == "shared":
            sharing["weights"] = "layer"

        if isinstance(projection, Layer) and projection.biases:
            sharing["biases"] = "neuron"
        for name, gene_sharing in projection.sharing.items():
            sharing[f"rule.{name}"] = gene_sharing
        if projection.uses_modulation:
            sharing["modulation"] = projection.settings.modulation
    return sharing


def _note_formulas(transfer: Transfer, match: LayerMatch) -> None:
    old = match.old
    new = match.layer
    cautions = transfer.cautions

    # The champion's recurrent synapses may have had a rule of their own, and now share the layer's.
    old_projections = [old]
    if new.neurons.start in new.sources:
        old_projections.append(recurrent_synapses(old) or old)

    if any(each.rule.lines != new.rule.lines for each in old_projections):
        cautions.append("the rule differs")
    if "random" in {each.settings.birth for each in old_projections} ^ {new.settings.birth}:
        cautions.append("the weights at birth differ")
    if len(set(old_projections)) > 1:
        cautions.append("the recurrent synapses take their layer's genes")

    formulas = [new.rule]
    if isinstance(new, Layer) and isinstance(old, Layer):
        if _lines(old.neuron) != _lines(new.neuron):
            cautions.append("the neurons differ")
        formulas += [new.neuron] if new.neuron else []

    is_resized = new.shape != old.shape or NEW in match.rows or NEW in match.columns
    functions = {text_of(call.func) for formula in formulas for call in formula.calls}
    if is_resized and functions & set(REDUCTIONS):
        cautions.append(f"a formula looks across {new.name}")
    if (is_resized or new.name != old.name) and functions & set(NOISES):
        cautions.append("other noise is drawn")


def _lines(formula: Formula | None) -> list[str]:
    return formula.lines if formula else []
