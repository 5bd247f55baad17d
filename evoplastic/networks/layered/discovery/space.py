"""The rules among which one experiment searches: their form, their names and their functions."""

import functools
import json
import re
import warnings
from typing import Any

from pydantic import Field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.networks.layered.architecture import Architecture
from evoplastic.networks.layered.blueprint import Blueprint, blueprint_of
from evoplastic.networks.layered.discovery.template import (
    HOLE,
    filled,
    fillings_in,
    read_template,
    rules_with_holes,
)
from evoplastic.networks.layered.discovery.trees import (
    ARITY,
    Line,
    Rule,
    Tree,
    names_in,
    rule_of,
    rule_size,
    rule_text,
    subtrees,
    tree_of,
    without_dead_lines,
)
from evoplastic.networks.layered.layers import Projection
from evoplastic.networks.layered.parser import parse
from evoplastic.settings.overrides import apply_overrides
from evoplastic.settings.schema import Settings

MAX_SYNAPSES = 20_000
"""The interpreter keeps some twenty numbers for each synapse, for 16 networks at a time."""

MAX_LINES = 12

_MAX_DEFAULT_INPUTS = 4
_STATE_STEM = "s"


class SpaceSettings(Settings):
    """The keys of `[genome]` that say what a discovered rule may be made of."""

    names: list[str] | None = Field(None, min_length=1, max_length=32)
    """What a rule may read, besides numbers and its own state: names, or whole expressions. By
    default pre, post, w, reward, your genes, and what suits the outputs."""
    functions: list[str] = Field(["+", "-", "*", "/", "sqrt", "max"], min_length=1, max_length=40)
    """The operators and functions that it may use. Write a power as **2."""
    max_size: int = Field(30, ge=1, le=100)
    """The most names, numbers and operators that it may have, apart from a template's own."""
    states: int = Field(2, ge=0, le=8)
    """How many values of its own it may keep. A template has just those that it assigns."""
    guesses: list[str] = Field([], max_length=32)
    """Rules to start from. With a template, each must have the template's form."""


