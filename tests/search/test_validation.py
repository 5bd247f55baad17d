import logging

import numpy as np
import pytest

import evoplastic
from tests.search.vectors import counted, evolve, height, noise
from tests.support import Halt, halting_at

PURE_NOISE = {"shape": "flat", "agent_noise": 1.0}
NOISY = {"agent_noise": 0.3, "world_noise": 0.3}
ALGORITHMS = ["genetic", "niches", "cma-es", "openai-es", "pgpe"]


def outcome(run):
    curve = run.table()["validation"]
    return run.digest, run.champion.origin, curve[np.isfinite(curve)].tolist()


@pytest.mark.parametrize("shared_world", [True, False])
def test_fitness_is_the_mean_of_some_lifetimes(shared_world, tmp_path, monkeypatch):
    calls, search = counted(monkeypatch), {"lifetimes": 3, "shared_world": shared_world}
    run = evolve(tmp_path, NOISY, generations=1, **search)
    genomes, seeds = calls[0]
    scores = height("sphere", genomes) + 0.3 * (noise(seeds.world) + noise(seeds.agent))
    assert run.table("individuals")["fitness"] == pytest.approx(scores.reshape(20, 3).mean(axis=1))
    assert (len(set(seeds.world)), len(set(seeds.agent))) == (3 if shared_world else 60, 60)
    assert (seeds.world.reshape(20, 3) == seeds.world[:3]).all() == shared_world


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["genetic", "cma-es", "openai-es"])
@pytest.mark.parametrize(("population", "lifetimes", "generations"), [(20, 1, 70), (100, 4, 45)])
def test_it_costs_a_twentieth_and_keeps_its_lifetimes_apart(
    algorithm, population, lifetimes, generations, tmp_path, monkeypatch
):
    search = {"population": population, "lifetimes": lifetimes, "generations": generations}
    calls, lived = counted(monkeypatch), []
    for share in (0.0, 0.05):
        once = {"log.commit_seconds": 0, "test.lifetimes": 200}  # No interim test is cheap.
        run = evolve(
            tmp_path / str(share),
            NOISY,
            overrides=once,
            algorithm=algorithm,
            validation_share=share,
            **search,
        )
        lived.append((run.digest, np.concatenate([seeds.agent for _, seeds in calls])))
        calls.clear()
    (digest, without), (validated_digest, validated) = lived
    assert digest == validated_digest
    extra = len(validated) - len(without)
    assert 0.04 < extra / (population * lifetimes * generations) <= 0.05
    assert np.count_nonzero(~np.isin(validated, without)) == extra


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.slow
def test_luck_does_not_meet_a_target_in_a_thousand_generations(algorithm, tmp_path):
    search = {"algorithm": algorithm, "generations": 1000, "target_fitness": 1.0}
    run = evolve(tmp_path / "validated", PURE_NOISE, **search)
    assert run.generations == 1000
    assert abs(run.validation_score) < 0.8
    if algorithm == "genetic":
        assert evolve(tmp_path / "not", PURE_NOISE, validation_share=0.0, **search).generations == 1


def test_a_true_gain_meets_the_target_with_the_individual_that_showed_it(tmp_path):
    run = evolve(tmp_path, NOISY, population=100, generations=500, target_fitness=-0.5)
    table = run.table()
    assert (run.status, run.generations < 100) == ("finished", True)
    assert (
        run.validation_score
        == table["validation"][-1]
        >= -0.5
        > np.nanmax(table["validation"][:-1])
    )
    assert run.champion.origin.id == table["validation_id"][-1]
    assert height("sphere", run.champion.genes[None]) > -0.7


def test_it_chooses_better_champions_than_the_last_best(tmp_path):
    gains = []
    for seed in range(8):
        search = {"population": 100, "generations": 60, "shared_world": False}
        run = evolve(tmp_path / str(seed), {"agent_noise": 1.0}, overrides={"seed": seed}, **search)
        last_best = run.genome(int(run.table()["best_id"][-1]))
        gains.append(np.diff(height("sphere", np.array([last_best.genes, run.champion.genes]))))
    assert np.mean(gains) > 0.05


@pytest.mark.parametrize("algorithm", ["cma-es", "genetic", "openai-es"])
@pytest.mark.parametrize("seed", range(4))
def test_without_noise_the_champion_is_the_best_ever_seen(algorithm, seed, tmp_path):
    settings = {"seed": seed} | ({"search.elite": 0} if algorithm == "genetic" else {})
    run = evolve(tmp_path, {}, {"length": 1}, overrides=settings, algorithm=algorithm, population=6)
    assert run.test_score == run.table("individuals")["fitness"].max()
    assert height("sphere", run.champion.genes[None]) == run.test_score


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_commits_halts_and_extensions_change_nothing(algorithm, tmp_path):
    search = {"algorithm": algorithm, "population": 40, "lifetimes": 2, "validation_share": 0.3}
    whole = evolve(tmp_path / "whole", NOISY, generations=45, **search)
    folder, often = tmp_path / "pieces", {"log.commit_seconds": 0}
    with pytest.raises(Halt):
        evolve(folder, NOISY, overrides=often, callbacks=[halting_at(17)], workers=2, **search)
    (halted,) = evoplastic.load_runs(folder)
    assert halted.validation_score == np.nanmax(halted.table()["validation"])
    assert len(halted.champion.genes) == 5
    evoplastic.resume(folder)
    (extended,) = evoplastic.resume(folder, overrides={"search.generations": 45})
    assert outcome(extended) == outcome(whole)
    assert evoplastic.replay(extended).mean == whole.test_score


def test_a_champion_from_an_earlier_generation_keeps_its_line(tmp_path):
    search = {"population": 50, "generations": 80, "selection": "selRandom", "elite": 0}
    run = evolve(tmp_path, {}, {"start": 0.0}, overrides={"log.commit_seconds": 0}, **search)
    assert run.champion.origin.generation < 10
    assert evoplastic.lineage(run).lifetimes > 0
    assert evoplastic.plot_family_tree(run).lines


def test_selection_of_luck_is_named_during_and_after_the_run_with_its_cure(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        lucky = evolve(tmp_path / "lucky", PURE_NOISE, population=100, generations=80)
        (said,) = (message for message in caplog.messages if "luck" in message)
        caplog.clear()
        learner = evolve(tmp_path / "learner", NOISY, population=100, generations=80)
    assert "search.lifetimes" in said
    assert "search.lifetimes" in evoplastic.inspect(lucky.path)["runs"][0]["warning"]
    assert "rewarding luck" in evoplastic.write_report(tmp_path / "lucky").read_text()
    assert (learner.summary()["warning"], caplog.messages) == (None, [])


def test_the_figure_leads_with_validation_and_says_what_each_curve_is(tmp_path):
    run = evolve(tmp_path, PURE_NOISE, population=100, generations=80)
    curves = {line.get_label(): line.get_ydata() for line in evoplastic.plot_fitness(run).lines}
    validation, best, mean = curves.values()
    assert [label.partition(" (")[0] for label in curves] == [
        "validation",
        "training, best",
        "training, mean",
    ]
    assert len(validation) == 4
    assert max(validation.max(), mean.max()) < 1 < best.min()


def test_a_validated_champion_keeps_the_type_of_its_genes(tmp_path):
    overrides = {"search.generations": 30, "search.lifetimes": 16, "test.lifetimes": 16}
    (run,) = evoplastic.run("bernoulli-bandit", tmp_path, overrides=overrides, workers=1)
    assert run.champion.genes.dtype == np.float32
