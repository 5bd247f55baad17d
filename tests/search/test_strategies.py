import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.execution import payload
from evoplastic.numerics.normals import fill_normal
from evoplastic.search.strategies import centred_ranks
from tests.search.vectors import counted, evolve, experiment, height
from tests.support import ROOT

BOTH = ["openai-es", "pgpe"]
RATES = {"sigma": 0.2, "sigma_decay": 0.9, "learning_rate": 0.05, "learning_rate_decay": 0.8}
RATES |= {"min_sigma": 0.12, "min_learning_rate": 0.02, "weight_decay": 0.1}


def normals(count, seed):
    numbers = np.empty(count, np.float32)
    fill_normal(numbers, np.uint64(seed))
    return numbers


def test_the_noise_is_standard_normal_and_independent():
    first, second = normals(2**20, 1), normals(2**20, 2)
    assert stats.kstest(first, "norm").pvalue > 0.01
    assert [first.var(), stats.kurtosis(first)] == pytest.approx([1, 0], abs=0.015)
    others = [second, *(np.roll(first, lag) for lag in (1, 16, 32))]
    assert (
        max(abs(np.corrcoef(first**p, other**p)[0, 1]) for other in others for p in (1, 2)) < 0.004
    )
    # The first numbers of many seeds are what a small genome gets.
    assert stats.kstest([normals(32, seed)[0] for seed in range(5000)], "norm").pvalue > 0.01


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=12))
def test_ranks_are_centred_and_shared_by_equals(values):
    expected = (stats.rankdata(values) - 1) / (len(values) - 1) - 0.5
    assert centred_ranks(np.array(values, float)) == pytest.approx(expected)


@pytest.mark.parametrize("algorithm", BOTH)
def test_each_generation_follows_the_published_equations(algorithm, tmp_path, monkeypatch):
    calls, count, genes = counted(monkeypatch), 12, 37
    search = {"algorithm": algorithm, "population": count, "generations": 9, **RATES}
    evolve(tmp_path, {"shape": "rosenbrock"}, {"length": genes, "start": 0.3}, **search)
    mean, sigma, rate, m, v = np.full(genes, 0.3), np.full(genes, 0.2), 0.05, 0, 0
    for step, (genomes, _) in enumerate(calls[:9], 1):
        assert genomes[-1] == pytest.approx(mean, abs=1e-12)
        delta = genomes[:-1:2] - mean
        assert genomes[1::2] == pytest.approx(mean - delta)
        # Only float32 noise, scaled by the right sigma, passes this.
        assert (delta / sigma).astype(np.float32) == pytest.approx(
            delta / sigma, rel=1e-10, abs=1e-13
        )
        f = (stats.rankdata(height("rosenbrock", genomes[:-1])) - 1) / (count - 1) - 0.5
        plus, minus = f[::2, None], f[1::2, None]
        if algorithm == "openai-es":
            gradient = f @ ((genomes[:-1] - mean) / sigma) / (count * sigma)
        else:
            gradient = ((plus - minus) * delta).sum(axis=0) / count
            terms = (plus + minus - 2 * f.mean()) * (delta**2 - sigma**2) / (sigma * count)
            sigma = sigma + np.clip(0.1 * terms.sum(axis=0), -0.2 * sigma, 0.2 * sigma)
        m, v = 0.9 * m + 0.1 * gradient, 0.999 * v + 0.001 * gradient**2
        adam = m / (1 - 0.9**step) / (np.sqrt(v / (1 - 0.999**step)) + 1e-8)
        mean = mean + rate * (adam - 0.1 * mean)
        sigma, rate = np.maximum(0.9 * sigma, 0.12), max(0.8 * rate, 0.02)


@pytest.mark.parametrize("algorithm", BOTH)
def test_the_mean_finds_the_optimum_and_becomes_champion(algorithm, tmp_path):
    search = {"algorithm": algorithm, "population": 32, "generations": 150}
    run = evolve(tmp_path, {}, {"length": 30, "dtype": "float32"}, **search)
    assert run.individual()["operators"] == ["mean"]
    assert run.test_score > -0.03


def test_both_halves_of_a_pair_meet_the_same_lifetimes(tmp_path, monkeypatch):
    calls = counted(monkeypatch)
    evolve(tmp_path, algorithm="pgpe", generations=1, lifetimes=3, shared_world=False)
    for seeds in vars(calls[0][1]).values():
        pairs = seeds[:-3].reshape(10, 2, 3)
        assert (pairs[:, 0] == pairs[:, 1]).all()
        assert len(set(seeds)) == 33


