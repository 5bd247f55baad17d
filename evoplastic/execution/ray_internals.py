"""All that this package needs of Ray's private interfaces. Check it when Ray is upgraded."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def embedded_options(folder: Path) -> dict[str, Any]:
    """Arguments of `ray.init` for a Ray that keeps its files in `folder`, with no metrics."""
    # Nobody looks at an embedded Ray's metrics, and collecting them takes time from the workers.
    quiet = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
    return {"_temp_dir": str(folder), "_system_config": quiet}


def running_address(ray: Any) -> str:
    """The address of this machine's Ray. Raises `ConnectionError` if there is none."""
    return str(ray._private.services.get_ray_address_from_environment("auto", None))


def set_flag(name: str) -> None:
    """Set a flag that every node can see, without a process of its own to hold it."""
    from ray.experimental import internal_kv

    with contextlib.suppress(Exception):  # The head may be gone.
        internal_kv._internal_kv_put(name, b"set", namespace="evoplastic")


def has_flag(name: str) -> bool:
    """Whether it is set."""
    from ray.experimental import internal_kv

    return bool(internal_kv._internal_kv_exists(name, namespace="evoplastic"))


def drop_signal_warning() -> None:
    """Off the main thread Ray leaves our SIGTERM handler alone, as we want, but warns of it."""
    logging.getLogger("ray._private.worker").addFilter(_not_about_signals)


@contextlib.contextmanager
def reconfigured(ray: Any, *, loopback: bool) -> Iterator[None]:
    """Have Ray read the environment again. It may have read its defaults long ago."""
    constants = ray._private.ray_constants
    routable, leaves_signals = (
        constants.ENABLE_RAY_CLUSTER,
        constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER,
    )
    constants.ENABLE_RAY_CLUSTER = routable and not loopback
    constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER = True
    try:
        ray._raylet.Config.initialize("")
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()
        yield
    finally:
        constants.ENABLE_RAY_CLUSTER = routable
        constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER = leaves_signals


def _not_about_signals(record: logging.LogRecord) -> bool:
    return "SIGTERM handler" not in record.getMessage()
