"""Running a search's tasks on one core or several, with results in the order that they were asked for."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, Self, TypeVar, cast

from basestation.routing.solver import Stop

Task = TypeVar("Task")
Result = TypeVar("Result")
Work = Callable[[Task, Stop], Result]

WAIT_SECONDS = 0.02


class Workers(Generic[Task, Result]):
    """With one worker, tasks run in this process. They also do until a worker is up, or if all have died.

    A task's result depends only on the task, so where it runs changes nothing.
    """

    def __init__(self, work: Work[Task, Result], count: int, stop: Stop) -> None:
        self._work, self._count, self._stop = work, count, stop
        self._processes: list[BaseProcess] = []
        self._starting: list[Connection] = []
        self._idle: list[Connection] = []
        self._busy: dict[Connection, tuple[int, Task]] = {}
        self._waiting: deque[tuple[int, Task]] = deque()
        self._results: dict[int, Result] = {}
        self._asked = self._answered = 0
        self._stopping = False

    def __enter__(self) -> Self:
        if self._count > 1 and not self._stop():
            try:
                self._start()
            except BaseException:
                self.__exit__()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        for connection in (*self._starting, *self._idle, *self._busy):
            connection.close()

    @property
    def pending(self) -> int:
        return self._asked - self._answered

    def ask(self, task: Task) -> None:
        self._waiting.append((self._asked, task))
        self._asked += 1

    def answer(self) -> Result:
        """The result of the oldest task that is pending."""
        self._exchange(0)
        while self._answered not in self._results:
            if self._busy:
                self._exchange(WAIT_SECONDS)
            else:
                number, task = self._waiting.popleft()
                self._results[number] = self._work(task, self._stop)
        self._answered += 1
        return self._results.pop(self._answered - 1)

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        with _ctrl_c_blocked():
            for _ in range(self._count):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs,), daemon=True)
                process.start()
                theirs.close()
                self._processes.append(process)
                self._starting.append(ours)

    def _exchange(self, timeout_seconds: float) -> None:
        if not self._processes:
            return
        for connection in wait([*self._starting, *self._busy], timeout_seconds):
            # On Windows a pipe is of another class.
            self._receive(cast(Connection, connection))
        if not self._stopping and self._stop():
            self._stopping = True
            for connection in self._busy:
                with suppress(OSError):
                    connection.send(None)
        while self._idle and self._waiting and not self._stopping:
            connection = self._idle.pop()
            self._busy[connection] = self._waiting.popleft()
            # A dead worker shows as the end of its pipe, at the next receive.
            with suppress(OSError):
                connection.send(self._busy[connection][1])

    def _receive(self, connection: Connection) -> None:
        running = self._busy.pop(connection, None)
        if running is None:
            self._starting.remove(connection)
        try:
            message = connection.recv()
            if running is None:
                connection.send(self._work)
            else:
                self._results[running[0]] = message
            self._idle.append(connection)
        except (EOFError, OSError):
            connection.close()
            if running is not None:
                self._waiting.appendleft(running)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A child inherits blocked signals, so Ctrl-C cannot reach it even while it starts. Windows has none."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The tracker unblocks them as it starts, so it goes first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection) -> None:
    """Anything to read during a task means stop: the parent has either said so or died."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        connection.send(None)
        work: Work[Any, Any] = connection.recv()
        while (task := connection.recv()) is not None:
            connection.send(work(task, connection.poll))
