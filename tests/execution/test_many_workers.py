import pytest

from evoplastic.execution.workers import Threads
from evoplastic.experiment import study
from evoplastic.experiment.definition import load_experiment
from evoplastic.experiment.stored import EVOLUTION
from evoplastic.store.folder import Folder

SLOW = """
import time

def task(network, rng):
    time.sleep(0.003)
    return rng.random()
"""


@pytest.mark.parametrize(("population", "advice"), [(16, "= 14 they would take 1"), (14, None)])
def test_a_lifetime_too_many_for_the_workers_is_named(population, advice, tmp_path, caplog):
    (tmp_path / "slow.py").write_text(SLOW)
    search = {"algorithm": "openai-es", "population": population, "generations": 3}
    task = {"name": f"{tmp_path / 'slow.py'}:task", "inputs": 1}
    experiment = load_experiment({"task": task, "search": search, "test": {"lifetimes": 2}})
    Folder(tmp_path).write_manifest(experiment.manifest(EVOLUTION))
    workers = Threads(16)
    try:
        study.evolve(experiment.conditions, tmp_path, workers)
    finally:
        workers.close()
    warnings = [text for text in caplog.messages if "rounds on 16 workers" in text]
    assert [advice in text for text in warnings] == ([True] if advice else [])
