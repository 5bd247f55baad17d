"""Start an embedded Ray that keeps to itself, or join a cluster."""

import contextlib
import ipaddress
import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.execution import ray_internals
from evoplastic.execution.pools import client_advice

_REACH_SECONDS = 5
_JOIN_SECONDS = 18
_OBJECT_STORE_BYTES = 2**30
# Ray's sockets lie about 70 bytes below its folder, and a socket's path may have 107.
_LONGEST_SCRATCH_PARENT = 16

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # It would abort a driver that has a commit to make.
}
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_INIT = {"logging_level": logging.ERROR, "log_to_driver": False, "configure_logging": False}


@contextlib.contextmanager
def connection(address: str, cores: int) -> Iterator[Any]:
    """The `ray` module, connected. Only a Ray that was started here is shut down afterwards."""
    import ray

    if ray.is_initialized():
        if address == "local":
            raise UserError('This process is connected to a Ray already. Use ray="auto".')
        yield ray
        return
    with contextlib.ExitStack() as cleanup:
        if address == "local":
            _start(ray, cores, cleanup)
        else:
            _join(ray, address, cleanup)
        yield ray


def private_environment(home: Path) -> dict[str, str]:
    """Variables under which a Ray node stays on loopback, needs a token, and calls nobody."""
    # Without this file in its home, a head node asks cloud metadata services where it is.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = home / "token"
    token.touch(mode=0o600)
    token.write_text(secrets.token_hex(32))
    return {
        **_QUIET,
        **_LOOPBACK_ONLY,
        "HOME": str(home),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN_PATH": str(token),
        # Workers still need the user's files, packages and compiled kernels.
        "EVOPLASTIC_HOME": str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }


def _start(ray: Any, cores: int, cleanup: contextlib.ExitStack) -> None:
    parent = tempfile.gettempdir()
    parent = parent if len(parent) <= _LONGEST_SCRATCH_PARENT else "/tmp"
    scratch = tempfile.TemporaryDirectory(prefix="evo", dir=parent, ignore_cleanup_errors=True)
    home = Path(cleanup.enter_context(scratch))
    environment = private_environment(home)
    cleanup.enter_context(_settings(ray, environment, loopback=True))
    cleanup.callback(ray.shutdown)
    try:
        with _environment(environment), _signal_handlers_kept():
            ray.init(
                "local",
                num_cpus=cores,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                **ray_internals.embedded_options(home),
                **_INIT,
            )
    except Exception as error:
        raise EvoplasticError(f"Ray did not start: {error}") from None


def _join(ray: Any, address: str, cleanup: contextlib.ExitStack) -> None:
    if address == "auto":
        address = _running_cluster(ray)
    host, _, port = address.rpartition(":")
    try:
        # Ray itself would keep trying for minutes.
        with socket.create_connection((host.strip("[]"), int(port)), _REACH_SECONDS) as probe:
            loopback = ipaddress.ip_address(probe.getpeername()[0]).is_loopback
    except (OSError, ValueError) as error:
        raise UserError(
            f"Cannot reach a Ray cluster at {address}: {getattr(error, 'strerror', 0) or error}. "
            "Give the address that `ray start --head` printed, or use --ray local."
        ) from None
    cleanup.enter_context(_settings(ray, _QUIET, loopback=loopback))
    joined: Future[None] = Future()

    def join() -> None:
        try:
            ray.init(address, **_INIT)
            joined.set_result(None)
        except Exception as error:
            joined.set_exception(error)

    ray_internals.drop_signal_warning()
    threading.Thread(target=join, daemon=True).start()
    try:
        joined.result(_JOIN_SECONDS)
    except Exception as error:
        raise UserError(f"Cannot join the Ray cluster at {address}: {_reason(error)}") from None
    cleanup.callback(ray.shutdown)  # Disconnects, and leaves the cluster running.


def _running_cluster(ray: Any) -> str:
    if advice := client_advice(given := os.environ.get("RAY_ADDRESS")):
        raise UserError(f"RAY_ADDRESS is {given}.{advice}")
    try:
        return ray_internals.running_address(ray)
    except ConnectionError:
        raise UserError(
            "--ray auto found no running Ray on this machine. Start one with `ray start`, "
            "give its host:port, or use --ray local."
        ) from None


def _reason(error: Exception) -> str:
    if "authenticat" in f"{type(error).__name__} {error}".lower():
        return (
            "it needs its authentication token, and ours is missing or wrong. Copy the head's "
            "~/.ray/auth_token here, or set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH."
        )
    detail = str(error).strip().partition("\n")[0] or f"no answer in {_JOIN_SECONDS} s"
    return (
        f"{detail.rstrip('.')}. The port must be the head's GCS port (usually 6379), and this "
        "machine must be one of the cluster's nodes, with the same Ray and Python versions."
    )


@contextlib.contextmanager
def _settings(ray: Any, environment: Mapping[str, str], *, loopback: bool) -> Iterator[None]:
    """Configure this process's Ray."""
    variables = {key: value for key, value in environment.items() if key.startswith("RAY_")}
    variables |= _LOOPBACK_ONLY if loopback else {}
    with _environment(variables), ray_internals.reconfigured(ray, loopback=loopback):
        yield


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for a while, and then undo what we and Ray have set."""
    before = dict(os.environ)
    os.environ.update(variables)
    if "RAY_AUTH_TOKEN_PATH" in variables:
        os.environ.pop("RAY_AUTH_TOKEN", None)  # It would win over the file.
    try:
        yield
    finally:
        for key in os.environ.keys() - before.keys():
            del os.environ[key]
        os.environ.update(before)


@contextlib.contextmanager
def _signal_handlers_kept() -> Iterator[None]:
    """Ray's SIGTERM handler would exit without committing."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)
