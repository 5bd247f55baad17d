"""Write the starting study as an experiment file."""

from evoplastic.experiment.condition import Condition
from evoplastic.experiment.sections import Halving
from evoplastic.experiment.starting_study.budget import Budget, budget_for
from evoplastic.experiment.starting_study.learners import Learner, learners_for
from evoplastic.experiment.starting_study.profile import Profile, profile_of
from evoplastic.experiment.template import section, toml_value
from evoplastic.numerics.lanes import LANES
from evoplastic.settings.overrides import flatten_keys
from evoplastic.tasks.network_task import NetworkTask

_HEADER = """\
# A starting study. Run it, and then ask whether its best champion learns:
#
#   evoplastic run FILE --out runs/first
#   evoplastic replay runs/first --controls
#
# It drops the weaker conditions as it goes, and ends by naming the best. Keep that one, and give it
# more generations. `evoplastic new FILE` prints every setting of a file that has no conditions.
"""
_NOTE_ON_PYTHON_TASKS = """\
# This task is stepped from Python, so the study is small. As a CompiledWorld it would run about a
# hundred times as fast, and could afford the larger search that most learning tasks need.
"""

_LEARNING_RATE_PER_SIGMA = 0.3
# The shares of the first values that are left in the last generation.
_FINAL_LEARNING_RATE = 0.1
_FINAL_SIGMA = 0.4

# With its races and its polishing, a discovery takes this many times its training lifetimes.
_DISCOVERY_COST = 4
_MIN_DISCOVERY_POPULATION = 16


def starting_study(base: Condition) -> str:
    """The text of an experiment file for the task of `base`, which must be one for networks."""
    task = base.task
    assert isinstance(task, NetworkTask)

    profile = profile_of(task)
    learners = learners_for(profile)
    budget = budget_for(learners, profile, compiled=task.compiled)

    header = _HEADER if task.compiled else _HEADER + _NOTE_ON_PYTHON_TASKS
    task_name = toml_value(base.names["task"])
    paragraphs = [
        header + _note_on(profile),
        f"seed = {base.sections.seed}\nruns = 1",
        section("task", task.settings, f"name = {task_name}"),
        f"[search]\ngenerations = {budget.generations}",
        section("halving", Halving(after=budget.cuts)),
        f"[test]\nlifetimes = {budget.test_lifetimes}",
    ]
    for learner in learners:
        search = _search_settings(learner, budget, task.compiled)
        if search is not None:
            paragraphs.append(_condition_text(learner, search))

    return "\n\n".join(paragraphs) + "\n"


def _note_on(profile: Profile) -> str:
    """What the study assumes of the task, so that a user can see if that is wrong."""
    if profile.reward is None:
        on_reward = "No input shows the reward, so the rules read m, which has to evolve."
    else:
        on_reward = f"In the rules, r is the input {profile.reward.name!r} on a standard scale."
    return f"#\n# It is sized for lifetimes of {profile.steps:,} steps.\n# {on_reward}"


def _search_settings(learner: Learner, budget: Budget, compiled: bool) -> dict[str, object] | None:
    """The search that suits a kind of network, or None if the budget allows no useful one."""
    size = budget.sizes[learner.name]
    validation_share = budget.validation_lifetimes / size.total

    if learner.is_discovered:
        # A compiled task runs a rule in 16 lifetimes as quickly as in one.
        lifetimes = LANES if compiled else 1
        population = size.total // (lifetimes * _DISCOVERY_COST)
        if population < _MIN_DISCOVERY_POPULATION:
            return None

        return {
            "algorithm": "discovery",
            "population": population,
            "lifetimes": lifetimes,
            "validation_share": min(1.0, validation_share * _DISCOVERY_COST),
        }

    if learner.controller["name"] == "layered":
        return {
            "algorithm": "openai-es",
            "population": size.population,
            "lifetimes": size.lifetimes,
            "validation_share": validation_share,
            "sigma": learner.sigma,
            "sigma_decay": round(_FINAL_SIGMA ** (1 / budget.generations), 4),
            "learning_rate": round(_LEARNING_RATE_PER_SIGMA * learner.sigma, 4),
            "learning_rate_decay": round(_FINAL_LEARNING_RATE ** (1 / budget.generations), 4),
        }

    # Adding and deleting neurons takes the genome's own mutation operators.
    return {
        "algorithm": "genetic",
        "population": 2 * size.population,
        "lifetimes": size.lifetimes // 2,
        "validation_share": validation_share,
    }


def _condition_text(learner: Learner, search: dict[str, object]) -> str:
    """One `[conditions.NAME]` table, below its comment."""
    settings = {"controller": learner.controller, "search": search}
    if learner.genome:
        settings["genome"] = learner.genome

    lines = [f"# {learner.comment}", f"[conditions.{learner.name}]"]
    for key, value in flatten_keys(settings).items():
        is_formula = isinstance(value, str) and "\n" in value
        text = f'"""\n{value}"""' if is_formula else toml_value(value)
        lines.append(f"{key} = {text}")
    return "\n".join(lines)
