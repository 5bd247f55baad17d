import json

import pytest

import evoplastic
from evoplastic.common.errors import UserError
from evoplastic.evolution.loading import load_experiment

SCALES = {"schedule_1_scale": 20, "schedule_2_scale": 2.5}
RIGHT = {"response_class_lower_bound": 512, "response_class_upper_bound": 553}


def riley(schedule=SCALES, **top):
    return top | {"experiments": [{"schedules": [schedule]}]}


def pyetbd(alternative=RIGHT, **experiment):
    return {"experiments": [experiment | {"schedules": [[{}, alternative]]}]}


@pytest.fixture
def load(tmp_path):
    def conditions(document, overrides=None, encoding="utf-8", newline="\n"):
        path = tmp_path / "input.json"
        path.write_text(json.dumps(document, indent=1), encoding=encoding, newline=newline)
        return load_experiment(path, overrides).conditions

    return conditions


def described(arrangement):
    return [*map(str, arrangement.contingencies), *map(str, arrangement.targets)]


def test_rileys_defaults(load):
    condition = load(riley())["input"]
    (schedule,), etbd = condition.task.arrangements, condition.task.controller
    assert described(schedule) == ["RI 20", "RI 2.5", "471 to 511", "512 to 552"]
    assert (schedule.ticks, condition.sections.runs, condition.task.settings.reset) == (
        20500,
        1,
        True,
    )
    assert (etbd.mutation_rate, etbd.population, etbd.parent_sampling) == (0.1, 100, "riley")


def test_rileys_inner_values_override_outer_ones(load):
    first = {
        "FDF_1": 30,
        "schedules": [{"schedule_2_scale": 5, "FDF_1": 10}, {"schedule_2_type": "EXT"}],
    }
    second = {
        "use_sp_schedules": True,
        "sp_mean": 25,
        "repetitions": 3,
        "schedules": [{"sp_ratio": 9}],
    }
    top = {
        "schedule_1_type": "VR",
        "schedule_1_scale": 4,
        "FDF_1": 50,
        "COD": 2,
        "mutation_rate": 7.5,
    }
    one, two = load(top | {"org_type": "NET_ONE", "experiments": [first, second]}).values()
    assert [described(a)[:2] for a in one.task.arrangements] == [["RR 4", "RI 5"], ["RR 4", "EXT"]]
    assert [a.reinforcers[0].fdf_mean for a in one.task.arrangements] == [10, 30]
    (shared,), net = two.task.arrangements, two.task.controller
    assert (shared.ratio, shared.reinforcer_limit, shared.ticks) == (9, 10, 1_000_000)
    assert (one.sections.runs, two.sections.runs, two.task.settings.changeover_delay) == (1, 3, 2)
    assert (net.mutation_rate, net.intercept, net.slope, net.reb) == (0.075, 0.463, -0.596, 0.0592)


def test_rileys_nets_take_their_settings(load):
    keys = {"net_one_neutral_magnitude": 0, "net_two_num_hidden_nodes": 9, "use_gray_codes": False}
    assert load(riley(org_type="NET_ONE", **keys))["input"].task.controller.reb == 0
    net = load(riley(org_type="NET_TWO", **keys))["input"].task.controller
    assert (net.hidden_neurons, net.strength) == (9, 1.035)


def test_pyetbds_defaults_and_exclusive_bounds(load):
    task = load(pyetbd(file_stub="mine"))["mine"].task
    assert described(task.arrangements[0]) == ["RI 20", "RI 20", "471 to 511", "512 to 552"]
    assert (task.controller.mutation_rate, task.controller.parent_sampling) == (0.1, "pyetbd")
    assert task.arrangements[0].ticks == 20500


def test_pyetbds_alternatives_override_their_experiment(load):
    background = {
        **{"response_class_lower_bound": 0, "response_class_upper_bound": 1024},
        **{"excluded_lower_bound": 471, "excluded_upper_bound": 512, "response_class_size": 200},
        **{"schedule_type": "fixed", "mut_rate": 0.3, "fdf_type": "uniform_fdf", "fdf_mean": 9},
    }
    outer = {
        "schedule_subtype": "ratio",
        "mean": 7,
        "mut_rate": 0.2,
        "reinitialize_population": False,
    }
    task = load(pyetbd(background, **outer))["input"].task
    classes = ["471 to 511", "200 of 0 to 1023 without 471 to 511"]
    assert described(task.arrangements[0]) == ["RR 7", "FR 7", *classes]
    assert task.arrangements[0].reinforcers == [(40, "linear", 0.2), (9, "uniform", 0.3)]
    assert (task.controller.mutation_rate, task.settings.reset) == (0.2, False)


