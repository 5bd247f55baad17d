"""Check the address of a Ray cluster, without importing Ray."""

import re

from evoplastic.common.spelling import fold_case

_HOST_AND_PORT = re.compile(
    r"""
    (?: [\w.-]+             # a host name or an IPv4 address
      | \[ [\da-fA-F:]+ \]  # an IPv6 address, in brackets
    )
    : (?P<port> \d{1,5} )
    """,
    re.VERBOSE,
)
_MAX_PORT = 65535

RAY_CLIENT_ADVICE = (
    "Ray Client (ray://) is not supported, because the driver must be on a node. Run there "
    "with the head's HOST:6379, or use `ray job submit`."
)


def is_valid_address(address: object) -> bool:
    """Whether an address is `local`, `auto`, or has the form `host:port`."""
    text = str(address)
    if text in ("local", "auto"):
        return True

    match = _HOST_AND_PORT.fullmatch(text)
    return match is not None and 1 <= int(match["port"]) <= _MAX_PORT


def is_ray_client_address(address: object) -> bool:
    """Whether an address is one of Ray Client, which connects from outside a cluster."""
    return fold_case(address).startswith("ray://")
