"""Figure 8 and the lesion: what the double maze's best networks do, with and without modulation."""

from collections.abc import Mapping, Sequence

import numpy as np

from evoplastic import Claim, Replay, ReproductionContext, Run, plot_choices
from evoplastic.analysis.intervals import mean_estimate, share_estimate, shift_estimate
from evoplastic.claims.rules import at_least, at_most, clearly_above, judge
from evoplastic.common.tables import Table, from_rows, row_count, select_rows, stack_tables
from evoplastic.models.tmaze.maze import NO_END
from evoplastic.models.tmaze.soltoggio_2008.studies import (
    NEAR_OPTIMAL,
    OPTIMUM,
    champion_scores,
    runs_of,
)
from evoplastic.probes.replay import prepare_replay
from evoplastic.report.style import root_figure
from evoplastic.results.targets import choose_run

# The lifetimes for which each champion is replayed.
_LIFETIMES = 40

# The test of Figure 8 has four blocks of trials. Between them the reward moves to another end.
_BLOCK_TRIALS = 20
_FIGURE_8_TASK = {
    "trials": 4 * _BLOCK_TRIALS,
    "move_interval": _BLOCK_TRIALS,
    "move_jitter": 0,
    "move_to": "other",
}

# The paper says that its networks were downgraded to plastic ones, which is m = 1.
_INTACT = "intact"
_LESIONED = "m = 1"
_LESIONS = {_INTACT: [], _LESIONED: ["modulation"]}

# The most that we allow a network which does not learn. By chance it would be a quarter.
_MAX_HIGH_SHARE_WITHOUT_LEARNING = 0.4


def reproduce_exploration(context: ReproductionContext, runs: list[Run]) -> list[Claim]:
    """Figure 8: replay the best champions for 80 trials, and move the reward after every 20."""
    solvers = _nearly_optimal_runs(runs)
    replays = {run.name: _replay(context, run, task=_FIGURE_8_TASK) for run in solvers}

    best = choose_run(solvers)
    ax = plot_choices(replays[best.name])
    ax.set_title(f"The champion of {best.name}", loc="right")
    context.save_figure("figure-8-exploration", root_figure(ax))

    rows = []
    for name, replay in replays.items():
        rows.append({"run": name, **measure_exploration(_all_trials(replay))})
    table = from_rows(rows)
    context.save_table("exploration", table)
    return exploration_claims(table)


def measure_exploration(trials: Table) -> dict[str, float]:
    """Measure how a network searches for the high reward, over blocks in which that stays put.

    Returns:
        `misses`, the mean number of trials before it finds the reward, and `return_share`, the
        share of the later trials in which it goes there again.
    """
    hits = (trials["end"] == trials["high_end"]).reshape(-1, _BLOCK_TRIALS)  # [block, trial]
    misses = np.where(hits.any(axis=1), hits.argmax(axis=1), _BLOCK_TRIALS)

    after_first_hit = np.arange(_BLOCK_TRIALS) > misses[:, np.newaxis]
    returns = (hits & after_first_hit).sum()
    return {
        "misses": misses.mean(),
        "return_share": returns / max(after_first_hit.sum(), 1),
    }


def exploration_claims(table: Table) -> list[Claim]:
    """Judge a table with the results of `measure_exploration`, one row for each champion."""
    return [
        judge(
            "explores",
            "Optimal agents explore the ends until they find the high reward (Figure 8)",
            "Trials before nearly optimal champions find it (trying each end in turn takes 1.9)",
            mean_estimate(table["misses"]),
            at_most(4),
        ),
        judge(
            "exploits",
            "They then return to it for as long as it stays (Figure 8)",
            "Share of the later trials that go to the high reward",
            mean_estimate(table["return_share"]),
            at_least(0.95),
        ),
    ]


def reproduce_lesions(context: ReproductionContext, runs: list[Run]) -> list[Claim]:
    """Replay the best champions as they are, and with their modulation disabled."""
    rows = []
    for run in _nearly_optimal_runs(runs):
        for name, lesions in _LESIONS.items():
            trials = _all_trials(_replay(context, run, lesions=lesions))
            rows.append({"run": run.name, "lesion": name, **measure_performance(trials)})

    table = from_rows(rows)
    context.save_table("lesions", table)
    return lesion_claims(table, champion_scores(runs, "plastic"))


