"""Figure 8 and the lesion: what the double maze's best networks do, with and without modulation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evoplastic import Claim, Replay, ReproductionContext, Run, plot_choices
from evoplastic.analysis.intervals import mean_estimate, share_estimate, shift_estimate
from evoplastic.claims.rules import at_least, at_most, clearly_above, judge
from evoplastic.common.tables import Table, from_rows, select_rows, stacked
from evoplastic.models.tmaze.maze import NO_END
from evoplastic.models.tmaze.soltoggio_2008.studies import (
    NEAR_OPTIMAL,
    OPTIMUM,
    champion_scores,
    of_kind,
)
from evoplastic.probes.replay import stage
from evoplastic.report.style import whole_figure
from evoplastic.results.runs import choose_run

_LIFETIMES = 40
_PERIOD = 20
_FIGURE_8 = {"trials": 4 * _PERIOD, "move_interval": _PERIOD, "move_jitter": 0, "move_to": "other"}
# The paper says that its networks were downgraded to plastic ones, which is m = 1.
_LESIONS = {"intact": [], "m = 1": ["modulation"]}


def exploration(context: ReproductionContext, runs: list[Run]) -> list[Claim]:
    """Figure 8: a test of 80 trials, in which the reward moves after every 20."""
    replays = {run.name: _replay(context, run, _FIGURE_8) for run in _solvers(runs)}
    best = choose_run(_solvers(runs)).name
    ax = plot_choices(replays[best])
    ax.set_title(f"The champion of {best}", loc="right")
    context.save_figure("figure-8-exploration", whole_figure(ax))
    table = from_rows([{"run": name, **searches(_trials(r))} for name, r in replays.items()])
    context.save_table("exploration", table)
    return exploration_claims(table)


def exploration_claims(table: Table) -> list[Claim]:
    """From each champion's `searches`."""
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


def searches(trials: Table) -> dict[str, float]:
    """Over the reward's stays: the trials before it is found, and the share of hits after that."""
    hits = (trials["end"] == trials["high_end"]).reshape(-1, _PERIOD)
    misses = np.where(hits.any(axis=1), hits.argmax(axis=1), _PERIOD)
    later = np.arange(_PERIOD) > misses[:, np.newaxis]
    return {"misses": misses.mean(), "return_share": (hits & later).sum() / max(later.sum(), 1)}


def lesions(context: ReproductionContext, runs: list[Run]) -> list[Claim]:
    """The nearly optimal champions, with their modulation disabled."""
    table = from_rows(
        [
            {
                "run": run.name,
                "lesion": name,
                **conduct(_trials(_replay(context, run, {}, cuts))),
            }
            for run in _solvers(runs)
            for name, cuts in _LESIONS.items()
        ]
    )
    context.save_table("lesions", table)
    return lesion_claims(table, champion_scores(runs, "plastic"))


def conduct(trials: Table) -> dict[str, float]:
    """A mean score, and the shares of trials that crash, go astray, and find the high reward."""
    return {
        "score": trials["score"].sum() / (trials["trial"] == 0).sum(),
        "crashes": np.mean(trials["outcome"] == "crash"),
        "wrong_turns": np.mean(trials["outcome"] == "lost"),
        "high_share": (trials["end"] == trials["high_end"]).sum()
        / max((trials["end"] != NO_END).sum(), 1),
    }


def lesion_claims(table: Table, evolved_plastic: list[float]) -> list[Claim]:
    """Judge each champion's `conduct` under each lesion."""
    intact, ungated = (select_rows(table, table["lesion"] == name) for name in _LESIONS)
    return [
        judge(
            "lesion-keeps-navigation-m1",
            "With modulation disabled, the number of crashes does not increase",
            "Rise in the share of trials that crash, with m = 1",
            mean_estimate(ungated["crashes"] - intact["crashes"]),
            at_most(0.05),
            note="A few networks also need their modulation to steer; see lesions.csv.",
        ),
        judge(
            "lesion-breaks-homing",
            "Most networks then turn one way only, and so fail to come home",
            "Share of networks that take a wrong turn home in most trials",
            share_estimate((ungated["wrong_turns"] > 0.5).sum(), len(ungated["run"])),
            at_least(0.5),
        ),
        judge(
            "lesion-ends-learning",
            "None of them learns where the reward is",
            "Share of the ends reached that hold the high reward (chance is 0.25)",
            mean_estimate(ungated["high_share"]),
            at_most(0.4),
            also=("so for every network", bool(ungated["high_share"].max() <= 0.4)),
        ),
        judge(
            "lesion-is-worse-than-plastic",
            "They do worse than networks that evolved as plastic ones",
            "Lead of plastic champions over them (Hodges-Lehmann)",
            shift_estimate(evolved_plastic, ungated["score"]),
            clearly_above(0),
        ),
    ]


def _solvers(runs: list[Run]) -> list[Run]:
    """The modulatory runs whose champions are nearly optimal, or else the best one."""
    own, least = of_kind(runs, "modulatory"), NEAR_OPTIMAL * OPTIMUM["double"]
    return [run for run in own if (run.test_score or 0) >= least] or [choose_run(own)]


def _replay(
    context: ReproductionContext, run: Run, task: Mapping[str, Any], cuts: Sequence[str] = ()
) -> Replay:
    changes = {"task": dict(task)} if task else {}
    fresh = {"seed": context.seed_for("behaviour"), "test.lifetimes": _LIFETIMES}
    return stage([run.champion], changes | fresh, lesions=cuts).play(context.workers)


def _trials(replay: Replay) -> Table:
    return stacked(replay.record(n).tables["trials"] for n in range(replay.lifetimes))
