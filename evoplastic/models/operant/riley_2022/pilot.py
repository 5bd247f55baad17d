"""The pilot: how the ETBD's FDF mean μ maps onto net one's ρ (Figures 5 and 6)."""

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.net_one import NetOne
from evoplastic.models.operant.organisms.organism import USUAL_FDF_MEAN
from evoplastic.models.operant.riley_2022.hypotheses import printed
from evoplastic.models.operant.riley_2022.organisms import ETBD, NAMES, NET_ONE
from evoplastic.models.operant.riley_2022.simulations import by_repetition, concurrent, simulate
from evoplastic.report.style import GREY, panels

FDF_MEANS = np.arange(10, 85, 5)
RHOS = np.arange(1, 11) / 20
LEFT_RHO = 0.2
PREDICTORS = {ETBD: np.log10(USUAL_FDF_MEAN / FDF_MEANS), NET_ONE: RHOS / LEFT_RHO - 1}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Vary the right alternative's reinforcers on RI 40 RI 40."""
    net = NetOne()
    # The FDF means for which net one has the wanted values of ρ.
    stand_ins = np.round(USUAL_FDF_MEAN * 10 ** ((RHOS - net.intercept) / net.slope), 6)
    conditions = {
        name: {"controller.name": name, "task.fdf_means": [[USUAL_FDF_MEAN, m] for m in means]}
        for name, means in ((ETBD, FDF_MEANS.tolist()), (NET_ONE, stand_ins.tolist()))
    }
    task = {"schedules": concurrent("RI", [(40, 40)])}
    totals = simulate(context, "pilot", 2 if context.quick else 10, task, conditions)["schedules"]
    totals["bias"] = np.log10(totals["B1"] / totals["B2"])
    biases = {name: by_repetition(totals, name, "bias") for name in conditions}

    figure, axes = panels(1, 2, sharey=True)
    for ax, name, label in zip(axes, biases, ("log(μ1/μ2)", "ρ2/ρ1 − 1"), strict=True):
        x = PREDICTORS[name]
        ax.plot(x, _slopes(name, biases[name]).mean() * x, color=GREY, linewidth=1)
        ax.plot(x, biases[name].mean(axis=0), "o")
        ax.set(xlabel=label, ylabel="log(B1/B2)", title=NAMES[name])
    context.save_figure("pilot", figure)
    return claims(biases)


def claims(biases: dict[str, Array]) -> list[Claim]:
    """From log(B1/B2), by repetition and schedule."""
    etbd, net_one = _slopes(ETBD, biases[ETBD]), _slopes(NET_ONE, biases[NET_ONE])
    return [
        printed("pilot-etbd", "The ETBD's bias is −1.044 log(μ1/μ2) (Figure 5)", etbd, -1.044, 0.1),
        printed(
            "pilot-net-one",
            "Net one's bias is −0.552 (ρ2/ρ1 − 1) (Figure 6)",
            net_one,
            -0.552,
            0.055,
        ),
        printed(
            "pilot-mapping",
            "Equal bias needs ρ = 0.2 − 0.378 log(μ/40)",
            -LEFT_RHO * etbd / net_one,
            -0.378,
            0.055,
        ),
    ]


def _slopes(organism: str, biases: Array) -> Array:
    """Each repetition's regression through the origin."""
    x = PREDICTORS[organism]
    return np.asarray((biases * x).sum(axis=1) / (x * x).sum())