@pytest.mark.parametrize("algorithm", BOTH)
def test_the_log_rebuilds_any_individual_within_its_bounds(algorithm, tmp_path, monkeypatch):
    calls, search = (
        counted(monkeypatch),
        {"algorithm": algorithm, "population": 4, "generations": 70},
    )
    run = evolve(tmp_path, {}, {"bound": 1.05}, overrides={"log.commit_seconds": 0}, **search)
    lived = np.concatenate([genomes for genomes, _ in calls if len(genomes) == 5])
    assert (len(lived), lived.max()) == (350, 1.05)
    for individual in (0, 3, 4, 158, 160, 166, 333, 349):
        assert np.array_equal(run.genome(individual).genes, lived[individual])
    assert np.array_equal([genome.genes for genome in run.last_generation()], lived[-5:])
    assert run.table("genomes")["id"].tolist() == [run.champion.origin.id]
    assert run.table("genomes")["id"].dtype == np.int64
    assert "genes" not in evoplastic.inspect(tmp_path, individual=3)
    assert "genes" in evoplastic.inspect(tmp_path, individual=3, decode=True)


def test_they_tune_any_task_s_genome_and_give_one_digest_on_threads(tmp_path):
    settings = {"search.algorithm": "pgpe", "search.population": 40, "search.generations": 6}
    settings |= {"search.lifetimes": 3, "task.trials": 10, "log.commit_seconds": 0}
    for name in ("single-tmaze", "flower-learner"):
        one, two = (
            evoplastic.run(name, tmp_path / f"{name}{n}", overrides=settings, workers=n)[0]
            for n in (1, 2)
        )
        assert (one.digest, one.test_score) == (two.digest, two.test_score)
        exported = evoplastic.export(one, tmp_path / "one.json", individual=47)
        assert np.array_equal(evoplastic.load_genome(tmp_path / "one.json").genes, exported.genes)


def test_a_worker_gets_the_mean_and_a_seed_and_the_log_no_population(tmp_path):
    genes, search = {"length": 61_440, "dtype": "float32"}, {"algorithm": "pgpe", "population": 256}
    condition = load_experiment(experiment({}, genes, **search)).conditions[""]
    samples = condition.algorithm_runner(0).start(None)
    assert len(payload.pack(len, (samples.genomes,)).call) < 0.6e6
    evolve(tmp_path / "compile", {}, genes | {"length": 9}, generations=2, **search)
    tracemalloc.start()
    run = evolve(tmp_path / "a", {}, genes, generations=10, **search)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run.path.stat().st_size < 10 * 0.3e6
    assert peak < 120e6


def test_a_long_run_s_segments_are_joined_as_it_goes(tmp_path):
    sizes = []

    def measure(progress):
        sizes.append(sum(file.stat().st_size for file in tmp_path.rglob("*.h5")))

    genes, search = {"length": 61_440, "dtype": "float32"}, {"algorithm": "pgpe", "population": 4}
    often = {"log.commit_seconds": 0}
    run = evolve(tmp_path / "a", {}, genes, overrides=often, callbacks=[measure], **search)
    assert max(sizes) < 14e6
    assert run.digest == evolve(tmp_path / "b", {}, genes, **search).digest


@pytest.mark.slow
def test_a_generic_processor_gives_the_same_bits(tmp_path, monkeypatch):
    script = (
        "import sys; from tests.search.vectors import evolve\n"
        "for a in sys.argv[2:]:\n"
        "    print(evolve(sys.argv[1] + a, {}, {'length': 70}, algorithm=a).digest)"
    )
    here = [evolve(tmp_path / name, {}, {"length": 70}, algorithm=name).digest for name in BOTH]
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NPY_DISABLE_CPU_FEATURES", "AVX2 FMA3 X86_V3 X86_V4")
    command = [sys.executable, "-c", script, tmp_path / "generic", *BOTH]
    assert subprocess.check_output(command, cwd=ROOT, text=True).split() == here


@pytest.mark.parametrize(
    ("genome", "search", "message"),
    [
        ({}, {"population": 5}, "must be even"),
        ({"dtype": "int64", "bound": 5}, {}, "needs tunable genes of type float32 or float64"),
        ({}, {"learning_rate": 0}, r"search\.learning_rate: must be a number above 0"),
        ({}, {"population": 10**6, "lifetimes": 11}, "times lifetimes"),
    ],
)
def test_what_cannot_work_is_refused(genome, search, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evolve(tmp_path / "out", {}, genome, algorithm="openai-es", **search)
    assert not (tmp_path / "out").exists()