class Space:
    """What follows from the settings of one discovery. Get one from `space_of`.

    A candidate's *slots* are what evolution writes. In a free rule they are its statements. In a
    template there is one for each hole, of which only the `value` counts.
    """

    def __init__(
        self,
        controller: Architecture,
        settings: SpaceSettings,
        inputs: list[str],
        outputs: list[str],
    ) -> None:
        self._controller = controller
        self._inputs = inputs
        self._outputs = outputs

        self.where, text = _the_rule_with_holes(controller)
        self.template = read_template(text, self.where)
        self.states = self._state_names(settings.states)
        self.targets = [*self.states, "w"]
        self.functions = _checked_functions(settings.functions)

        bare = self._stand_in([], where=self.where)
        self.terminals = self._read_names(settings.names or self._default_names(bare))
        """The trees that a leaf may be, apart from numbers and state."""

        self.max_size = settings.max_size
        """Of a whole rule."""
        if self.template is not None:
            self.max_size += rule_size(self.template) - self.hole_count

        self.guesses = [self._read_guess(*entry) for entry in enumerate(settings.guesses)]

        known_rules = [*self.guesses, self.template or ()]
        trees = [*self.terminals, *(line.value for rule in known_rules for line in rule)]
        self.names = _all_names([*self.targets, *trees])
        """Every name that a rule may come to read."""
        self.used_functions = _all_functions(self.functions, trees)

        self.blueprint = self._stand_in(self.names, where="genome.names")
        """That of a network whose rule reads all those names, and so has all the genes."""
        self.projections = self._discovered(self.blueprint)

        if self.blueprint.synapses > MAX_SYNAPSES:
            raise UserError(
                f"controller.hidden: a rule is discovered in a network of at most {MAX_SYNAPSES:,} "
                f"synapses, not {self.blueprint.synapses:,}. Use a smaller one, and then grow it."
            )

    @functools.cached_property
    def hole_count(self) -> int:
        """How many holes the template has."""
        nodes = [node for line in self.template or () for _, node in subtrees(line.value)]
        return nodes.count(HOLE)

    def rule(self, slots: Rule) -> Rule:
        """Return the rule that some slots make, without the statements that cannot affect `w`."""
        if self.template is None:
            return without_dead_lines(slots)
        return without_dead_lines(filled(self.template, [slot.value for slot in slots]))

    def slots_of(self, trees: list[Tree]) -> Rule:
        """Return slots with one tree for each hole, or else for each target."""
        if self.template is None:
            return tuple(
                Line(name, "+=", tree) for name, tree in zip(self.targets, trees, strict=True)
            )
        return tuple(Line("w", "=", tree) for tree in trees)

    @property
    def slot_count(self) -> int:
        """How many slots a random candidate has."""
        return len(self.targets) if self.template is None else self.hole_count

    def controller_with(self, text: str) -> Architecture:
        """Return the controller's settings, with a written rule in place of the one with holes."""
        table = self._controller._architecture_table()
        changed = apply_overrides({"controller": table}, {self.where: text})
        return Architecture.parse(changed["controller"], "controller")

    def blueprint_with(self, text: str) -> Blueprint:
        """Return the blueprint of the network with a written rule."""
        # A rule need not use every gene, nor the critic.
        with warnings.catch_warnings(action="ignore"):
            return blueprint_of(self.controller_with(text), self._inputs, self._outputs)

    def _state_names(self, count: int) -> list[str]:
        if self.template is not None:
            targets = dict.fromkeys(line.target for line in self.template)
            if "w" not in targets:
                raise UserError(f"{self.where}: it never sets w, so nothing would learn.")
            return [target for target in targets if target != "w"]

        taken = json.dumps([self._inputs, self._controller.table()])
        stem = _STATE_STEM
        while re.search(rf'"{stem}\d"', taken):
            stem += _STATE_STEM
        return [f"{stem}{number}" for number in range(1, count + 1)]

    def _stand_in(self, names: list[str], where: str) -> Blueprint:
        """Return the blueprint of a rule that has the right state, and reads some names."""
        zeros: list[Tree] = [0.0] * self.slot_count
        lines = self.slots_of(zeros) if self.template is None else filled(self.template, zeros)
        text = f"{rule_text(lines)}\nw += {' + '.join(['0', *self.states, *names])}"

        try:
            return self.blueprint_with(text)
        except UserError as error:
            # The lines and columns of that message are those of a text that nobody wrote.
            first_line = str(error).splitlines()[0]
            if not first_line.startswith(f"{self.where}, line"):
                raise
            raise UserError(f"{where}:{first_line.partition(':')[2]}") from None

    def _discovered(self, blueprint: Blueprint) -> list[Projection]:
        projections = [each for each in blueprint.projections if each.rule.where == self.where]
        if not projections:
            raise UserError(f"{self.where}: has a ?, but all synapses have other rules.")
        return projections

    def _default_names(self, blueprint: Blueprint) -> list[str]:
        projections = self._discovered(blueprint)
        inputs = self._inputs

        sources = {unit for projection in projections for unit in projection.sources}
        has_stimuli = any(unit >= len(inputs) or inputs[unit] != "bias" for unit in sources)

        names = ["pre", "post", "w"] if has_stimuli else ["post", "w"]
        if "reward" in inputs:
            names.append("reward")

        # Inputs that feed no synapse are there for the rule, unless they are one of a long series.
        connected = blueprint.layers[0].sources
        signals = [name for unit, name in enumerate(inputs) if unit not in connected]
        signals = [name for name in signals if name.isidentifier() and not name[-1].isdigit()]
        names += [name for name in signals if name not in ("bias", "reward")][:_MAX_DEFAULT_INPUTS]

        only_outputs = projections == [blueprint.layers[-1]]
        chooses = only_outputs and self._controller.output in ("choice", "softmax")
        if chooses and has_stimuli:
            names.append("post.drive")
        if chooses and has_stimuli and len(self._outputs) > 1:
            names.append("layer_max(post.next_drive)")
        if only_outputs and self._controller.output == "softmax":
            names.append("post.probability")
        if self._controller.critic is not None:
            names += ["critic.value", "critic.next_value"]

        return list(dict.fromkeys([*names, *projections[0].declared_genes]))

    def _read_names(self, texts: list[str]) -> list[Tree]:
        trees = []
        for text in texts:
            statements = parse(f"w = {text}", "genome.names").statements
            if len(statements) != 1:
                raise UserError(f"genome.names: {text!r} must be one name or one expression.")
            trees.append(tree_of(statements[0].value))
        return [tree for tree in trees if tree not in self.states]

    def _read_guess(self, number: int, text: str) -> Rule:
        where = f"genome.guesses.{number}"
        rule = rule_of(parse(text, where))

        if self.template is None:
            slots = self._with_our_states(rule, where)
        elif (fillings := fillings_in(rule, self.template)) is not None:
            slots = self.slots_of(fillings)
        else:
            raise UserError(f"{where}: must be {self.where}, with an expression for each ?.")

        self._stand_in(_all_names([slot.value for slot in slots]), where)
        size = rule_size(self.rule(slots))
        if size > self.max_size:
            raise UserError(f"{where}: its size of {size} needs a larger genome.max_size.")
        return slots

    def _with_our_states(self, rule: Rule, where: str) -> Rule:
        """Rename a guess's state, and give it a statement for each state that it lacks."""
        targets = dict.fromkeys(line.target for line in rule)
        own_states = [target for target in targets if target != "w"]

        if "w" not in targets:
            raise UserError(f"{where}: it never sets w, so nothing would learn.")
        if len(own_states) > len(self.states):
            raise UserError(f"{where}: it needs genome.states = {len(own_states)}.")

        new_names = dict(zip(own_states, self.states, strict=False))

        def renamed(tree: Tree) -> Any:
            if isinstance(tree, tuple):
                return (tree[0], *map(renamed, tree[1:]))
            return new_names.get(tree, tree) if isinstance(tree, str) else tree

        lines = [Line(state, "+=", 0.0) for state in self.states[len(own_states) :]]
        lines += [Line(renamed(target), sign, renamed(value)) for target, sign, value in rule]
        if len(lines) > MAX_LINES:
            raise UserError(f"{where}: with its unused states, it may have {MAX_LINES} statements.")
        return tuple(lines)


