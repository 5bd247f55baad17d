"""Studies on a real SLURM. Each ends with the digests of an undisturbed one, and leaves nothing."""

import re
import shlex

import pytest

import evoplastic
from tests.scripts.slurm_cluster import NODES, Slurm, missing
from tests.support import ROOT, SMALL, committed, digests, flags, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(bool(missing()), reason=str(missing()))]

SIZES = SMALL | {"search.generations": 600, "log.commit_seconds": 1, "runs": 3}
# The T-maze, slowed while a file exists. It notes on which nodes it has run.
GATED = """
import os, pathlib, socket, time
from evoplastic.models.tmaze.task import TMaze

class Gated(TMaze):
    def evaluate(self, genomes, seeds):
        here = pathlib.Path({folder!r})
        (here / socket.gethostname()).touch()
        time.sleep(0.3 * (here / "gate").exists())
        assert pathlib.Path("~/data.txt").expanduser().read_text() == "the user's"
        return super().evaluate(genomes, seeds)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    evoplastic.run("single-tmaze", folder := tmp_path_factory.mktemp("whole"), overrides=SIZES)
    return digests(folder)


@pytest.fixture(scope="module")
def cluster():
    cluster = Slurm()
    try:
        cluster.start()
        (cluster.folder / "home" / "data.txt").write_text("the user's")
        yield cluster
    finally:
        cluster.close()


class Job:
    def __init__(self, cluster, name):
        self.cluster, self.folder = cluster, cluster.folder / name
        self.out = self.folder / "out"
        self.folder.mkdir()
        (self.folder / "gated.py").write_text(GATED.format(folder=str(self.folder)))
        (self.folder / "gate").touch()
        self.options = shlex.join(flags(SIZES | {"task.name": "gated.py:Gated"}))

    def run(self, script):
        return self.cluster.run(script, cwd=self.folder)

    def submit(self, options="", slurm=""):
        arguments = f"{ROOT}/scripts/slurm.sbatch single-tmaze out {self.options} {options}"
        self.id = self.run(f"sbatch --parsable --nodes=2 --cpus-per-task=1 {slurm} {arguments}")
        return self

    def field(self, name):
        return re.search(rf"{name}=(\S+)", self.run(f"scontrol show job {self.id}"))[1]

    def output(self):
        path = self.folder / f"slurm-{self.id}.out"
        return path.read_text() if path.exists() else ""

    def wait_for(self, condition):
        def holds():
            assert self.field("JobState") not in ("FAILED", "NODE_FAIL", "TIMEOUT"), self.output()
            return condition()

        return wait_until(holds, pause=0.5)

    def works_on_both_nodes(self):
        self.wait_for(lambda: all((self.folder / name).exists() for name in NODES))
        self.goes_on()

    def goes_on(self):
        before = sum(committed(self.out))
        self.wait_for(lambda: sum(committed(self.out)) > before + 3)

    def has_workers(self, count):
        self.wait_for(lambda: (evoplastic.inspect(self.out)["live"] or {}).get("workers") == count)

    def finish(self):
        (self.folder / "gate").unlink()
        self.wait_for(lambda: self.field("JobState") == "COMPLETED")
        return digests(self.out)


@pytest.fixture
def job(cluster, request):
    failures = request.session.testsfailed
    yield Job(cluster, request.node.name[:40])
    if request.session.testsfailed > failures:
        cluster.run("scancel --me")  # Its job would hold up the next test.
    try:
        wait_until(lambda: not cluster.leftovers(), seconds=120, pause=1)
    except AssertionError:
        pytest.fail(f"Left behind: {cluster.leftovers()}")
    cluster.wait_until_idle()


def is_only_progress_and_results(output):
    return not re.search(r"(?i)error|killed|traceback|\bray\b(?! first:)|\x1b", output)


def test_a_printed_script_runs_a_study_that_inspect_can_follow(job, undisturbed):
    job.run(f"evoplastic slurm single-tmaze --out out --nodes 2 --cpus 1 {job.options} > job.sh")
    job.id = job.run("cd / && PATH=/usr/bin:/bin sbatch --parsable --chdir=$OLDPWD $OLDPWD/job.sh")
    job.works_on_both_nodes()
    job.has_workers(2)
    seen = job.cluster.run("evoplastic inspect out", "second", job.folder)
    assert re.search(
        r"Live: \d+/1800  runs 0/3  [\d:]+ left  2 workers, process \d+ on first", seen
    )
    followed = job.run(
        "(sleep 3; mv gate opened) & evoplastic inspect out --follow; mv opened gate"
    )
    assert (followed.count("finished  600/600"), "workers" in followed) == (3, True)
    assert job.finish() == undisturbed
    assert is_only_progress_and_results(job.output()), job.output()
    assert "Ray runtime started" in (job.out / f"ray-{job.id}.log").read_text()


def test_a_job_commits_before_its_time_limit_and_goes_on_with_its_options(job, undisturbed):
    job.submit("--workers 1 --set log.commit_seconds=3600", "--time=2:00 --signal=B:USR1@70")
    job.wait_for(lambda: job.field("Restarts") == "1")
    job.run(f"scontrol update JobId={job.id} TimeLimit=30")  # One requeue is enough.
    assert committed(job.out)[0] > 10  # Its first commit, after a second, held a few generations.
    job.wait_for(lambda: job.output().count("starting") == 2)
    job.has_workers(1)
    assert job.finish() == undisturbed
    ours = re.sub(r".*DUE TO JOB REQUEUE.*", "", job.output())  # That line is SLURM's own.
    assert is_only_progress_and_results(ours), ours


def test_when_a_node_is_cut_off_the_rest_go_on(job, undisturbed):
    job.submit().works_on_both_nodes()
    job.cluster.set_link("second", "down")
    try:
        job.wait_for(lambda: "down" in job.run("sinfo --noheader --nodes=second --format=%T"))
        job.goes_on()
        (job.folder / "gate").unlink()
        job.wait_for(lambda: "finished  600/600" in job.output())
    finally:
        job.cluster.set_link("second", "up")
    job.wait_for(lambda: job.field("JobState") == "COMPLETED")
    assert (job.field("Restarts"), digests(job.out)) == ("0", undisturbed)


def test_a_cancelled_job_keeps_its_commits(job, undisturbed):
    job.submit().works_on_both_nodes()
    before = sum(committed(job.out))
    job.run(f"scancel {job.id}")
    wait_until(lambda: not job.run("squeue --noheader"), pause=0.5)
    assert (job.field("JobState"), sum(committed(job.out)) >= before) == ("CANCELLED", True)
    (job.folder / "gate").unlink()
    job.run("evoplastic resume out")
    assert digests(job.out) == undisturbed


def test_two_jobs_share_their_nodes(job, undisturbed):
    jobs = [job.submit(), Job(job.cluster, "other").submit()]
    for each in jobs:
        each.works_on_both_nodes()
    assert [each.field("JobState") for each in jobs] == ["RUNNING"] * 2
    assert [each.finish() for each in jobs] == [undisturbed] * 2


def test_ray_job_submit(job, undisturbed):
    (job.folder / "gate").unlink()
    (job.folder / "sent").mkdir()
    (job.folder / "gated.py").rename(job.folder / "sent" / "gated.py")
    start = (
        "setsid ray start --block --num-cpus=1 --temp-dir=/tmp/ray --object-store-memory=100000000"
    )
    roles = {"first": "--head --port=6379", "second": "--address=first:6379"}
    token, groups = f"export RAY_AUTH_MODE=token RAY_AUTH_TOKEN={'7' * 64};", {}
    try:
        for node, role in roles.items():
            log = job.folder / f"{node}.log"
            log.touch()  # The shell opens it in the background, perhaps after we first look.
            line = f"{start} {role} --node-ip-address={NODES[node]} >{log} 2>&1 & echo $!"
            line = f"{token} PYTHONUNBUFFERED=1 {line}"
            groups[node] = job.cluster.run(line, node)
            wait_until(lambda log=log: "runtime started" in log.read_text())
        submit = "ray job submit --address=http://127.0.0.1:8265 --working-dir=sent --"
        job.run(
            f"{token} {submit} evoplastic run single-tmaze --out {job.out} --ray auto {job.options}"
        )
    finally:
        for node, group in groups.items():
            job.cluster.run(f"kill -KILL -- -{group}; sleep 2; rm -rf /tmp/ray /tmp/pymp-*", node)
    assert digests(job.out) == undisturbed
    assert all((job.folder / node).exists() for node in NODES)
