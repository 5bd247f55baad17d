from dataclasses import replace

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
    variations,
)
from tests.claims.controls import check_controls, repeated


def test_the_second_phase_continues_the_first_and_only_deletes(tmp_path, monkeypatch):
    tiny = {"search.population": 30, "search.generations": 6, "task.trials": 5, "test.lifetimes": 2}
    monkeypatch.setitem(studies.QUICK, "double", tiny)
    reproduction = ReproductionContext(tmp_path, True, 1, Threads(1))
    first = studies.evolve(reproduction, "double", 1)
    second = studies.evolve_second_phase(reproduction, first, 1)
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
    assert (Soltoggio2008().single, Soltoggio2008().double) == (50, 50)
    for settings, message in (({"doubel": 2}, "Did you mean 'double'"), ({"single": 0}, "from 1")):
        with pytest.raises(evoplastic.UserError, match=message):
            evoplastic.reproduce("soltoggio-2008", tmp_path / "out", overrides=settings)
    assert not (tmp_path / "out").exists()


def test_a_search_is_counted_up_to_the_first_find():
    ends = [0, 1, *[2] * 17, 0] + [0] * 20
    trials = {"end": np.array(ends), "high_end": np.repeat([2, 3], 20)}
    assert behaviour.measure_exploration(trials) == {
        "misses": (2 + 20) / 2,
        "return_share": 16 / 17,
    }


def performance(outcome, score, high_end):
    trials = {"trial": np.arange(4), "end": np.zeros(4), "high_end": np.array(high_end)}
    return behaviour.measure_performance(
        trials | {"outcome": np.full(4, outcome), "score": np.full(4, score)}
    )


INTACT, ONE_WAY = performance("home", 1, [0] * 4), performance("lost", 0.1, range(4))


def test_performance_is_counted_in_shares_of_trials():
    expected = {"score": pytest.approx(0.4), "crashes": 0, "wrong_turns": 1, "high_share": 0.25}
    assert expected == ONE_WAY


def score_claims(modulatory, plastic, fixed):
    """From each kind's typical score in the single and in the double maze."""
    kinds = {"modulatory": modulatory, "plastic": plastic, "fixed": fixed}
    single, double = ({k: repeated(v[maze]).tolist() for k, v in kinds.items()} for maze in (0, 1))
    best = {"single": single["modulatory"], "double": double["modulatory"]}
    return [
        *scores.score_claims({k: Estimate.mean_of(v) for k, v in best.items()}, single, double),
        *scores.no_homing_claims({"single": single, "double": double}),
        *variations.corridor_claims(dict.fromkeys(variations.CORRIDORS, best["single"])),
    ]


def behaviour_claims(misses, returns, lesioned):
    rows = {"intact": INTACT, "m = 1": lesioned}
    lesions = from_rows([{"run": n, "lesion": k, **v} for n in range(8) for k, v in rows.items()])
    searches = {"misses": repeated(misses), "return_share": repeated(returns)}
    return behaviour.exploration_claims(searches) + behaviour.lesion_claims(lesions, [2.0] * 8)


def counts(plastic, modulatory):
    return {"plastic": repeated(plastic), "modulatory": repeated(modulatory)}


def test_every_claim_differs_with_swapped_conditions_or_without_learning():
    modulatory, plastic, fixed = (98.7, 195), (97, 100), (30, 20)
    grown, thinned = counts([1, 2.0], [1, 3.0]), counts([0.9, 0.01], [0.9, 2.2])
    right = [
        *score_claims(modulatory, plastic, fixed),
        *behaviour_claims(2, 0.99, ONE_WAY),
        *neurons.neuron_claims(grown, thinned),
        variations.figure_9_claim(Estimate.mean_of(repeated(190))),
    ]
    crashing = performance("crash", -0.4, range(4))
    wrong = [
        *score_claims(fixed, plastic, modulatory),
        *score_claims(modulatory, fixed, plastic),
        *behaviour_claims(15, 0.25, INTACT),
        *behaviour_claims(15, 0.25, crashing),
        *neurons.neuron_claims(counts([2, 1.0], [3, 1.0]), counts([0.1, 1], [0.1, 5])),
    ]
    # A failed search cannot refute an example, so this one claim differs without being settled.
    example = variations.figure_9_claim(Estimate.mean_of(repeated(60)))
    assert (example.verdict, example.conclusive) == ("differs", False)
    check_controls("soltoggio-2008", right, [*wrong, replace(example, conclusive=True)])
