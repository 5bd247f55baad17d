"""The kinds of learner that the starting study compares, each fitted to a task's profile.

Most are textbook rules whose genes start at values that already learn, so that evolution has only
to tune them. A gene that must stay positive is read through `exp`, and a fraction through
`sigmoid`. One step size then suits them all.
"""

import keyword
import re
import string
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from evoplastic.experiment.starting_study.profile import Profile
from evoplastic.networks.layered.formula import BUILT_IN_NAMES, FUNCTIONS, OWNERS

_SPARSE_NEURONS = 64
_FEATURE_NEURONS = 16
_RECURRENT_NEURONS = 8

# Far above any useful weight. An unstable rule then scores badly, and does not end the study.
_MAX_WEIGHT = 1000.0

# A gene of which each input has its own, and that rules read as `pre.NAME`.
_PER_INPUT = {"start": 0.0, "sharing": "neuron"}

# Stands for the reward input until the rule's own names have been kept clear of the inputs'.
_REWARD = "<reward>"
_ASSIGNED_NAME = re.compile(r"^(\w+) [-+]?= ", re.MULTILINE)


class Learner(NamedTuple):
    """One kind of network, which becomes one condition of the study."""

    name: str
    comment: str
    controller: Mapping[str, Any]
    synapse_nanoseconds: float
    """Roughly what each of its synapses adds to a step."""
    sigma: float = 0.3
    """The step size that suits its genes. Weights need a smaller one than a rule's genes do."""
    genome: Mapping[str, Any] | None = None

    @property
    def is_discovered(self) -> bool:
        """Whether evolution writes its rule."""
        return self.controller.get("rule") == "?"


def learners_for(profile: Profile) -> list[Learner]:
    """Return every kind of learner, with rules that suit a task's inputs and outputs."""
    kinds = (
        _counts,
        _delta,
        _q_lambda,
        _sparse_random,
        _sparse_evolved,
        _evolved_features,
        _evidence,
        _perturbation,
        _teacher,
        _discovered,
        _three_factor,
        _rule_per_synapse,
        _modulatory,
        _static_recurrent,
    )

    learners = []
    for kind in kinds:
        learner = kind(profile)
        learners.append(learner._replace(controller=_with_names(learner.controller, profile)))
    return learners


def _counts(profile: Profile) -> Learner:
    lines = [
        f"r = {_standard_reward(profile)}",
        f"age += {1 / profile.steps:.3g}",
        "keep = 1 - sigmoid(forget)",
        "bonus = curiosity * exp(-exp(fade) * age)",
    ]
    if profile.output_count > 1:
        lines += _index_lines("post", suffix="")
        lines.append("w = exp(pre.weight) * index")
    else:
        # One synapse keeps the books of both signs of its output.
        lines += _index_lines("(post > 0)", suffix="_up")
        lines += _index_lines("(post < 0)", suffix="_down")
        lines.append("w = exp(pre.weight) * (index_up - index_down)")

    genes = {
        "hope": 0.0,
        "curiosity": 0.7,
        "fade": 0.0,
        "prior": 0.0,
        "forget": -5.0,
        "decay": -2.0,
        "weight": _PER_INPUT,
    }
    return Learner(
        "counts",
        "Each action's mean reward, plus a bonus for the actions that it has seldom tried.",
        _layered(_sources(profile), lines, genes, output="choice", birth="zero"),
        synapse_nanoseconds=0.25 if profile.output_count > 1 else 0.5,
    )


def _index_lines(taken: str, suffix: str) -> list[str]:
    """The statements that give an action's upper confidence bound."""
    return [
        f"trace{suffix} = sigmoid(decay) * trace{suffix} + {taken} * pre",
        f"total{suffix} = keep * total{suffix} + trace{suffix} * (r - hope)",
        f"count{suffix} = keep * count{suffix} + {taken} * pre * pre",
        f"doubt{suffix} = 1 / sqrt(count{suffix} + exp(prior))",
        f"index{suffix} = doubt{suffix} * (doubt{suffix} * total{suffix} + bonus)",
    ]


def _delta(profile: Profile) -> Learner:
    lines, genes = _value_rule(profile, looks_ahead=False, weighs_inputs=True)
    return Learner(
        "delta",
        "The delta rule: the chosen output learns to predict its reward, at a falling rate.",
        _layered(_sources(profile), lines, genes, output="choice"),
        synapse_nanoseconds=0.2,
    )


