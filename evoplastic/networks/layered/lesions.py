"""What can be switched off in a layered network, from birth or from a given step on."""

import re
from dataclasses import dataclass, field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.spelling import find_name
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.formula import subexpressions, text_of
from evoplastic.networks.layered.parser import parse

NEVER = 2**62
"""A step that no lifetime reaches."""

_START_STEP = re.compile(r"@\s*([0-9]{1,15})\Z")  # Few enough digits to stay below NEVER.

# A long formula has too many terms, and too long ones, to list in a message.
_MAX_SUGGESTIONS = 40
_MAX_SUGGESTION_LENGTH = 29


@dataclass
class Lesions:
    """For each lesion, the first step in which it applies. Steps count from zero."""

    frozen_from: dict[str, int]
    """By the name of a layer, its recurrent synapses or the critic: the weights stop changing."""
    silent_from: list[int]
    """By input: it reads zero."""
    ungated_from: int = NEVER
    """`m` is 1."""
    terms: dict[str, int] = field(default_factory=dict)
    """By their text: expressions in the formulas that count as zero."""


def lesions_of(blueprint: Blueprint) -> Lesions:
    """Return the lesions that `switched_off` names, each as `NAME` or `NAME@STEP`."""
    projections = [projection.name for projection in blueprint.projections]
    inputs = blueprint.inputs
    lesions = Lesions(dict.fromkeys(projections, NEVER), silent_from=[NEVER] * len(inputs))
    known = _lesion_names(blueprint)

    # If two lesions switch the same thing off, the earlier one counts.
    for text in blueprint.settings.switched_off:
        typed_name, step = _split_off_step(text)
        name = _resolve_name(typed_name, known)

        if name == "plasticity" or name in projections:
            for projection, earlier in lesions.frozen_from.items():
                if name in ("plasticity", projection) or projection == f"{name}.recurrent":
                    lesions.frozen_from[projection] = min(step, earlier)
        elif name == "modulation":
            lesions.ungated_from = min(step, lesions.ungated_from)
        elif name in inputs and name not in blueprint.gene_names:  # A gene comes first.
            index = inputs.index(name)
            lesions.silent_from[index] = min(step, lesions.silent_from[index])
        else:
            lesions.terms[name] = min(step, lesions.terms.get(name, NEVER))

    return lesions


def _lesion_names(blueprint: Blueprint) -> list[str]:
    """Return the name of everything that can be switched off, each only once."""
    names = ["plasticity", "modulation"]
    names += [projection.name for projection in blueprint.projections]
    names += blueprint.inputs
    for formula in blueprint.formulas:
        for statement in formula.statements:
            names += [text_of(term) for term in subexpressions(statement.value)]
    return list(dict.fromkeys(names))


def _split_off_step(text: str) -> tuple[str, int]:
    """Split `NAME@STEP`. Without a step, a lesion applies from birth."""
    text = text.strip()
    match = _START_STEP.search(text)
    if match is None:
        return text, 0
    return text[: match.start()].strip(), int(match[1])


def _resolve_name(text: str, known: list[str]) -> str:
    """Return the known name that a user means, or raise `UserError`."""
    if text in known:
        return text

    # A gene may be named by its path in a genome file, such as `rule.eta`.
    bare_text = text.removeprefix("rule.")
    name = find_name(bare_text, known) or _standard_spelling(bare_text)
    if name is not None and name in known:
        return name

    short_names = [candidate for candidate in known if len(candidate) <= _MAX_SUGGESTION_LENGTH]
    hint = suggestion(text, short_names[:_MAX_SUGGESTIONS])
    raise UserError(f"lesion: this network has no {text!r}. {hint}")


def _standard_spelling(term: str) -> str | None:
    """Return `B * pre` for `B*pre`, or None if the text is not an expression."""
    try:
        formula = parse(f"w = {term}")
    except UserError:
        return None
    return text_of(formula.statements[0].value)
