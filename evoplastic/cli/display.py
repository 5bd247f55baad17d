"""What a long command shows while it works, and what it says if it is cut short."""

import contextlib
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.files import user_path
from evoplastic.common.text import harmless

if TYPE_CHECKING:
    from evoplastic import Progress

_SECONDS_BETWEEN_LINES = 5.0


class Interrupted(BaseException):
    """A signal asked the command to stop."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def note(text: str) -> None:
    """Write to stderr."""
    print(harmless(text), file=sys.stderr, flush=True)


def command(*words: object) -> str:
    """An evoplastic command that can be pasted into this user's shell."""
    program = os.environ.get("EVOPLASTIC_COMMAND")  # Set by scripts/run.
    if program is None:
        started_as_script = Path(sys.argv[0]).stem == "evoplastic"
        program = sys.argv[0] if started_as_script and not shutil.which("evoplastic") else None
    return shlex.join([program or "evoplastic", *map(str, words)])


class Display:
    """A callback that draws a bar on a terminal, and else prints a line now and then."""

    skips = True

    def __init__(self) -> None:
        # Commands that only look need not wait for these.
        from rich import progress as bars
        from rich.console import Console

        self.folder: Path | None = None
        self._last_line = 0.0
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(bar_width=None),
            bars.TextColumn("{task.fields[state]}", markup=False),
            console=Console(stderr=True),
            disable=not sys.stderr.isatty(),
            redirect_stdout=False,
            refresh_per_second=4,
            expand=True,
        )

    def __call__(self, progress: "Progress") -> None:
        now = time.monotonic()
        if progress.folder != self.folder:
            self.folder, self._last_line = progress.folder, 0.0
            self._row = self._bar.add_task(
                harmless(progress.folder.name), total=progress.total, state=""
            )
            self._bar.start()
        state = progress_text(vars(progress))
        if progress.run is None and progress.done < progress.total:
            state += "  starting (compiles on first use)"
        self._bar.update(self._row, completed=progress.done, state=state)
        due = now - self._last_line >= _SECONDS_BETWEEN_LINES or progress.done == progress.total
        if self._bar.disable and due:
            self._last_line = now if progress.run else 0.0
            note(f"{progress.folder.name}: {state}")

    def close(self) -> None:
        """Leave the bar as it stands."""
        if not self._bar.disable:
            self._bar.stop()


def progress_text(progress: Mapping[str, Any]) -> str:
    """One line, from the fields of a `Progress` or as many of them as are known."""
    parts = ["{done}/{total}".format(**progress)]
    if progress["runs"] not in (1, progress["total"]):
        parts.append("runs {runs_done}/{runs}".format(**progress))
    if progress.get("best") is not None:
        parts.append("best {best:.4g}  mean {mean:.4g}".format(**progress))
    if progress.get("validation") is not None:
        parts.append("validation {validation:.4g}".format(**progress))
    if progress["seconds_left"] is not None:
        parts.append(f"{timedelta(seconds=round(progress['seconds_left']))} left")
    return "  ".join(parts)


def live_text(live: Mapping[str, Any]) -> str:
    """What a folder's writer last said."""
    where = "process {pid} on {host}".format(**live)
    if "done" not in live:
        return f"starting, as {where}"
    return f"{progress_text(live)}  {live['workers']} worker{'s' * (live['workers'] != 1)}, {where}"


def follow_progress(folder: Path) -> None:
    """Print a line now and then, for as long as a process writes to a folder."""
    from evoplastic.store import presence

    while (live := presence.writer(folder)) is not None:
        if live:
            note(f"{folder.name}: {live_text(live)}")
        time.sleep(_SECONDS_BETWEEN_LINES)


def tasks_print_to_stderr() -> contextlib.AbstractContextManager[object]:
    """Keep what a user's task prints out of the results."""
    return contextlib.redirect_stdout(sys.stderr)


@contextlib.contextmanager
def working(folder: Path | None, ray: str | None) -> Iterator[Display]:
    """Show progress, and add the command that resumes to whatever cuts the work short."""
    display = Display()
    try:
        with tasks_print_to_stderr():
            yield display
    except UserError:
        raise
    except (Interrupted, EvoplasticError, MemoryError) as error:
        folder = user_path(folder) if folder else display.folder
        if folder is not None and (folder / "experiment.json").exists():
            resume = command("resume", folder, *(["--ray", ray] if ray else []))
            error.add_note(f"All that was committed is kept. To go on:\n  {resume}")
        raise
    finally:
        display.close()