def _q_lambda(profile: Profile) -> Learner:
    lines, genes = _value_rule(profile, looks_ahead=True, weighs_inputs=True)
    return Learner(
        "q-lambda",
        "Q-learning with eligibility traces, which credits actions with later rewards.",
        _layered(_sources(profile), lines, genes, output="choice"),
        synapse_nanoseconds=0.25,
    )


def _sparse_random(profile: Profile) -> Learner:
    # With nothing to observe, all neurons are equally active, and so stand in for a bias.
    birth = "random" if profile.observations else "zero"
    return Learner(
        "sparse-random",
        "Q-learning on a fixed, random, sparse layer, which tells combinations of inputs apart.",
        _on_a_sparse_layer(profile, _sources(profile), birth),
        synapse_nanoseconds=0.15,
    )


def _sparse_evolved(profile: Profile) -> Learner:
    return Learner(
        "sparse-evolved",
        "The same on a layer that evolves, and that also sees the last action and reward.",
        _on_a_sparse_layer(profile, None, "evolved"),
        synapse_nanoseconds=0.15,
        sigma=0.2,
    )


def _on_a_sparse_layer(profile: Profile, inputs: list[str] | None, birth: str) -> dict[str, Any]:
    lines, genes = _value_rule(profile, looks_ahead=True, weighs_inputs=False)
    genes |= {"gamma": -2.0, "decay": -2.0, "memory": -3.0, "sparseness": 0.5}

    # A threshold between the mean and the maximum costs far less than ranking the neurons.
    neuron = [
        "v = sigmoid(memory) * v + post.drive",
        "lead = layer_max(v) - layer_mean(v)",
        "excess = max(v - layer_mean(v) - sigmoid(sparseness) * lead, 0) + 1e-9",
        "activity = excess * (1 / sqrt(layer_sum(excess * excess)))",
    ]
    layer = {"rule": "none", "birth": birth, "neuron": _formula(neuron)}

    controller = _layered(inputs, lines, genes, output="choice", birth="zero")
    return controller | {"hidden": [_SPARSE_NEURONS], "layer1": layer}


def _evolved_features(profile: Profile) -> Learner:
    lines, genes = _value_rule(profile, looks_ahead=False, weighs_inputs=False)
    genes |= {"forget": -3.0, "gain": 1.0}

    controller = _layered(None, lines, genes, output="choice")
    layer = {"rule": "none", "recurrent": True, "biases": True}
    return Learner(
        "evolved-features",
        "The delta rule on a recurrent layer, whose fixed weights evolve.",
        controller | {"hidden": [_FEATURE_NEURONS], "layer1": layer},
        synapse_nanoseconds=0.05,
        sigma=0.1,
    )


def _value_rule(
    profile: Profile, *, looks_ahead: bool, weighs_inputs: bool
) -> tuple[list[str], dict[str, object]]:
    """The statements and genes by which the chosen output's drive learns an action's value.

    A single output has one drive for two actions: the value of −1 is minus that of +1. Subtracting
    `hope` from each reward makes an untried action look good, and so explores.
    """
    genes: dict[str, object] = {
        "gain": 1.5,
        "hope": 0.3,
        "rate": 1.0,
        "slowing": -1.0,
        "forget": -6.0,
    }

    target = "exp(gain) * (r - hope)"
    credit = "share * post"
    if profile.output_count > 1:
        # What is good news for one action may be bad news for the others.
        credit = f"share * (post - rivalry * (1 - post) / {profile.output_count})"
        genes["rivalry"] = 0.0

    lines = [f"r = {_standard_reward(profile)}", *_share_lines(weighs_inputs)]
    if weighs_inputs:
        genes["weight"] = _PER_INPUT

    if looks_ahead:
        best_next = "layer_max" if profile.output_count > 1 else "abs"
        target += f" + sigmoid(gamma) * {best_next}(post.next_drive)"
        genes |= {"gamma": 1.5, "decay": 0.0, "hope": 0.1}

        # A replacing trace: an input that comes again wipes out its earlier credit.
        lines.append(f"trace = sigmoid(decay) * (1 - share * pre) * trace + {credit}")
        credit = "trace"

    lines += [
        f"error = {target} - layer_sum(post * post.drive)",
        "visits = (1 - sigmoid(forget)) * visits + share * pre * abs(post)",
        f"w += sigmoid(rate) * error * {credit} / (1 + exp(slowing) * visits)",
        "w += sigmoid(forget) * (w_birth - w)",
    ]
    return lines, genes


