import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoplastic
from evoplastic.models.tmaze.maze import new_walkers
from evoplastic.models.tmaze.settings import TMazeSettings
from evoplastic.models.tmaze.task import TMaze
from evoplastic.networks.modulatory.controller import ModulatoryNetwork
from evoplastic.numerics.seeds import Seeds
from tests.models.tmaze import plain_tmaze
from tests.networks.examples import ENCODING, built, varied

DOUBLE = {"turns": 2, "trials": 200}
RIGHT_ALWAYS = built({("turn", "out"): 5})


def maze(plasticity="modulatory", noise=0.01, **settings):
    controller = ModulatoryNetwork(plasticity=plasticity, noise=noise)
    return TMaze(TMazeSettings(**settings), controller, ENCODING)


def population(seed):
    """Random networks, which mostly crash, and relatives of a champion, which mostly do not."""
    champion = np.tile(evoplastic.load_genome("single-tmaze").genes, (12, 1))
    ENCODING.changed(mutation_precision=60).mutate(champion, Seeds.derive(12, seed).agent, 1)
    return np.vstack([varied(25, seed), champion])


@pytest.mark.parametrize("plasticity", plain_tmaze.CONDITIONS)
def test_each_update_follows_the_papers_equations(plasticity):
    task, condition = maze(plasticity, noise=0, trials=3), plain_tmaze.CONDITIONS[plasticity]
    for genome in population(0):
        weights, modulatory, rule = plain_tmaze.arrays(ENCODING.describe(genome)["network"])
        exists, outputs = weights != 0, np.zeros(weights.shape[1])
        trace = task.record(genome, Seeds.derive(1, 0)).traces["updates"]
        for inputs, got_outputs, got_weights in zip(
            trace["inputs"], trace["outputs"], trace["weights"], strict=True
        ):
            signals = np.concatenate([inputs, outputs])
            plain_tmaze.update(weights, exists, modulatory, rule, condition, signals, outputs, 0)
            assert np.abs(got_outputs - outputs).max() < 1e-5
            # η is up to 100, and multiplies the error of two tanh.
            assert np.abs(got_weights.T - weights).max() < 1e-3
            # The dynamics are chaotic, so each update starts from the kernel's own state.
            weights, outputs = got_weights.T.astype(float), got_outputs.astype(float)


@pytest.mark.parametrize(
    ("turns", "homing", "length"), [(1, True, 3), (1, False, 1), (2, True, 5), (3, False, 3)]
)
def test_whole_lifetimes_match_the_plain_maze(turns, homing, length):
    # Fixed weights, because learning can blow a rounding error up into another decision.
    task = maze("fixed", 0, turns=turns, homing=homing, corridor_length=length, trials=6)
    walkers = [RIGHT_ALWAYS, built({("turn", "out"): -5, ("reward", "out"): 3})]
    for genome in [*population(1), *walkers]:
        lifetime = task.record(genome, Seeds.derive(1, turns))
        network = plain_tmaze.arrays(ENCODING.describe(genome)["network"])
        high_ends, places = lifetime.tables["trials"]["high_end"], plain_tmaze.route(turns, homing)
        score, updates = plain_tmaze.run_lifetime(network, 0, places, length, high_ends, 0)
        assert lifetime.fitness == pytest.approx(score, abs=1e-9)
        assert len(lifetime.traces["updates"]["inputs"]) == updates


@pytest.mark.parametrize("weights", [{}, {("bias", "out"): 5}], ids=["never turns", "veers"])
def test_a_crashing_agent_pays_for_every_trial(weights):
    assert maze().evaluate(built(weights)[None], Seeds.derive(1, 0)).tolist() == [-40]


@pytest.mark.parametrize("settings", [{}, DOUBLE])
@pytest.mark.parametrize(("homing", "penalty"), [(True, 0.3), (False, 0)])
def test_an_agent_that_does_not_go_home_keeps_its_reward_and_pays(settings, homing, penalty):
    lifetime = maze(**settings, homing=homing).record(RIGHT_ALWAYS, Seeds.derive(1, 5))
    trials = lifetime.tables["trials"]
    found = trials["high_end"] == (3 if settings else 1)
    assert lifetime.fitness == pytest.approx(np.where(found, 1, 0.2).sum() - penalty * len(found))
    assert set(trials["outcome"]) == {"lost" if homing else "home"}


def test_a_feat_is_an_end_from_which_the_agent_often_came_home():
    task, seeds = maze(**DOUBLE), Seeds.derive(20, 4)
    genomes = np.tile(evoplastic.load_genome("double-tmaze").genes, (20, 1))
    ENCODING.changed(mutation_precision=60).mutate(genomes, seeds.agent, 1)
    feats = task.evaluate_feats(genomes, seeds)[1].tolist()
    for row, genome in enumerate(genomes):
        trials = task.record(genome, seeds[row : row + 1]).tables["trials"]
        trips = np.bincount(trials["end"][trials["outcome"] == "home"])
        assert feats[row] == sum(2**end for end in np.flatnonzero(trips >= 7))
    assert len(set(feats)) > 3


def test_the_fairest_world_has_the_reward_at_every_end_for_long():
    task, worlds = maze(**DOUBLE), Seeds.derive(70, 1).world
    ends = new_walkers(task.settings.maze(), worlds[[task.fairest_world(worlds)]]).high_ends
    assert np.bincount(ends[:-1, 0], minlength=4).min() >= 35


