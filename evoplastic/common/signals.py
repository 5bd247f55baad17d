"""Signal handlers in a process whose task may fork."""

import os
import signal
from collections.abc import Callable
from typing import Any


def handle_but_not_in_children(numbers: set[signal.Signals], handler: Callable[..., Any]) -> None:
    """A process that a task forks must still end when it is told to."""
    for number in numbers:
        signal.signal(number, handler)
    if not hasattr(os, "register_at_fork"):
        return

    def unblock() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)

    def in_child() -> None:
        signal.set_wakeup_fd(-1)
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        unblock()

    # Blocked meanwhile, because Python forgets a signal that reaches a child as it starts.
    os.register_at_fork(
        before=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, numbers),
        after_in_parent=unblock,
        after_in_child=in_child,
    )
