"""Figure 2: learning in blackjack."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.grouping import by_condition, means
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_least, at_most, judge
from evoplastic.common.tables import Array, Tables, select_rows
from evoplastic.experiment.definition import Source
from evoplastic.models.games.blackjack.odds import HANDS, STOPS, bank_payoff, stopping_rule
from evoplastic.models.games.blackjack.view import plot_final_strategy
from evoplastic.report.style import panels

BEST_REPLIES = {15: 16, 16: 15, 17: 12}
"""The gambler's best stop against each croupier's."""
QUICK_CROUPIER = 17
"""The one croupier of a quick reproduction: its best reply is farthest from the equilibrium."""
EQUILIBRIUM = {"gambler": 15, "croupier": 16}
PAYOFF_TOLERANCE = 0.03
EXPLOITABILITY_TOLERANCE = 0.05


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Two populations against each other, then pRL and TD against fixed croupiers."""
    pair = _simulate(context, "pair", "blackjack-pair")
    spiking, td = (_against_croupiers(context, learner) for learner in ("prl", "td"))
    two_tds = {"task": {"name": "blackjack", "opponent": "td"}, "controller": {"name": "td"}}
    td_pair = _simulate(context, "td-pair", two_tds)
    context.save_figure("figure-2", _figure(pair, spiking))
    return [*pair_claims(pair), *croupier_claims(spiking), *td_claims(td, td_pair)]


def pair_claims(pair: Tables) -> list[Claim]:
    """Figure 2A."""
    return [
        _convergence("blackjack-convergence", "Two populations", "Figure 2A", pair),
        *(
            _boundary(f"{seat}-boundary", f"The {seat} learns", "2A", _final(pair, seat), stop)
            for seat, stop in EQUILIBRIUM.items()
        ),
    ]


def croupier_claims(croupiers: Mapping[int, Tables]) -> list[Claim]:
    """Figures 2B and 2C."""
    payoffs = [
        judge(
            f"payoff-against-{stop}",
            f"The gambler nears the best payoff against a croupier at {stop} (Figure 2C)",
            "How far the exact payoff of its strategy after 10,000 games is below the optimum",
            _shortfall(tables),
            at_most(PAYOFF_TOLERANCE),
            calibrated=True,
            note=_spread(tables),
        )
        for stop, tables in croupiers.items()
    ]
    replies = [
        _boundary(
            *(f"best-reply-to-{stop}", f"Against a croupier at {stop}, the gambler learns", "2B"),
            *(_final(tables, "gambler"), BEST_REPLIES[stop]),
        )
        for stop, tables in croupiers.items()
        if stop != EQUILIBRIUM["croupier"]  # Figure 2B does not show it.
    ]
    return [*payoffs, *replies]


def td_claims(croupiers: Mapping[int, Tables], pair: Tables) -> list[Claim]:
    """The remark that TD learning does as well, in both set-ups."""
    against_croupiers = judge(
        "td-blackjack",
        "A TD learner does about as well against fixed croupiers",
        "Its largest shortfall against the three",
        list(map(_shortfall, croupiers.values())),
        at_most(PAYOFF_TOLERANCE),
        calibrated=True,
    )
    return [against_croupiers, _convergence("td-convergence", "Two TD learners", "Text S1", pair)]


def _convergence(name: str, players: str, source: str, pair: Tables) -> Claim:
    return judge(
        name,
        f"{players} converge towards the pure equilibrium ({source})",
        "What a player would gain by its best reply after 10,000 games, averaged over both seats",
        mean_estimate(list(map(exploitability, _final(pair, "gambler"), _final(pair, "croupier")))),
        at_most(EXPLOITABILITY_TOLERANCE),
        calibrated=True,
    )


def _boundary(name: str, subject: str, figure: str, strategies: Array, stop: int) -> Claim:
    drawing = np.array(HANDS) < stop
    return judge(
        name,
        f"{subject} to draw below {stop}, and to stop from there on (Figure {figure})",
        "The mean chance of that choice, at the worst hand",
        [mean_estimate(hand) for hand in np.where(drawing, strategies, 1 - strategies).T],
        at_least(0.5),
        calibrated=True,
        note=f"The mean strategy stops at {_stop(strategies)}. Near the boundary, both choices "
        "pay nearly the same, so there is little gradient.",
    )


def exploitability(gambler: Array, croupier: Array) -> float:
    """The mean of what the two players would gain by their best stopping rules."""
    rules = list(map(stopping_rule, STOPS))
    most = max(bank_payoff(gambler, rule) for rule in rules)
    least = min(bank_payoff(rule, croupier) for rule in rules)
    return (most - least) / 2


def _against_croupiers(context: ReproductionContext, learner: str) -> dict[int, Tables]:
    stops = [QUICK_CROUPIER] if context.quick and learner == "prl" else list(BEST_REPLIES)
    grid = {"task.opponent_options.stop_at": stops}
    experiment = {"task": {"name": "blackjack"}, "controller": {"name": learner}, "grid": grid}
    return dict(
        zip(stops, by_condition(_simulate(context, learner, experiment)).values(), strict=True)
    )


def _simulate(context: ReproductionContext, name: str, experiment: Source) -> Tables:
    tables = context.simulate(f"blackjack-{name}", experiment, {"runs": 1 if context.quick else 10})
    context.save_table(f"blackjack-{name}-strategies", tables["final_strategy"])
    context.save_table(f"blackjack-{name}-payoffs", tables["outcome"])
    return tables


def _final(tables: Tables, seat: str) -> Array:
    """A seat's final probabilities of drawing, by run and hand."""
    final = tables["final_strategy"]
    return select_rows(final, final["seat"] == seat)["draw_probability"].reshape(-1, len(HANDS))


def _stop(strategies: Array) -> int:
    """The stopping rule that draws on as many hands as the mean strategy prefers to."""
    return HANDS[0] + int((strategies.mean(axis=0) > 0.5).sum())


def _shortfall(tables: Tables) -> Estimate:
    return mean_estimate(tables["outcome"]["best_payoff"] - tables["outcome"]["expected_payoff"])


def _spread(tables: Tables) -> str:
    shortfalls = tables["outcome"]["best_payoff"] - tables["outcome"]["expected_payoff"]
    return (
        f"The median run is {np.median(shortfalls):.3f} short, the worst {shortfalls.max():.3f}. "
        "A population that settles on a wrong choice has little gradient left to leave it."
    )


def _figure(pair: Tables, croupiers: Mapping[int, Tables]) -> Figure:
    figure, (both, replies, payoffs) = panels(1, 3)
    plot_final_strategy(pair["final_strategy"], both).set_title("A. pRL against pRL")
    for stop, tables in croupiers.items():
        strategy = _final(tables, "gambler").mean(axis=0)
        (line,) = replies.plot(HANDS, strategy, "o-", label=f"croupier at {stop}")
        dotted = {"color": line.get_color(), "linestyle": ":"}
        replies.axvline(BEST_REPLIES[stop] - 0.5, **dotted)
        thousands = np.ceil(tables["payoffs"]["trial"] / 1000) * 1000
        payoffs.plot(*means(thousands, tables["payoffs"]["gambler_payoff"]), ".-")
        payoffs.axhline(tables["outcome"]["best_payoff"][0], **dotted)
    replies.set(title="B. pRL against fixed croupiers (dotted: best)", xlabel="Hand", xticks=HANDS)
    replies.set(ylabel="Final probability of drawing", ylim=(-0.05, 1.05))
    replies.legend()
    payoffs.set(title="C. Their payoffs", xlabel="Game", ylabel="Mean of the last 1,000 games")
    return figure
