import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.models.tmaze.task import TMaze
from evoplastic.search.niches import FINALISTS, SCREENING_LIFETIMES, rank_by_niche
from tests.support import SMALL, Halt, halting_at

BRIEF = SMALL | {
    "search.generations": 24,
    "search.review_interval": 2,
    "search.review_lifetimes": 5,
    "search.patience": 3,
    "test.lifetimes": 4,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return evoplastic.run("double-tmaze-robust", tmp_path_factory.mktemp("a"), overrides=BRIEF)[0]


def test_a_poor_niche_breeds_and_a_rich_one_breeds_more():
    fitness = np.array([9.0, 8, 7, 6, 5, -1, -2, 20, 19])
    feats = np.array([1, 1, 1, 1, 1, 2, 2, 0, 0], np.uint64)
    # Claims: n / 4 with one feat, and n with none. Fitness breaks ties.
    assert rank_by_niche(fitness, feats).tolist() == [0, 5, 1, 6, 2, 7, 3, 4, 8]


def test_the_champion_outlives_fresh_starts_without_breeding(run):
    individuals, generations = run.table("individuals"), run.table()
    parents = individuals["parents"].reshape(24, 40, 2)
    fresh = np.flatnonzero((parents[1:, 1:] < 0).all(axis=(1, 2))) + 1
    assert len(fresh) > 0
    assert np.diff(fresh, prepend=0).min() > 3
    assert (parents[1:, 0, 0] == generations["best_id"][:-1]).all()
    children_of_others = parents[1:, 1:][parents[1:, 1:] >= 0]
    assert (children_of_others % 40 != 0).all()
    assert (np.diff(generations["best"]) >= 0).all()
    assert (np.diff(generations["best"])[::2] == 0).all()  # Odd generations have no validation.
    assert run.champion.origin.fitness == generations["best"][-1]


def test_a_resumed_run_on_other_workers_has_the_same_digest(run, tmp_path):
    with pytest.raises(Halt):
        evoplastic.run(
            "double-tmaze-robust", tmp_path, overrides=BRIEF, callbacks=[halting_at(8)], workers=1
        )
    assert evoplastic.resume(tmp_path, workers=2)[0].digest == run.digest


def test_only_a_validated_score_meets_the_target(run, tmp_path):
    validated, lucky = run.table()["best"], run.table("individuals")["fitness"].reshape(24, 40)
    target = float(validated[-1])
    expected = int(np.argmax(validated >= target))
    assert (lucky[:expected] >= target).any()
    settings = BRIEF | {"search.target_fitness": target, "log.commit_seconds": 0}
    (stopped,) = evoplastic.run("double-tmaze-robust", tmp_path, overrides=settings)
    assert (stopped.status, stopped.generations) == ("finished", expected + 1)


def test_the_shipped_search_keeps_to_the_papers_task_and_million_lifetimes(tmp_path, monkeypatch):
    def lifetimes(search):
        validations = -(-search.generations // search.validation_interval)
        each = FINALISTS * SCREENING_LIFETIMES + search.validation_lifetimes
        return search.population * search.generations + validations * each

    lived, evaluate = [], TMaze.evaluate_descriptors
    monkeypatch.setattr(
        TMaze,
        "evaluate_descriptors",
        lambda task, g, s: lived.append(len(g)) or evaluate(task, g, s),
    )
    evoplastic.run(
        "double-tmaze-robust", tmp_path, overrides=BRIEF | {"log.commit_seconds": 0}, workers=1
    )
    brief = load_experiment("double-tmaze-robust", BRIEF).conditions[""]
    assert sum(lived) == lifetimes(brief.search) + BRIEF["test.lifetimes"]
    ours, papers = (
        load_experiment(n).conditions[""] for n in ("double-tmaze-robust", "double-tmaze")
    )
    assert lifetimes(ours.search) <= 1_000_000
    assert (ours.task.settings, ours.task.controller) == (
        papers.task.settings,
        papers.task.controller,
    )


@pytest.mark.parametrize(
    ("experiment", "settings", "message"),
    [
        ("bee-field", {"search.world_candidates": 2}, "cannot tell fair worlds"),
        ("double-tmaze-robust", {"search.shared_world": False}, "needs shared_world"),
        ("double-tmaze-robust", {"search.patience": 2}, "at least validation_interval"),
    ],
)
def test_settings_that_could_not_work_are_refused(experiment, settings, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evoplastic.run(experiment, tmp_path / "out", overrides=settings)
    assert not (tmp_path / "out").exists()
