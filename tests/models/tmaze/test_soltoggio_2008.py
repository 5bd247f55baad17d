import numpy as np
import pytest

import evoplastic
from evoplastic.agents.encoding import Operator
from evoplastic.analysis.intervals import Estimate
from evoplastic.claims.reproduction import ReproductionContext
from evoplastic.common.tables import from_rows
from evoplastic.execution.workers import Threads
from evoplastic.models.tmaze.soltoggio_2008 import (
    Soltoggio2008,
    behaviour,
    neurons,
    scores,
    studies,
)


def differing(claims):
    return {claim.id for claim in claims if not claim.passed}


def test_the_second_phase_continues_the_first_and_only_deletes(tmp_path, monkeypatch):
    tiny = {"search.population": 30, "search.generations": 6, "task.trials": 5, "test.lifetimes": 2}
    monkeypatch.setitem(studies.QUICK, "double", tiny)
    reproduction = ReproductionContext(tmp_path, True, 1, Threads(1))
    first = studies.evolve(reproduction, "double", 1)
    second = studies.second_phase(reproduction, first, 1)
    assert [run.name for run in second] == ["modulatory-000", "plastic-000"]
    operators = second[0].table("individuals")["operators"]
    assert operators[:180].tolist() == first[0].table("individuals")["operators"].tolist()
    growth = operators & (Operator.INSERTION | Operator.DUPLICATION).value
    assert (growth[:180].any(), growth[180:].any()) == (True, False)
    assert (operators[180:] & Operator.DELETION.value).any()
    whole = tiny | {"search.generations": 12, "genome.growth_generations": 6}
    assert (
        evoplastic.run("double-tmaze", tmp_path / "w", overrides=whole)[0].digest
        == second[0].digest
    )


def test_the_numbers_of_runs_default_to_the_paper_s_and_are_checked(tmp_path):
    assert set(Soltoggio2008().table().values()) == {50}
    for settings, message in (({"doubel": 2}, "Did you mean 'double'"), ({"single": 0}, "from 1")):
        with pytest.raises(evoplastic.UserError, match=message):
            evoplastic.reproduce("soltoggio-2008", tmp_path / "out", overrides=settings)
    assert not (tmp_path / "out").exists()


def test_leads_are_judged_by_size_and_by_interval():
    clear, doubtful, wide = (
        Estimate(v, 30, i) for v, i in ((1, (0.5, 2)), (30, (-1, 60)), (30, (9, 60)))
    )
    assert differing(scores.modulation_claims(clear, wide)) == set()
    assert differing(scores.modulation_claims(wide, clear)) == {
        "single-advantage-is-small",
        "double-advantage",
    }
    assert len(differing(scores.modulation_claims(doubtful, doubtful))) == 3


def test_a_search_is_counted_up_to_the_first_find():
    ends = [0, 1, *[2] * 17, 0] + [0] * 20
    trials = {"end": np.array(ends), "high_end": np.repeat([2, 3], 20)}
    assert behaviour.searches(trials) == {"misses": (2 + 20) / 2, "return_share": 16 / 17}


def test_an_agent_that_always_turns_one_way_meets_the_lesion_claims():
    def table(outcome, score, high_end):
        trials = {"trial": np.arange(4), "end": np.zeros(4), "high_end": np.array(high_end)}
        return behaviour.conduct(
            trials | {"outcome": np.full(4, outcome), "score": np.full(4, score)}
        )

    intact, one_way = table("home", 1, [0] * 4), table("lost", 0.1, range(4))
    assert one_way == {
        "score": pytest.approx(0.4),
        "crashes": 0,
        "wrong_turns": 1,
        "high_share": 0.25,
    }

    def judged(ungated, frozen):
        rows = {"intact": intact, "m = 1": ungated, "m = 0": frozen}
        lesions = from_rows(
            [{"run": n, "lesion": k, **v} for n in range(6) for k, v in rows.items()]
        )
        return differing(behaviour.lesion_claims(lesions, [2.0] * 6))

    assert judged(one_way, one_way) == set()
    assert judged(one_way, table("crash", -0.4, range(4))) == {"lesion-keeps-navigation-m0"}
    assert len(judged(intact, intact)) == 3


def test_neuron_counts_are_judged_as_the_paper_describes_them():
    def counts(plastic, modulatory):
        return {"plastic": np.array([plastic] * 2), "modulatory": np.array([modulatory] * 2)}

    grown, thinned = counts([1, 2.0], [1, 3.0]), counts([0.9, 0], [0.9, 2.2])
    assert differing(neurons.claims(grown, thinned)) == set()
    assert len(differing(neurons.claims(thinned, grown))) == 4
