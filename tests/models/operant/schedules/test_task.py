import pickle
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoplastic.common.errors import UserError
from evoplastic.common.tables import select_rows
from evoplastic.evolution.loading import load_experiment
from evoplastic.models.operant.analysis.matching_law import fit_model
from evoplastic.models.operant.analysis.preference import serial_correlation
from evoplastic.numerics.seeds import Seeds
from tests.models.operant.schedules.helpers import COUNTS, run_lifetime, task_for

RI = ["RI 20", "RI 40"]
NET = {"name": "net-one-reb"}


@pytest.fixture(scope="module")
def recorded():
    """The second schedule's tables and ticks."""
    lifetime = run_lifetime([["RR 5", "EXT"], RI], ticks=5200, record_ticks=True)
    tables = lifetime.tables | lifetime.traces
    return {name: select_rows(table, table["schedule"] == 1) for name, table in tables.items()}


def test_totals_and_blocks_count_the_recorded_ticks(recorded):
    ticks, blocks = recorded["ticks"], recorded["blocks"]
    behaviours = ticks["behaviour"]
    sides = np.select([behaviours < 471, behaviours < 512, behaviours < 553], [0, 1, 2])
    assert np.array_equal(ticks["alternative"], sides)
    responses = np.flatnonzero(sides)
    events = {
        **{f"B{side}": np.flatnonzero(sides == side) for side in (1, 2)},
        **{f"R{side}": np.flatnonzero((sides == side) & ticks["reinforced"]) for side in (1, 2)},
        "changeovers": responses[1:][np.diff(sides[responses]) != 0],
        "ticks": ticks["tick"],
    }
    for name, times in events.items():
        assert recorded["schedules"][name] == len(times) > 0
        assert np.array_equal(blocks[name], np.bincount(times // 500, minlength=11))


def test_preference_tables_count_the_recorded_ticks(recorded):
    history, by_reinforcer, by_sequence = "", Counter(), Counter()
    for side, reinforced in zip(
        recorded["ticks"]["alternative"], recorded["ticks"]["reinforced"], strict=True
    ):
        by_reinforcer[len(history), side] += 1
        for ending in {"all", *(history[-n:] for n in (1, 2, 3))}:
            by_sequence[ending, side] += 1
        history += " LR"[side] if reinforced else ""
    for name, key, counts, rows in (
        ("preference_by_reinforcer", "reinforcers", by_reinforcer, 10),
        ("preference_by_sequence", "sequence", by_sequence, 15),
    ):
        table = recorded[name]
        assert len(set(table[key])) == rows
        for side in (1, 2):
            assert table[f"B{side}"].tolist() == [counts[value, side] for value in table[key]]


def test_serial_correlation_is_that_of_the_recorded_ticks(recorded):
    ticks = recorded["ticks"]
    codes = np.array([0, 1, -1])[ticks["alternative"]]
    runs = np.split(codes, np.flatnonzero(ticks["reinforced"]) + 1)[1:]
    table = serial_correlation(recorded["serial_correlation"])
    for lag in (1, 7, 24):
        pairs = np.array([(run[0], run[lag]) for run in runs if len(run) > lag])
        assert table["pairs"][lag] == len(pairs)
        assert table["correlation"][lag] == pytest.approx(np.corrcoef(pairs.T)[0, 1])


@given(
    kinds=st.lists(
        st.sampled_from(["RI 9", "RR 3", "FI 7", "FR 2", "EXT"]), min_size=1, max_size=2
    ),
    ticks=st.integers(1, 1500),
    reinforcers=st.integers(1, 60),
    extinction=st.integers(0, 30),
    block=st.integers(1, 600),
    delay=st.integers(0, 5),
)
def test_a_schedule_ends_at_its_first_limit(kinds, ticks, reinforcers, extinction, block, delay):
    limits = {"ticks": ticks, "reinforcers": reinforcers, "extinction_ticks": extinction}
    more = {"block_ticks": block, "max_blocks": 7, "changeover_delay": delay, "record_ticks": True}
    lifetime = run_lifetime([kinds], NET, **limits, **more)
    paid, blocks = np.flatnonzero(lifetime.traces["ticks"]["reinforced"]), lifetime.tables["blocks"]
    end = paid[-1] + 1 if len(paid) == reinforcers else ticks
    assert len(paid) <= reinforcers
    assert np.all(paid < end)
    assert blocks["ticks"].sum() == end + extinction
    assert blocks["R1"].sum() + blocks["R2"].sum() == len(paid)
    assert len(blocks["ticks"]) <= 7


@pytest.mark.parametrize("name", ["etbd", "net-one", "net-two"])
def test_what_was_learned_carries_on_only_without_a_reset(name):
    def responses_in_extinction(reset):
        schedules = [{"alternatives": ["FR 1"], "ticks": 2000}, ["EXT"]] * 20
        totals = run_lifetime(schedules, {"name": name}, ticks=10, reset=reset).tables["schedules"]
        return totals["B1"][1::2].sum()

    assert responses_in_extinction(False) > 4 * responses_in_extinction(True)


def test_presentations_add_up():
    totals = run_lifetime([RI], NET, reinforcers=5, presentations=30).tables["schedules"]
    assert totals["R1"] + totals["R2"] == 150


def test_further_alternatives_and_random_classes():
    background = {"low": 0, "high": 1023, "excluding": [471, 552], "size": 200}
    targets = [{"low": 471, "high": 511}, {"low": 512, "high": 552}, background]
    coin = {"name": "net-two", "strength": 0}
    lifetime = run_lifetime([[*RI, "RI 5"]], coin, targets=targets, ticks=30_000, record_ticks=True)
    ticks, totals = lifetime.traces["ticks"], lifetime.tables["schedules"]
    members = set(ticks["behaviour"][ticks["alternative"] == 3].tolist())
    assert len(members) == 200
    assert not members & set(range(471, 553))
    assert totals["R3"] == (ticks["reinforced"] & (ticks["alternative"] == 3)).sum() > 0


def test_memory_is_flat_in_the_number_of_ticks():
    def peak(ticks):
        tracemalloc.start()
        run_lifetime([RI], NET, ticks=ticks)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    run_lifetime([RI], NET, ticks=1)
    assert peak(5_000_000) < 1.1 * peak(1_000_000) < 2_000_000


def test_fitness_is_reinforcement_weighted_by_magnitude():
    lifetime = run_lifetime([RI], NET, ticks=2000, fdf_means=[[20, 80]])
    totals = lifetime.tables["schedules"]
    assert lifetime.fitness == pytest.approx((2 * totals["R1"] + totals["R2"] / 2)[0] / 4)


def test_fitness_is_closeness_to_a_goal():
    goal = {"a_r": 0.5, "G": 10, "responses": 50, "preference": 0.6}
    lifetime = run_lifetime(
        [["RI 20", "RI 90"], RI, ["RI 60", "RI 15"]], NET, ticks=4000, goal=goal
    )
    totals, blocks = lifetime.tables["schedules"], lifetime.tables["blocks"]
    x, y = np.log10(totals["R1"] / totals["R2"]), np.log10(totals["B1"] / totals["B2"])
    measured = [
        np.polyfit(x, y, 1)[0],
        np.polyfit(x, totals["changeovers"] / 8, 2)[-1],
        (totals["B1"] + totals["B2"]).mean() / 8,
        np.mean(np.maximum(blocks["B1"], blocks["B2"]) / (blocks["B1"] + blocks["B2"])),
    ]
    errors = np.divide(measured, list(goal.values())) - 1
    assert lifetime.fitness == pytest.approx(-np.sqrt(np.mean(errors**2)))


def test_a_goal_that_cannot_be_measured_gives_the_worst_fitness():
    assert run_lifetime([["EXT", "EXT"]] * 2, NET, ticks=10, goal={"a_r": 0.8}).fitness == -100


def test_a_lifetime_depends_on_its_genome_and_seeds_alone():
    parameters = {
        "mutation_rate": {"low": 0.01, "high": 0.5},
        "population": {"low": 5, "high": 50, "integer": True},
    }
    task = task_for([RI, RI], genome={"parameters": parameters}, ticks=1000)
    genomes, seeds = np.linspace(-1, 1, 6).reshape(3, 2), Seeds.derive(3, 5)
    fitness = task.evaluate(genomes, seeds)
    copy = pickle.loads(pickle.dumps(task))
    alone = [copy.record(genomes[row], seeds[row : row + 1]) for row in range(3)]
    assert fitness.tolist() == [lifetime.fitness for lifetime in alone]
    assert len(set(fitness)) == 3
    assert alone[2].tables["schedules"]["population"][0] == 50


def test_the_etbd_has_the_published_sensitivities_and_changeovers():
    task = load_experiment("etbd-matching", {"task.details": []}).conditions[""].task
    runs = [task.record(np.empty(0), Seeds.derive(1, 1, n)).tables["schedules"] for n in range(8)]
    totals = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    assert set(COUNTS) < totals.keys()
    assert fit_model(totals, "concatenated").coefficient("a_r") == pytest.approx(0.83, abs=0.03)
    assert fit_model(totals, "concatenated").coefficient("a_m") == pytest.approx(0.68, abs=0.04)
    assert fit_model(totals, "quadric").coefficient("G") == pytest.approx(6.74, rel=0.1)


def classes(*ends):
    return [{"low": low, "high": high} for low, high in ends]


@pytest.mark.parametrize(
    ("schedule", "settings", "message"),
    [
        (RI, {"targets": classes((471, 512), (512, 552))}, "overlap, from behaviour 512 to 512"),
        (RI, {"targets": classes((1, 5), (1000, 1024))}, "1000 to 1024 .* out of range"),
        (RI, {"targets": classes((9, 5), (20, 30))}, r"targets.0: .*low \(9\) is above"),
        (RI, {"controller": {"bits": 8}}, "out of range: behaviours of 8 bits"),
        ([*RI, "EXT"], {}, "3 alternatives need 3 targets"),
        (["RI 0"], {}, "alternatives.0: the mean of 'RI 0' must be above 0"),
        (["DRL 5"], {}, "'DRL 5' is not a schedule"),
        (RI, {"fdf_means": [0]}, "fdf_means.0.0: an FDF mean must be from"),
        (RI, {"fdf_means": [[1, 2, 3]]}, "3 values for 2 alternatives"),
        (RI, {"controller": {"mutation_rate": 10}}, "mutation_rate: .*for 10% write 0.1"),
        ({"stubbs_pliskoff": "RR 5"}, {}, "must be RI or FI"),
        ({"alternatives": RI, "ratio": 3}, {}, "ratio belongs to"),
        ({}, {}, "either `alternatives` or"),
        ({"alternatives": RI, "densities": ["uniform"]}, {"controller": NET}, "no use for"),
        (RI, {"goal": {"a_r": 0.8}}, "goal.a_r: needs at least 2"),
        (RI, {"goal": {"a_m": 0.8}, "fdf_means": [10, 20, 30]}, "ratios of fdf_means differ"),
        (RI, {"ticks": 10**9, "record_ticks": True}, "record at most"),
    ],
)
def test_mistakes_are_named(schedule, settings, message):
    with pytest.raises(UserError, match=message):
        task_for([schedule], **settings)
