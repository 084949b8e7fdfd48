"""Running a search's tasks on one core or several."""

import itertools
import multiprocessing
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, Self, TypeVar, cast

from basestation.routing.solver import Stop, never

Result = TypeVar("Result")
Work = Callable[[Any, Stop], Any]

WAIT_SECONDS = 0.02


class _Job(NamedTuple):
    number: int
    work: Work
    task: Any


class Workers:
    """With one worker, tasks run in this process. They also do until a worker is up, or if all have died.

    A task's result depends only on the task, so where it runs changes nothing.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._work: Work = _call
        self._stop: Stop = never
        self._processes: list[BaseProcess] = []
        self._starting: list[Connection] = []
        self._idle: list[Connection] = []
        self._busy: dict[Connection, _Job] = {}
        self._holds: dict[Connection, Work] = {}
        self._waiting: deque[_Job] = deque()
        self._results: dict[int, Any] = {}
        self._numbers = itertools.count()
        self._pending: list[int] = []
        self._stopping = False

    def __enter__(self) -> Self:
        if self.count > 1:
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
        return len(self._pending)

    def assign(self, work: Work, stop: Stop = never) -> None:
        """What to do with the tasks that follow. Any that are still pending are given up."""
        self._interrupt()
        self._waiting = deque(job for job in self._waiting if job.number not in self._pending)
        self._work, self._stop, self._pending, self._stopping = work, stop, [], False

    def ask(self, task: object) -> None:
        self._pending.append(next(self._numbers))
        self._waiting.append(_Job(self._pending[-1], self._work, task))

    def answer(self, in_order: bool = True) -> Any:
        """The result of the oldest task that is pending, or else of the first to end."""
        number = self._wait_for(self._pending[:1] if in_order else self._pending)
        self._pending.remove(number)
        return self._results.pop(number)

    def aside(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Start this on an idle worker, or do it now if there is none. Call the result to wait for it."""
        self._exchange(0)
        if not self._idle:
            result = task()
            return lambda: result
        self._waiting.appendleft(job := _Job(next(self._numbers), _call, task))
        self._exchange(0)
        return lambda: cast(Result, self._results[self._wait_for([job.number])])

    def as_answered(self, result: Result) -> Result:
        """At the cost of coming from a worker, for a caller who is timing a task."""
        return cast(Result, pickle.loads(pickle.dumps(result))) if self._processes else result

    def _wait_for(self, numbers: list[int]) -> int:
        self._exchange(0)
        while not (ended := self._results.keys() & numbers):
            if self._waiting and (self._stopping or not self._busy):
                job = self._waiting.popleft()
                self._results[job.number] = job.work(job.task, self._stop)
                self._exchange(0)
            else:
                self._exchange(WAIT_SECONDS)
        return min(ended)

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        with _ctrl_c_blocked():
            for _ in range(self.count):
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
            self._interrupt()
        while self._idle and self._waiting and not self._stopping:
            connection = self._idle.pop()
            job = self._busy[connection] = self._waiting.popleft()
            # A dead worker shows as the end of its pipe, at the next receive.
            with suppress(OSError):
                connection.send((None if self._holds.get(connection) is job.work else job.work, job.task))
            self._holds[connection] = job.work

    def _interrupt(self) -> None:
        for connection in self._busy:
            with suppress(OSError):
                connection.send(None)

    def _receive(self, connection: Connection) -> None:
        running = self._busy.pop(connection, None)
        if running is None:
            self._starting.remove(connection)
        try:
            message = connection.recv()
            if running is not None:
                self._results[running.number] = message
            self._idle.append(connection)
        except (EOFError, OSError):
            connection.close()
            if running is not None:
                self._waiting.appendleft(running)


def _call(task: Callable[[], Result], _: Stop) -> Result:
    return task()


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
        work: Work = _call
        while True:
            if message := connection.recv():
                work = message[0] or work
                connection.send(work(message[1], connection.poll))