def _share_lines(weighs_inputs: bool) -> list[str]:
    """Divide a change of drive among the inputs, so that a rate suits any number and size."""
    if not weighs_inputs:
        return ["share = pre * (1 / (layer_sum(pre * pre) + 1e-6))"]
    return [
        "heard = exp(2 * pre.weight) * pre",  # Doubled, since it may have far to go.
        "share = heard * (1 / (layer_sum(heard * pre) + 1e-6))",
    ]


def _evidence(profile: Profile) -> Learner:
    credit = "post" if profile.output_count == 1 else "(post - layer_mean(post))"
    lines = [
        f"r = {_standard_reward(profile)}",
        "seen = sigmoid(memory) * seen + exp(pre.weight) * pre",
        f"trace = sigmoid(decay) * trace + seen * {credit}",
        "w += exp(rate) * (r - hope) * trace + sigmoid(forget) * (w_birth - w)",
    ]
    genes = {
        "memory": 0.5,
        "decay": -1.0,
        "rate": 0.0,
        "hope": 0.0,
        "forget": -5.0,
        "weight": _PER_INPUT,
    }
    neuron = ["v = sigmoid(memory) * v + post.drive", "activity = v"]

    controller = _layered(_sources(profile), lines, genes, output="choice")
    return Learner(
        "evidence",
        "Outputs add up their inputs over several steps, and reward strengthens what they saw.",
        controller | {"layer1": {"neuron": _formula(neuron)}},
        synapse_nanoseconds=0.15,
    )


def _perturbation(profile: Profile) -> Learner:
    neuron = [
        f"age += {1 / profile.steps:.3g}",
        "size = exp(noise - exp(fade) * age)",
        "jitter = normal()",
        "activity = clip(post.drive + size * jitter, -1, 1)",
    ]
    lines = [
        f"r = {_standard_reward(profile)}",
        *_share_lines(weighs_inputs=True),
        "trace = sigmoid(decay) * trace + share * post.jitter",
        "step = exp(rate - exp(slowing) * post.age)",
        "w += step * tanh(exp(gain) * (r - baseline)) * trace",
        "baseline += sigmoid(tracking) * (r - baseline)",
    ]
    genes = {
        "noise": -1.2,
        "fade": 0.0,
        "rate": -1.5,
        "slowing": 0.0,
        "gain": 1.0,
        "decay": -3.0,
        "tracking": -1.0,
        "weight": _PER_INPUT,
    }

    controller = _layered(_sources(profile), lines, genes, output="linear")
    return Learner(
        "perturbation",
        "Graded outputs try out noise, and move towards the noise that paid.",
        controller | {"layer1": {"neuron": _formula(neuron)}},
        synapse_nanoseconds=0.15,
        sigma=0.15,
    )


def _teacher(profile: Profile) -> Learner:
    lines = [
        *_share_lines(weighs_inputs=True),
        "visits += share * pre",
        "error = exp(gain) * m - sigmoid(leak) * post.drive",
        "w += sigmoid(rate) * error * share / (1 + exp(slowing) * visits)",
    ]
    genes = {"gain": 0.5, "leak": 0.0, "rate": 0.0, "slowing": -2.0, "weight": _PER_INPUT}

    controller = _layered(_sources(profile), lines, genes, output="linear")
    neuron = "activity = clip(post.drive, -1, 1)"
    return Learner(
        "teacher",
        "The delta rule for graded outputs. Each has an m that finds its target among the inputs.",
        controller | {"modulation": "neuron", "layer1": {"neuron": neuron}},
        synapse_nanoseconds=0.15,
        sigma=0.15,
    )


def _three_factor(profile: Profile) -> Learner:
    return Learner(
        "three-factor-choice",
        "One Hebbian rule for all synapses, whose terms and modulation evolve from nothing.",
        {"name": "layered", "rule": "three-factor", "clip": 10.0, "output": "choice"},
        synapse_nanoseconds=0.2,
        sigma=0.2,
    )


def _rule_per_synapse(profile: Profile) -> Learner:
    output = "choice" if profile.output_count > 1 else "tanh"
    shared_rule = _three_factor(profile).controller
    return Learner(
        "rule-per-synapse",
        "Each synapse has such a rule of its own: more freedom, and more genes to find.",
        {**shared_rule, "output": output, "sharing": "synapse", "modulation": "layer"},
        synapse_nanoseconds=0.25,
        sigma=0.2,
    )


