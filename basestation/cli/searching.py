"""A search at a terminal: its progress bar, and stopping it without losing it."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

    from basestation.routing import Progress


@dataclass
class Interruption:
    signal_number: int = 0

    def happened(self) -> bool:
        return self.signal_number != 0


@contextmanager
def stopping_gently() -> Iterator[Interruption]:
    """The first Ctrl-C or SIGTERM only asks the search to end. A second acts as usual."""
    interruption = Interruption()
    on_main_thread = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if on_main_thread
    }

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def ask_to_stop(number: int, _: object) -> None:
        interruption.signal_number = number
        restore()

    for number in before:
        signal.signal(number, ask_to_stop)
    try:
        yield interruption
    finally:
        restore()


def terminal_bar() -> "Bar":
    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = (BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    return Bar(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)


@contextmanager
def progress_bar(runs: int) -> Iterator[Callable[[int, "Progress"], None] | None]:
    """Gives what to call with the number of a run and its progress; None unless there is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    with terminal_bar() as bar:
        task = bar.add_task("Ctrl-C keeps the best so far", total=runs)

        def show(run: int, progress: "Progress") -> None:
            parts = [f"run {run + 1} of {runs}"] if runs > 1 else []
            if progress.lifetime_years is not None:
                parts.append(f"paper's life {progress.lifetime_years:.4g} years")
            if progress.fragility is not None:
                parts.append(f"fragility {progress.fragility:.4g}")
            bar.update(task, completed=run + progress.fraction, description=", ".join(parts) or None)

        yield show
