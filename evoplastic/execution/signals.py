"""Signal handlers for a process whose task may fork."""

import os
import signal
from collections.abc import Callable
from types import FrameType


def handle_but_not_in_children(
    numbers: set[signal.Signals],
    handler: Callable[[int, FrameType | None], object],
) -> None:
    """Install a handler for some signals, in this process only.

    A forked child would inherit the handler, and so would not end when it is told to.
    """
    for number in numbers:
        signal.signal(number, handler)

    if not hasattr(os, "register_at_fork"):
        return  # Windows cannot fork.

    def block() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)

    def unblock() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)

    def restore_defaults() -> None:
        # The child would otherwise report its signals through a descriptor that the parent reads.
        signal.set_wakeup_fd(-1)

        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        unblock()

    # The signals wait during a fork, because Python forgets one that reaches a child as it starts.
    os.register_at_fork(
        before=block,
        after_in_parent=unblock,
        after_in_child=restore_defaults,
    )
