"""A real SLURM of two nodes, in namespaces from which no route leads out."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import ROOT, wait_until

NODES = {"first": "10.99.0.1", "second": "10.99.0.2"}
DAEMONS = r"$|slurmctld|slurmd |.*slurmscriptd|sleep (inf|9999)|bash -c while"
SETTINGS = {
    "ClusterName": "evoplastic",
    "SlurmctldHost": "first",
    "SlurmUser": "root",
    "AuthType": "auth/none",
    "AuthInfo": "cred_expire=10",  # A requeued job waits that long, and by default two minutes.
    "CredType": "cred/none",
    "MpiDefault": "none",
    "MailProg": "/bin/true",
    "ProctrackType": "proctrack/linuxproc",
    "TaskPlugin": "task/none",
    "SelectType": "select/cons_tres",
    "SelectTypeParameters": "CR_CPU",
    "SlurmdParameters": "config_overrides",
    "SchedulerParameters": "sched_interval=2,batch_sched_delay=1",
    "SlurmdTimeout": "15",
    "ReturnToService": "2",
}


def missing():
    """Why there can be no such cluster here, if so."""
    for program in ("slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip"):
        if not shutil.which(program):
            return f"{program} is not installed"
    trial = subprocess.run(["unshare", "--net", "--pid", "--fork", "true"], capture_output=True)
    return "namespaces need root" if trial.returncode else None


def child_of(process):
    children = Path(f"/proc/{process}/task/{process}/children")
    return int(wait_until(lambda: children.read_text().split())[0])


class Slurm:
    """All its processes share one PID namespace, and end with the first of them."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="evoplastic-slurm", dir="/var/tmp"))
        (self.folder / "home").mkdir()
        (self.folder / "home" / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "RAY"))} | {
            "SLURM_CONF": f"{self.folder}/slurm.conf",
            "HOME": f"{self.folder}/home",
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_USAGE_STATS_ENABLED": "0",
            "TMPDIR": "/tmp",
        }
        isolate = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
        self._outer = subprocess.Popen([*isolate, "bash", "-c", "while :; do sleep 9999; done"])
        self._holders, self._starters = {"switch": child_of(self._outer.pid)}, []
        child_of(self._holders["switch"])

    def start(self):
        hosts = [f"{address} {name}" for name, address in NODES.items()]
        (self.folder / "hosts").write_text("\n".join(["127.0.0.1 localhost", *hosts, ""]))
        places = {
            "StateSaveLocation": "state",
            "SlurmdSpoolDir": "spool-%n",
            "SlurmctldPidFile": "controller.pid",
            "SlurmdPidFile": "%n.pid",
            "SlurmctldLogFile": "controller.log",
            "SlurmdLogFile": "%n.log",
        }
        settings = SETTINGS | {key: self.folder / name for key, name in places.items()}
        lines = [f"{key}={value}" for key, value in settings.items()]
        lines += [f"NodeName={name} CPUs=2" for name in NODES]
        lines += ["PartitionName=all Nodes=ALL Default=YES", ""]
        (self.folder / "slurm.conf").write_text("\n".join(lines))
        self.run(f"mount --bind {self.folder}/hosts /etc/hosts", "switch")
        self.run("ip link add wire type bridge && ip link set wire up", "switch")
        for name, address in NODES.items():
            self._add_node(name, address)
        self.run("slurmctld -c")
        for name in NODES:
            self.run("slurmd", name)
        self.wait_until_idle()

    def run(self, script, node="first", cwd=None):
        """Run a line of shell on a node, and return what it printed."""
        command = [*self._enter(node), "bash", "-c", f"cd {cwd or self.folder} || exit; {script}"]
        with tempfile.TemporaryFile("w+") as output:  # A daemon would keep a pipe open.
            status = subprocess.call(
                command, env=self.env, stdout=output, stderr=output, timeout=300
            )
            output.seek(0)
            assert status == 0, output.read()
            return output.read().strip()

    def wait_until_idle(self):
        wait_until(lambda: self.run("sinfo --noheader --states=idle --format=%D") == "2")

    def set_link(self, node, state):
        self.run(f"ip link set to-{node} {state}", "switch")

    def leftovers(self):
        """Processes of jobs, and files in the nodes' own /tmp."""
        namespace, found = Path(f"/proc/{self._holders['switch']}/ns/pid").readlink(), []
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                title = (process / "cmdline").read_text().replace("\0", " ")
                is_ours = (process / "ns" / "pid").readlink() == namespace
                if is_ours and not re.match(DAEMONS, title):
                    found.append(title)
        scratch = (path for name in NODES for path in (self.folder / f"tmp-{name}").iterdir())
        return found + [path for path in scratch if Path("/tmp", path.name) not in _kept()]

    def close(self):
        self._outer.kill()
        for process in (self._outer, *self._starters):
            process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _enter(self, node):
        return ["nsenter", f"--target={self._holders[node]}", "--net", "--pid", "--mount", "--uts"]

    def _add_node(self, name, address):
        separate = ["unshare", "--net", "--uts", "--mount", "sleep", "infinity"]
        self._starters.append(subprocess.Popen([*self._enter("switch"), *separate]))
        holder = self._holders[name] = child_of(self._starters[-1].pid)
        wait_until(lambda: Path(f"/proc/{holder}/comm").read_text() == "sleep\n")
        inner = (
            Path(f"/proc/{holder}/status").read_text().split("NSpid:")[1].split("\n")[0].split()[-1]
        )
        cable = f"ip link add to-{name} type veth peer name eth0 netns {inner}"
        self.run(f"{cable} && ip link set to-{name} master wire up", "switch")
        (tmp := self.folder / f"tmp-{name}").mkdir()
        steps = [f"hostname {name}", f"ip address add {address}/24 dev eth0"]
        steps += ["ip link set eth0 up", "ip link set lo up", "mount -t tmpfs none /dev/shm"]
        steps += [f"mount --mkdir --bind {path} {tmp / path.name}" for path in _kept()]
        self.run(" && ".join([*steps, f"mount --rbind {tmp} /tmp"]), name)


def _kept():
    """What a node needs from the real /tmp, if the checkout or its Python lies there."""
    needed = (Path(path).resolve() for path in (ROOT, sys.prefix, sys.base_prefix))
    return {Path(*path.parts[:3]) for path in needed if path.is_relative_to("/tmp")}