def optimal_agent(task, seed):
    """Stay while the reward is high, else try the next end. It knows the maze by its senses."""
    inputs, step = task.begin(seed)
    turns, target, route, total, over, before = task.settings.turns, 0, [], 0.0, False, None
    while not over:
        if (place := tuple(inputs)) != before:
            _, turn, home, maze_end, reward = before = place
            if home:
                out = [1 if target >> bit & 1 else -1 for bit in reversed(range(turns))]
                route = out + [-side for side in reversed(out)]
            if maze_end and reward < 1:
                target = (target + 1) % 2**turns
            action = [route.pop(0) if turn else 0]
        inputs, gain, over = step(action)
        total += gain
    return total


@pytest.mark.parametrize(
    ("turns", "penalty"),
    [([1, -1, 1, -1], 0), ([1, -1, -1], 0.3), ([1, -1, 1, 1], 0.3), ([1, -1, 0], 0.4)],
)
def test_the_way_back_must_mirror_the_way_out(turns, penalty):
    inputs, step = maze(turns=2, trials=1, low_reward=1).begin(0)
    actions, total, over = iter(np.repeat(turns, 3)), 0.0, False
    while not over:
        inputs, gain, over = step([next(actions) if inputs[1] else 0])
        total += gain
    assert (total, list(actions)) == (pytest.approx(1 - penalty), [])


def optimal_score(high_ends, ends):
    """That agent's score by counting: each end tried in vain costs 0.8."""
    visited = [0, *(end for end, _ in itertools.groupby(high_ends))]
    return len(high_ends) - 0.8 * sum((b - a) % ends for a, b in itertools.pairwise(visited))


def schedules(task, seeds):
    return new_walkers(task.settings.maze(), seeds).high_ends[:-1, : len(seeds)].T


@pytest.mark.parametrize(("settings", "optimum"), [({}, 98.8), (DOUBLE, 195.2)])
def test_a_scripted_optimal_agent_averages_the_papers_optimum(settings, optimum):
    task, seeds = maze(**settings), Seeds.derive(8000, "optimum").world
    ends = 2**task.settings.turns
    blocks = (schedules(task, block).tolist() for block in seeds.reshape(-1, 16))
    scores = [optimal_score(schedule, ends) for block in blocks for schedule in block]
    assert [optimal_agent(task, int(seed)) for seed in seeds[:6]] == pytest.approx(scores[:6])
    assert abs(np.mean(scores) - optimum) < 3 * np.std(scores) / len(scores) ** 0.5


def test_the_reward_moves_within_fifteen_trials_of_every_fiftieth():
    task = maze(**DOUBLE, move_to="other")
    rows = [schedules(task, block) for block in Seeds.derive(800, 0).world.reshape(-1, 16)]
    moves = np.array([np.flatnonzero(np.diff(row)) + 1 for row in np.vstack(rows)])
    assert (moves.min(0).tolist(), moves.max(0).tolist()) == ([35, 85, 135], [65, 115, 165])


@given(st.integers(0, 1000), st.sampled_from(list(plain_tmaze.CONDITIONS)))
def test_a_lifetime_does_not_depend_on_its_batch_or_on_pruning(seed, plasticity):
    task, genomes = maze(plasticity, trials=15), population(seed)
    seeds = Seeds.derive(len(genomes), seed)
    fitness = task.evaluate(genomes, seeds)
    some = np.random.default_rng(seed).permutation(len(genomes))[:20]
    assert task.evaluate(genomes[some], seeds[some]).tolist() == fitness[some].tolist()
    for row in some[:5]:
        lifetime = task.record(genomes[row], seeds[row : row + 1])
        assert lifetime.fitness == fitness[row]
        assert lifetime.tables["trials"]["score"].sum() == pytest.approx(fitness[row])


def test_varying_corridors_take_each_length_equally_often_and_depend_on_no_other_lane():
    task = maze(corridor_length=2, corridor_jitter=3, trials=400, homing=False)
    updates = task.record(RIGHT_ALWAYS, Seeds.derive(1, 5)).traces["updates"]
    places = zip(updates["trial"], updates["segment"], strict=True)
    stays = [(segment % 2, len(list(own))) for (_, segment), own in itertools.groupby(places)]
    assert {length for is_corridor, length in stays if not is_corridor} == {3}
    counts = np.bincount([length for is_corridor, length in stays if is_corridor])
    assert counts.tolist() == pytest.approx([0, 0, 200, 200, 200, 200], rel=0.2)
    genomes, seeds = population(2), Seeds.derive(37, 1)
    alone = [task.evaluate(genomes[n : n + 1], seeds[n : n + 1])[0] for n in range(37)]
    assert task.evaluate(genomes, seeds).tolist() == alone


@pytest.mark.parametrize("algorithm", ["genetic", "openai-es"])
def test_a_fixed_rule_stays_while_the_rest_evolves(algorithm, tmp_path):
    fixed = {"A": 0.0, "C": -0.38, "eta": -94.6}
    search = {"algorithm": algorithm, "population": 20, "generations": 5}
    tables = {"task": {"name": "tmaze"}, "genome": {"fixed_rule": fixed}, "search": search}
    (run,) = evoplastic.run(tables, tmp_path)
    rules = [genome.summary()["network"]["rule"] for genome in run.last_generation()]
    for rule in rules:
        assert {term: rule[term] for term in fixed} == pytest.approx(fixed, rel=1e-6)
    assert len({rule["B"] for rule in rules}) > 1
    with pytest.raises(evoplastic.UserError, match=r"fixed_rule\.C"):
        evoplastic.run(tables, overrides={"genome.fixed_rule.C": 2})