def _modulatory(profile: Profile) -> Learner:
    return Learner(
        "modulatory",
        "A recurrent network whose neurons evolve too.",
        {"name": "network"},
        synapse_nanoseconds=0.1,
    )


def _discovered(profile: Profile) -> Learner:
    controller: dict[str, Any] = {"name": "layered"}
    sources = _sources(profile)
    if sources is not None:
        controller["inputs"] = sources

    # The default names have `reward`, and no other word for it.
    genome = {}
    if profile.reward is not None and profile.reward.name != "reward":
        reward = profile.reward.name if _can_be_written(profile.reward.name) else "m"
        genome["names"] = ["pre", "post", "w", "post.drive", reward]

    return Learner(
        "discovered",
        "Evolution writes the rule itself.",
        controller | {"output": "choice", "birth": "shared", "clip": _MAX_WEIGHT, "rule": "?"},
        synapse_nanoseconds=0.4,
        genome=genome,
    )


def _static_recurrent(profile: Profile) -> Learner:
    controller = {"name": "layered", "rule": "none", "hidden": [_RECURRENT_NEURONS]}
    return Learner(
        "static-recurrent",
        "The control: no plasticity, so it can remember only in its activity.",
        controller | {"recurrent": True, "biases": True},
        synapse_nanoseconds=0.05,
        sigma=0.2,
    )


def _layered(
    inputs: list[str] | None, rule: list[str], genes: Mapping[str, object], **settings: object
) -> dict[str, Any]:
    """The `[controller]` table of a layered network. With no `inputs`, all feed its synapses."""
    controller: dict[str, Any] = {"name": "layered"}
    if inputs is not None:
        controller["inputs"] = inputs

    shared = {"sharing": "network", "clip": _MAX_WEIGHT}
    return controller | settings | shared | {"rule": _formula(rule), "genes": genes}


def _sources(profile: Profile) -> list[str] | None:
    """The inputs to learn about. The last reward and action would only blur a state's value."""
    if len(profile.observations) in (0, len(profile.inputs)):
        return None

    # A pattern such as place* keeps the file short, where it matches nothing else.
    others = [name for name in profile.inputs if name not in profile.observations]
    sources = []
    for name in profile.observations:
        stem = name.rstrip(string.digits + "_")
        is_numbered = stem != name and stem.isidentifier()
        is_ambiguous = any(other.startswith(stem) for other in others)
        sources.append(f"{stem}*" if is_numbered and not is_ambiguous else name)
    return list(dict.fromkeys(sources))


def _formula(lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _standard_reward(profile: Profile) -> str:
    """An expression for the reward that is about 0 by chance, and about 1 in size."""
    reward = profile.reward
    if reward is None or not _can_be_written(reward.name):
        return "2 * m"  # Evolution has to find out which inputs are good news.

    # More digits than a tenth of the scale would only be noise.
    scale = float(f"{reward.scale:.2g}")
    mean = scale * round(reward.mean / scale, 2)
    sign = "-" if mean >= 0 else "+"
    return f"({_REWARD} {sign} {abs(mean):.6g}) / {scale:g}"


def _can_be_written(name: str) -> bool:
    """Whether a formula can name this input."""
    is_reserved = name in (*BUILT_IN_NAMES, *FUNCTIONS, *OWNERS, "activity")
    is_plain = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    return is_plain and not is_reserved and not keyword.iskeyword(name)


def _with_names(controller: Mapping[str, Any], profile: Profile) -> dict[str, Any]:
    """Rename the genes and states whose names an input has too, and fill in the reward's name."""
    finished = dict(controller)
    if "genes" not in controller:
        return finished

    layer = dict(controller.get("layer1", {}))
    formulas = controller["rule"] + layer.get("neuron", "")
    own_names = {*controller["genes"], *_ASSIGNED_NAME.findall(formulas)} - {"w", "activity"}

    def unused(name: str) -> str:
        if name in own_names:
            while name in profile.inputs:
                name += "_"
        return name

    def renamed(formula: str) -> str:
        formula = re.sub(r"\w+", lambda word: unused(word[0]), formula)
        return formula.replace(_REWARD, profile.reward.name if profile.reward else "")

    finished["rule"] = renamed(controller["rule"])
    finished["genes"] = {unused(name): gene for name, gene in controller["genes"].items()}
    if "neuron" in layer:
        finished["layer1"] = layer | {"neuron": renamed(layer["neuron"])}
    return finished
