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


class Node:
    def __init__(self, options, env):
        self.scratch = Path(tempfile.mkdtemp(prefix="evo", dir="/tmp"))
        self.env = private_environment(self.scratch) | env
        log = self.scratch / "start.log"
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [
                    Path(sys.executable).with_name("ray"),
                    "start",
                    "--block",
                    f"--temp-dir={self.scratch}",
                    "--object-store-memory=100000000",
                    "--min-worker-port=0",
                    "--max-worker-port=0",
                    "--dashboard-agent-listen-port=0",
                    *options,
                ],
                env=os.environ | self.env | {"PYTHONUNBUFFERED": "1"},
                cwd=self.scratch,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self.ready = lambda: wait_until(lambda: "runtime started" in log.read_text(), self.process)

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
        options = ["--head", f"--port={port}", "--num-cpus=0", "--include-dashboard=false"]
        self.nodes = [Node(options, {})]
        self.env = self.nodes[0].env

    def add_node(self, **env):
        self.nodes[0].ready()
        token = {"RAY_AUTH_TOKEN_PATH": self.env["RAY_AUTH_TOKEN_PATH"]}
        self.nodes.append(Node([f"--address={self.address}", "--num-cpus=1"], token | env))
        return self.nodes[-1]

    def close(self):
        for node in self.nodes:
            node.kill()
