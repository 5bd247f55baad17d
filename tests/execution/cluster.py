"""A real Ray cluster on loopback: each node is its own processes, with its own scratch folder."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from evoplastic.execution.ray_connection import private_environment
from tests.support import wait_until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def session_members(leader):
    """The living processes that descend from a session's leader, with their titles."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, _, _, session = (process / "stat").read_text().rpartition(")")[2].split()[:4]
            if int(session) == leader and state != "Z":
                found[int(process.name)] = (process / "cmdline").read_bytes().decode()
    return found


# In loopback mode `ray start` makes heads only, so workers start as in Ray's own cluster_utils.
WORKER_NODE = """
import signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams

address, scratch = sys.argv[1:]
ports = dict(min_worker_port=0, max_worker_port=0, dashboard_agent_listen_port=0)
sizes = dict(num_cpus=1, num_gpus=0, object_store_memory=10**8)
node = Node(RayParams(gcs_address=address, temp_dir=scratch, **ports, **sizes), head=False)
print("Ray runtime started")
signal.pause()
"""


class Node:
    def __init__(self, command, env):
        """The node's scratch folder is the command's last argument."""
        self.scratch = Path(tempfile.mkdtemp(prefix="evo", dir="/tmp"))
        self.env = private_environment(self.scratch) | env
        with (self.scratch / "start.log").open("w") as output:
            self.process = subprocess.Popen(
                [*command, self.scratch],
                env=os.environ | self.env | {"PYTHONUNBUFFERED": "1"},
                cwd=self.scratch,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def ready(self):
        log = self.scratch / "start.log"
        wait_until(lambda: "runtime started" in log.read_text() or self.process.poll())
        assert self.process.poll() is None, log.read_text()

    def busy_workers(self):
        members = session_members(self.process.pid)
        return [pid for pid, title in members.items() if title.startswith("ray::evoplastic_call")]

    def kill(self):
        while members := session_members(self.process.pid):
            for pid in members:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        self.process.wait()
        shutil.rmtree(self.scratch, ignore_errors=True)


class Cluster:
    def __init__(self):
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        options = (
            f"start --block --head --port={port} --num-cpus=0 --include-dashboard=false "
            "--object-store-memory=100000000 --min-worker-port=0 --max-worker-port=0 "
            "--dashboard-agent-listen-port=0 --temp-dir"
        )
        self.nodes = [Node([Path(sys.executable).with_name("ray"), *options.split()], {})]
        self.env = self.nodes[0].env

    def add_node(self, **env):
        self.nodes[0].ready()
        token = {"RAY_AUTH_TOKEN_PATH": self.env["RAY_AUTH_TOKEN_PATH"]}
        self.nodes.append(Node([sys.executable, "-c", WORKER_NODE, self.address], token | env))
        return self.nodes[-1]

    def close(self):
        for node in self.nodes:
            node.kill()