def measure_performance(trials: Table) -> dict[str, float]:
    """Measure how well a network does in the trials of some lifetimes.

    Returns:
        `score`, the mean of a lifetime; `crashes` and `wrong_turns`, as shares of all trials; and
        `high_share`, the share of the ends reached that held the high reward.
    """
    lifetimes = (trials["trial"] == 0).sum()
    ends_reached = (trials["end"] != NO_END).sum()
    high_rewards = (trials["end"] == trials["high_end"]).sum()
    return {
        "score": trials["score"].sum() / lifetimes,
        "crashes": np.mean(trials["outcome"] == "crash"),
        "wrong_turns": np.mean(trials["outcome"] == "lost"),
        "high_share": high_rewards / max(ends_reached, 1),
    }


def lesion_claims(table: Table, plastic_scores: list[float]) -> list[Claim]:
    """Judge what the loss of modulation does.

    Args:
        table: The results of `measure_performance`, with one row for each champion and lesion.
        plastic_scores: The test scores of the champions that evolved without modulation.
    """
    intact = select_rows(table, table["lesion"] == _INTACT)
    lesioned = select_rows(table, table["lesion"] == _LESIONED)
    mostly_lost = lesioned["wrong_turns"] > 0.5
    none_learns = bool(lesioned["high_share"].max() <= _MAX_HIGH_SHARE_WITHOUT_LEARNING)

    return [
        judge(
            "lesion-keeps-navigation-m1",
            "With modulation disabled, the number of crashes does not increase",
            "Rise in the share of trials that crash, with m = 1",
            mean_estimate(lesioned["crashes"] - intact["crashes"]),
            at_most(0.05),
            note="A few networks also need their modulation to steer; see lesions.csv.",
        ),
        judge(
            "lesion-breaks-homing",
            "Most networks then turn one way only, and so fail to come home",
            "Share of networks that take a wrong turn home in most trials",
            share_estimate(mostly_lost.sum(), row_count(lesioned)),
            at_least(0.5),
        ),
        judge(
            "lesion-ends-learning",
            "None of them learns where the reward is",
            "Share of the ends reached that hold the high reward (chance is 0.25)",
            mean_estimate(lesioned["high_share"]),
            at_most(_MAX_HIGH_SHARE_WITHOUT_LEARNING),
            also=("so for every network", none_learns),
        ),
        judge(
            "lesion-is-worse-than-plastic",
            "They do worse than networks that evolved as plastic ones",
            "Lead of plastic champions over them (Hodges-Lehmann)",
            shift_estimate(plastic_scores, lesioned["score"]),
            clearly_above(0),
        ),
    ]


def _nearly_optimal_runs(runs: list[Run]) -> list[Run]:
    """Return the modulatory runs whose champions are nearly optimal, or else the best one."""
    modulatory = runs_of(runs, "modulatory")
    threshold = NEAR_OPTIMAL * OPTIMUM["double"]

    nearly_optimal = [run for run in modulatory if (run.test_score or 0) >= threshold]
    if nearly_optimal:
        return nearly_optimal
    return [choose_run(modulatory)]


def _replay(
    context: ReproductionContext,
    run: Run,
    task: Mapping[str, object] | None = None,
    lesions: Sequence[str] = (),
) -> Replay:
    """Replay a run's champion, with changes to its `[task]` table or with lesions."""
    # All replays share one seed, so that intact and lesioned networks meet the same worlds.
    overrides: dict[str, object] = {
        "seed": context.seed_for("behaviour"),
        "test.lifetimes": _LIFETIMES,
    }
    if task:
        overrides["task"] = dict(task)
    return prepare_replay([run.champion], overrides, lesions=lesions).play(context.workers)


def _all_trials(replay: Replay) -> Table:
    """Return the `trials` tables of all of a replay's lifetimes, one below another."""
    tables = [replay.record(lifetime).tables["trials"] for lifetime in range(replay.lifetimes)]
    return stack_tables(tables)
