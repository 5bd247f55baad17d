"""What can be switched off in a layered network, from birth or from a given step on."""

import re
from dataclasses import dataclass, field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.formula import name_of, parse, parts
from evoplastic.settings.overrides import matching_key

NEVER = 2**62


@dataclass
class Lesions:
    """For each, the first step in which it holds. Steps count from zero."""

    frozen: list[int]
    """By layer: its weights no longer change."""
    silent: list[int]
    """By input: it reads zero."""
    ungated: int = NEVER
    """`m` is 1."""
    terms: dict[str, int] = field(default_factory=dict)
    """By their text: parts of the formula that count as zero."""


def lesions_of(blueprint: Blueprint) -> Lesions:
    """Those that `switched_off` names, each as `PART` or `PART@STEP`."""
    layers, inputs = [layer.name for layer in blueprint.layers], blueprint.inputs
    lesions = Lesions([NEVER] * len(layers), [NEVER] * len(inputs))
    terms = [name_of(p) for s in blueprint.formula.statements for p in parts(s.value)]
    known = dict.fromkeys(["plasticity", "modulation", *layers, *inputs, *terms])
    for text in blueprint.settings.switched_off:
        found = re.fullmatch(r"(.*?)(?:@\s*([0-9]{1,15}))?", text.strip(), re.DOTALL)
        assert found
        name, step = _spelled(found[1].strip(), known), int(found[2] or 0)
        if name == "plasticity" or name in layers:
            for number, layer in enumerate(layers):
                if name in ("plasticity", layer):
                    lesions.frozen[number] = min(step, lesions.frozen[number])
        elif name == "modulation":
            lesions.ungated = min(step, lesions.ungated)
        elif name in inputs and name not in blueprint.genes:
            lesions.silent[inputs.index(name)] = min(step, lesions.silent[inputs.index(name)])
        else:
            lesions.terms[name] = min(step, lesions.terms.get(name, NEVER))
    return lesions


def _spelled(text: str, known: dict[str, None]) -> str:
    name = matching_key(known, text if text in known else text.removeprefix("rule."))
    try:
        name = name if name in known else name_of(parse(f"w = {name}").statements[0].value)
    except UserError:
        name = text
    if name not in known:
        hint = suggestion(text, [each for each in known if len(each) < 30][:40])
        raise UserError(f"lesion: this network has no {text!r}. {hint}")
    return name
