"""Figure 2: learning in blackjack."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.grouping import by_condition, means
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.common.tables import Array, Tables, select_rows
from evoplastic.experiment.definition import Source
from evoplastic.report.style import panels

from ..blackjack.odds import HANDS, STOPS, bank_payoff, stopping_rule
from ..blackjack.view import plot_final_strategy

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
    context.save_figure("figure-2", _figure(pair, spiking))
    return [*pair_claims(pair), *croupier_claims(spiking), td_claim(td)]


def pair_claims(pair: Tables) -> list[Claim]:
    """Figure 2A."""
    gains = mean_estimate(
        list(map(exploitability, _final(pair, "gambler"), _final(pair, "croupier")))
    )
    stops = {seat: _stop(_final(pair, seat)) for seat in EQUILIBRIUM}
    error = max(abs(stops[seat] - stop) for seat, stop in EQUILIBRIUM.items())
    return [
        Claim(
            "blackjack-convergence",
            "Two populations converge towards the pure equilibrium (Figure 2A).",
            "What a player would gain by its best reply after 10,000 games, averaged over both "
            f"seats. Passes at {EXPLOITABILITY_TOLERANCE} or less.",
            gains,
            gains.value <= EXPLOITABILITY_TOLERANCE,
        ),
        Claim(
            "blackjack-boundaries",
            "They tend to stop at 15 and at 16 (Figure 2A).",
            "The larger distance of a seat's mean stopping hand from these. Passes at 1 or less.",
            Estimate(error, gains.sample_size),
            error <= 1,
            note=f"The gambler stops at {stops['gambler']}, the croupier at {stops['croupier']}.",
        ),
    ]


def croupier_claims(croupiers: Mapping[int, Tables]) -> list[Claim]:
    """Figures 2B and 2C."""
    shortfalls = {stop: _shortfall(tables) for stop, tables in croupiers.items()}
    stops = {stop: _stop(_final(tables, "gambler")) for stop, tables in croupiers.items()}
    error = max(abs(own - BEST_REPLIES[stop]) for stop, own in stops.items())
    payoffs = [
        Claim(
            f"payoff-against-{stop}",
            f"The gambler nears the best payoff against a croupier at {stop} (Figure 2C).",
            "How far the exact payoff of its strategy after 10,000 games is below the optimum. "
            f"Passes at {PAYOFF_TOLERANCE} or less.",
            shortfall,
            shortfall.value <= PAYOFF_TOLERANCE,
            calibrated=True,
            note=_spread(croupiers[stop]),
        )
        for stop, shortfall in shortfalls.items()
    ]
    replies = Claim(
        "best-replies",
        "Against croupiers at 15, 16 and 17 the gambler stops at 16, 15 and 12 (Figure 2B).",
        "The largest distance of its mean stopping hand from these. Passes at 1 or less.",
        Estimate(error, payoffs[0].measured.sample_size),
        error <= 1,
        note="It stops at "
        + ", ".join(f"{own} against {s}" for s, own in stops.items())
        + ". Against 16 the payoff is nearly flat: stopping at 12 costs only 0.024.",
    )
    return [*payoffs, replies]


def td_claim(croupiers: Mapping[int, Tables]) -> Claim:
    """The remark that TD learning does as well."""
    worst = max(map(_shortfall, croupiers.values()), key=lambda shortfall: shortfall.value)
    return Claim(
        "td-blackjack",
        "A TD learner does about as well in blackjack.",
        f"Its largest shortfall against the three croupiers. Passes at {PAYOFF_TOLERANCE} or less.",
        worst,
        worst.value <= PAYOFF_TOLERANCE,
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
