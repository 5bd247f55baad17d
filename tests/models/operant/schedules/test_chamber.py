import math

import numpy as np
import pytest

from evoplastic.models.operant.schedules.chamber import (
    STATE_SIZE,
    Contingency,
    begin,
    new_chamber,
    respond,
)
from tests.models.operant.schedules.helpers import run_lifetime

HALVES = [{"low": 0, "high": 511}, {"low": 512, "high": 1023}]
COIN = {"name": "net-two", "strength": 0}


def reinforced_ticks(alternatives, responses, delay=0):
    chamber = new_chamber(list(map(Contingency.parse, alternatives)), delay)
    state, stream = np.zeros(STATE_SIZE), np.ones(1, np.uint64)
    begin(chamber, state, stream)
    outcomes = [respond(chamber, state, stream, int(response)) for response in responses]
    return "".join(
        "R" if reinforced else "c" if changed else "." for reinforced, changed in outcomes
    )


@pytest.mark.parametrize(
    ("alternatives", "delay", "responses", "expected"),
    [
        (["FI 3"], 0, "1110000111111", "..R....R..R.."),
        (["FR 3"], 0, "1010010111", ".....R...R"),
        (["FR 2.5"], 0, "111111", "..R..R"),
        (["EXT", "EXT"], 0, "0100200211", "....c...c."),
        (["FI 4", "FR 2"], 0, "2212121", ".RccRRc"),
        (["FR 1", "FR 1"], 1, "11221", "RRcRc"),
        (["FR 1", "FR 1"], 3, "1202221222", "Rc..RRcc.."),
    ],
)
def test_fixed_schedules(alternatives, delay, responses, expected):
    assert reinforced_ticks(alternatives, responses, delay) == expected


@pytest.mark.parametrize("kind", ["RI", "RR"])
def test_random_requirements_are_exponentials_rounded_up(kind):
    everything = [{"low": 0, "high": 1023}]
    totals = run_lifetime([[f"{kind} 3"]], COIN, targets=everything, ticks=200_000).tables[
        "schedules"
    ]
    assert totals["R1"] / totals["B1"] == pytest.approx(1 - math.exp(-1 / 3), abs=0.004)


def test_an_interval_runs_on_while_a_ratio_waits_for_responses():
    totals = run_lifetime([["RI 10", "RR 10"]], COIN, targets=HALVES, ticks=400_000).tables[
        "schedules"
    ]
    requirement = 1 / (1 - math.exp(-0.1))
    assert 400_000 / totals["R1"] == pytest.approx(requirement + 1, rel=0.02)
    assert 400_000 / totals["R2"] == pytest.approx(requirement * 2, rel=0.02)


def test_stubbs_pliskoff_keeps_the_ratio_whatever_the_preference():
    lopsided = [{"low": 0, "high": 127}, {"low": 128, "high": 1023}]
    schedule = {"stubbs_pliskoff": "RI 5", "ratio": 3, "reinforcers": 8000}
    totals = run_lifetime([schedule], COIN, targets=lopsided).tables["schedules"]
    assert totals["R1"] + totals["R2"] == 8000
    assert totals["R1"] / 8000 == pytest.approx(0.75, abs=0.015)
    assert totals["B2"] > 6 * totals["B1"]


@pytest.mark.parametrize(
    ("text", "meant"), [("vi20", "RI 20"), (" VR 2.5 ", "RR 2.5"), ("ext", "EXT")]
)
def test_notation(text, meant):
    assert str(Contingency.parse(text)) == meant
