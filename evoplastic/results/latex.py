"""Write a layered genome's formulas as LaTeX."""

from evoplastic.common.outputs import LATEX_MARK
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.discovery.trees import as_float32, rule_of
from evoplastic.networks.layered.formula import Formula
from evoplastic.results.formulas import layered_blueprint
from evoplastic.results.genome import Genome


def latex_text(genome: Genome) -> str:
    """Return an `align*` environment with the formulas, and each gene that is a single number."""
    blueprint = layered_blueprint(genome, "LaTeX")

    # Imported late, because SymPy takes half a second to load.
    from evoplastic.networks.layered.discovery.algebra import latex_lines, latex_of

    # With one layer, there is no need to say where something applies.
    has_one_layer = len(blueprint.projections) == 1

    rows = []
    for place, formula in _formulas(blueprint).items():
        for line in latex_lines(rule_of(formula)):
            is_plain = has_one_layer and formula is blueprint.projections[0].rule
            rows.append(_row(line, "" if is_plain else place))

    comments = [f"% {LATEX_MARK}. It needs the package amsmath."]
    for path, genes in blueprint.split(genome.genes).items():
        if genes.ndim > 0:
            comments.append(f"% Left out: the {genes.size} genes of {path}.")
            continue

        value = latex_of(as_float32(float(genes)))
        owner, is_of_formula, name = path.rpartition("rule.")
        if is_of_formula:
            place = "" if has_one_layer else owner.removesuffix(".")
            rows.append(_row(f"{latex_of(name)} = {value}", place))
        else:
            place = "" if has_one_layer else f" in {path.removesuffix('.weights')}"
            rows.append(_row(f"w = {value}", f"at birth{place}"))

    body = " \\\\\n".join(rows or [_row(r"\Delta w = 0", "")])
    return "\n".join([*comments, r"\begin{align*}", body, r"\end{align*}", ""])


def _formulas(blueprint: Blueprint) -> dict[str, Formula]:
    """Each rule and each neuron's formula, by the place where it applies."""
    formulas = {}
    for layer in blueprint.all_layers:
        if layer.neuron:
            formulas[f"neurons of {layer.name}"] = layer.neuron
        for projection in layer.projections:
            formulas[projection.name] = projection.rule
    return formulas


def _row(equation: str, remark: str) -> str:
    if not remark:
        return f"  & {equation}"
    return rf"  & {equation} && \text{{{remark}}}"
