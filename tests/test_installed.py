"""The wheel, installed outside the checkout where nothing can be written.

It has to compile its kernels afresh, so it does that for a generic processor: the same runs then
also show that results do not depend on the instruction set.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

import evoplastic
from evoplastic.plugins.shipped import shipped_experiments
from evoplastic.settings.documents import read_toml
from tests.pins import pinnable
from tests.support import ROOT, flags

pytestmark = pytest.mark.slow

TINY = {"search.population": 6, "search.generations": 3, "test.lifetimes": 2, "runs": 1}
SEARCHES = {name: read_toml(path).get("search") for name, path in shipped_experiments().items()}
# Gymnasium's physics and CMA-ES promise no bits across machines.
LEFT_OUT = {"cartpole", *(SEARCHES.keys() - set(pinnable("experiments")))}
EVOLVING = {
    name: TINY | ({"search.algorithm": "genetic"} if search.get("algorithm") == "cma-es" else {})
    for name, search in SEARCHES.items()
    if search and name not in LEFT_OUT
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(folder / "env")
    (site,) = folder.glob("env/lib/python*/site-packages")
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run([*pip, "--target", site, *folder.glob("*.whl")], check=True, capture_output=True)
    # Borrow the dependencies. The editable install beside them is not followed from here.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for package in [site / "evoplastic", *(site / "evoplastic").rglob("*")]:
        if package.is_dir():
            (package / "__pycache__").touch()  # Unlike permissions, this also stops root.
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "XDG_CACHE_HOME": str(folder / "cache")}
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        env.pop(name, None)

    def python(*arguments):
        command = [folder / "env" / "bin" / "python", *map(str, arguments)]
        return subprocess.check_output(command, cwd=folder, env=env, text=True)

    assert python("-c", "import evoplastic; print(evoplastic.__file__)").startswith(str(site))
    python.folder = folder
    return python


def test_shipped_experiments_give_the_same_digests_on_a_generic_processor(installed, tmp_path):
    script = f"""
import evoplastic
for name, tiny in {EVOLVING}.items():
    evoplastic.run(name, "runs/" + name, overrides=tiny | {{"search.generations": 2}}, workers=1)
    runs = evoplastic.resume("runs/" + name, overrides={{"search.generations": 3}}, workers=1)
    print(runs[0].digest)
"""
    here = [evoplastic.run(n, tmp_path / n, overrides=EVOLVING[n], workers=2)[0] for n in EVOLVING]
    there = installed("-c", script).split()
    assert dict(zip(EVOLVING, there, strict=True)) == {r.path.parent.name: r.digest for r in here}


def test_a_shipped_genome_replays_its_test_score(installed):
    replay = json.loads(installed("-m", "evoplastic", "replay", "double-tmaze", "--json"))
    assert replay["mean"] == evoplastic.load_genome("double-tmaze").origin.test_score


def test_a_user_s_file_named_tasks_runs(installed):
    shutil.copy(ROOT / "tasks" / "bandit" / "bandit.py", installed.folder / "tasks.py")
    settings = flags(TINY | {"task.name": "tasks:Bandit"})
    assert "finished" in installed("-m", "evoplastic", "run", "bandit", "--workers", 1, *settings)