@pytest.mark.parametrize("document", [riley(run_duration=900), pyetbd(gens=900)])
def test_what_experiments_share_can_be_set(load, document):
    twice = document | {"experiments": document["experiments"] * 2}
    conditions = load(twice, {"task.ticks": 50, "runs": 4, "controller.mutation_rate": 0.002})
    assert list(conditions) == ["input-0", "input-1"]
    for condition in conditions.values():
        assert (condition.task.arrangements[0].ticks, condition.sections.runs) == (50, 4)
        assert condition.task.controller.mutation_rate == 0.002


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_as_windows_saves_them(load, encoding):
    saved = load(pyetbd(file_stub="größe", mean=33), encoding=encoding, newline="\r\n")
    assert saved["größe"].task.arrangements[0].contingencies[0].mean == 33


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (riley(org_type="PG"), "org_type: PG organisms are not supported"),
        (riley(org_type="QL"), "org_type: QL organisms are not supported"),
        (riley(ml_epsilon=0.1), "ml_epsilon: .* PG or QL"),
        (
            riley(SCALES | {"equal_punishment_ri": 40}),
            "0.equal_punishment_ri: 40 asks for punishment",
        ),
        (riley(selection_method="TOURNAMENT"), 'selection_method: .* set it to "CONTINUOUS"'),
        (riley(mutation_rate=0.1), "mutation_rate: is in percent"),
        (riley(mutation_rat=10), "mutation_rat: unknown key. Did you mean 'mutation_rate'"),
        (riley(SCALES | {"mutation_rate": 5}), "mutation_rate: cannot differ by schedule"),
        (riley({"schedule_1_scale": 20}), "schedules.0.schedule_2_scale: is required"),
        (riley(SCALES | {"schedule_1_scale": 0}), "schedule_1_scale: must be a number above 0"),
        (riley(target_class_1_max=512), "471 to 512 and 512 to 552 overlap"),
        (riley(target_class_2_max=1024), "out of range"),
        (riley(high_phenotype=1000), "high_phenotype: must be one less than a power of 2"),
        (
            pyetbd({"is_reinforcement_schedule": False}),
            "0.1.is_reinforcement_schedule: .*punishment",
        ),
        (pyetbd(mut_rate=10), "mut_rate: must be a fraction"),
        (pyetbd({}), "overlap"),
        (pyetbd(RIGHT | {"mean": 0}), "0.1.mean: must be a number above 0"),
        (pyetbd(RIGHT | {"response_class_size": 42}), "response_class_size: .* leave 41"),
        (pyetbd(RIGHT | {"fitness_landscape": "linear_landscape"}), "the same for all"),
        (pyetbd() | {"gens": 5}, "gens: pyetbd has no settings beside"),
        ({"experiments": [{"schedules": [[{}], {}]}]}, "schedules.1: must be a list"),
        ({"experiments": [{"schedules": [SCALES]}, 3]}, "experiments.1: must be an object"),
        ({"task": {}}, "`experiments` must be a list"),
    ],
)
def test_what_cannot_be_run_is_named(load, document, message):
    with pytest.raises(UserError, match=f"input.json: .*{message}"):
        load(document)


@pytest.mark.parametrize(
    ("top", "experiment", "schedule", "departures"),
    [
        (
            {"mutation_rate": 30, "COD": 4},
            {"mutation_rate": 30, "run_duration": 9},
            {"FDF_1": 9},
            [],
        ),
        (
            {},
            {"mutation_rate": 30, "COD": 4},
            {"run_duration": 9},
            ["mutation_rate", "COD", "run_duration"],
        ),
        (
            {"org_type": "NET_TWO", "num_hidden_nodes": 7},
            {},
            {},
            ["num_hidden_nodes (7)", "0.0153"],
        ),
    ],
)
def test_a_departure_from_riley_s_program_is_told(
    top, experiment, schedule, departures, tmp_path, recwarn
):
    schedules = [{"schedule_1_scale": 30, "schedule_2_scale": 90} | schedule]
    (tmp_path / "in.json").write_text(
        json.dumps(top | {"experiments": [experiment | {"schedules": schedules}]})
    )
    load_experiment(tmp_path / "in.json")
    told = [str(warning.message) for warning in recwarn]
    assert all(word in line for word, line in zip(departures, told, strict=True))


def test_a_first_experiment_that_sets_nothing_still_counts_as_the_first(load):
    first = {"schedules": [SCALES]}
    with pytest.warns(UserWarning, match="reset_between_runs from the first experiment only"):
        load({"experiments": [first, first | {"reset_between_runs": False}]})


def test_pyetbd_s_default_kind_of_punishment_is_harmless_without_punishers(tmp_path):
    experiment = {"gens": 500, "punishment_type": "rla", "schedules": [[{"mean": 15}]]}
    (tmp_path / "in.json").write_text(json.dumps({"experiments": [experiment]}))
    tables = evoplastic.simulate(tmp_path / "in.json", tmp_path / "out").tables
    assert tables["schedules"]["ticks"].tolist() == [500]
