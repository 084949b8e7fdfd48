"""Runs the optimiser in a process of its own, where it can be cancelled or crash without harm."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import TypeVar, cast

from basestation.routing import Progress
from basestation.station.planning.search import SolverError, Task, solve
from basestation.store.records import DocumentRecord

PROGRESS_SECONDS = 0.2
# Beyond its time limit, a search that has still not wound up is taken to hang.
GRACE_SECONDS = 120

Answer = TypeVar("Answer")
# Given what to report progress to, and what tells it to stop.
Work = Callable[[Callable[[Progress], None], Callable[[], bool]], Answer]


def solve_apart(
    task: Task, on_progress: Callable[[Progress], None], abandoned: Callable[[], bool]
) -> list[DocumentRecord] | None:
    """None if it was abandoned."""
    return run_apart(partial(solve, task), task.limit_seconds, on_progress, abandoned)


def run_apart(
    work: Work[Answer],
    limit_seconds: float,
    on_progress: Callable[[Progress], None],
    abandoned: Callable[[], bool],
) -> Answer | None:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(work, limit_seconds, theirs, os.getpid()), name="optimiser")
    process.start()
    theirs.close()
    deadline = time.monotonic() + limit_seconds + GRACE_SECONDS
    try:
        while not abandoned():
            if time.monotonic() > deadline:
                raise SolverError("the optimiser ran past its time limit and was stopped")
            if ours.poll(0.1):
                match ours.recv():
                    case Progress() as progress:
                        on_progress(progress)
                    case SolverError() as error:
                        raise error
                    case answer:
                        return cast("Answer", answer)
        return None
    except (EOFError, OSError):
        process.join(5)
        raise SolverError(f"the optimiser's process died with exit code {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
        ours.close()


def _work(work: Work[object], limit_seconds: float, pipe: Connection, parent: int) -> None:
    # Signals sent to the whole group are the station's to act on; it then ends this process itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    started = reported = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal reported
        if time.monotonic() - reported >= PROGRESS_SECONDS:
            reported = time.monotonic()
            pipe.send(progress)

    def should_stop() -> bool:
        return os.getppid() != parent or time.monotonic() - started > limit_seconds

    try:
        try:
            pipe.send(work(report, should_stop))
        except SolverError as error:
            pipe.send(error)
    except BrokenPipeError:
        return