@functools.lru_cache(maxsize=32)
def space_of(
    controller_json: str, settings_json: str, inputs: tuple[str, ...], outputs: tuple[str, ...]
) -> Space:
    """Return the space for some settings, from a cache if it was made recently."""
    controller = Architecture.parse(json.loads(controller_json))
    settings = SpaceSettings.parse(json.loads(settings_json))
    return Space(controller, settings, list(inputs), list(outputs))


def _the_rule_with_holes(controller: Architecture) -> tuple[str, str]:
    found = list(rules_with_holes(controller))
    if not found:
        raise UserError('genome.name: "discovery" needs a rule with a ?, as in rule = "?".')
    if len(found) > 1:
        raise UserError(f"{found[1][0]}: only one rule may have a ?, and {found[0][0]} has.")
    return found[0]


def _checked_functions(names: list[str]) -> list[str]:
    functions = [name.replace(" ", "") for name in names]
    for function in functions:
        if function not in ARITY:
            hint = suggestion(function, ARITY)
            raise UserError(f"genome.functions: unknown function {function!r}. {hint}")
    return list(dict.fromkeys(functions))


def _all_names(trees: list[Tree]) -> list[str]:
    return sorted({name for tree in trees for name in names_in(tree)} - {HOLE})


def _all_functions(functions: list[str], trees: list[Tree]) -> list[str]:
    nodes = [node for tree in trees for _, node in subtrees(tree)]
    used = {*functions, *(node[0] for node in nodes if isinstance(node, tuple))}

    # Any rule may have += and -=.
    return [function for function in ARITY if function in used or function in ("+", "-")]
