"""A second process, for work that holds Python's lock and so gains nothing from threads.

`multiprocessing` would run the user's script again on Windows, so this is a plain child that
exchanges pickles with its parent. It is only ever a help: a task that it has not begun, or that it
fails at, is done in the parent, where any error is raised in the ordinary way.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from lmap.core.feedback import Caveat, caveat, collect_warnings, warn
from lmap.core.threads import one_blas_thread

T = TypeVar("T")
# The child's arguments are the parent's search path, so both import the same lmap.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@dataclass(frozen=True)
class _Outcome(Generic[T]):
    value: T
    warnings: list[str]


def _perform(work: Callable[[], T]) -> _Outcome[T]:
    with collect_warnings(hold=True) as warnings:
        return _Outcome(work(), warnings)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """The child's whole life. It ends at the first error, or when its parent closes the pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the answers
    for module in pickle.load(sys.stdin.buffer):
        import_module(module)
    with one_blas_thread():
        _send("ready", answers)
        while True:
            _send(_perform(pickle.load(sys.stdin.buffer)), answers)


@dataclass(eq=False)
class Task(Generic[T]):
    _pool: "Pool"
    _work: Callable[[], T]
    _outcome: _Outcome[T] | None = None

    def result(self) -> T:
        """Do it here, or wait for it, and give its warnings. Ask once for every task."""
        while self._outcome is None:
            if task := self._pool._take_while_waiting_for(self):
                task._outcome = _perform(task._work)
        for message in self._outcome.warnings:
            (caveat if isinstance(message, Caveat) else warn)(message)
        return self._outcome.value


class Pool:
    """Tasks in a queue, from which the child takes, and the parent too whenever it would wait.

    Use it from one thread.
    """

    def __init__(self) -> None:
        self._queue: deque[Task[Any]] = deque()
        self._changed = threading.Condition()
        self._is_closed = False

    def submit(self, function: Callable[..., T], *arguments: Any) -> Task[T]:
        """For the child to take it, `function`, its arguments and its result must pickle."""
        task = Task(self, partial(function, *arguments))
        with self._changed:
            self._queue.append(task)
            self._changed.notify_all()
        return task

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """All are submitted at once, and the results come in order."""
        tasks = [self.submit(function, item) for item in items]
        return (task.result() for task in tasks)

    def _take_while_waiting_for(self, wanted: Task[Any]) -> Task[Any] | None:
        with self._changed:
            self._changed.wait_for(lambda: wanted._outcome or self._queue)
            if wanted._outcome:
                return None
            task = wanted if wanted in self._queue else self._queue[0]
            self._queue.remove(task)
            return task

    def _feed(self, child: "subprocess.Popen[bytes]", modules: Sequence[str]) -> None:
        """Hand the child one task after another, until the pool closes or anything goes wrong."""
        assert child.stdin is not None
        assert child.stdout is not None
        task = None
        try:
            _send(modules, child.stdin)
            pickle.load(child.stdout)
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._queue or self._is_closed)
                    if self._is_closed:
                        return
                    task = self._queue.popleft()
                _send(task._work, child.stdin)
                outcome = pickle.load(child.stdout)
                with self._changed:
                    task._outcome = outcome
                    self._changed.notify_all()
        except Exception:
            with self._changed:
                if task:
                    self._queue.appendleft(task)
                self._changed.notify_all()
        finally:
            child.kill()

    def close(self) -> None:
        """Let the child go, and its memory. Any further task is done in the parent."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()


def _start_child() -> "subprocess.Popen[bytes] | None":
    # Inside a GIS or a frozen program, sys.executable is that program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


@contextmanager
def second_process(wanted: bool, modules: Sequence[str] = ()) -> Iterator[Pool]:
    """A pool, with a child only if one is `wanted`. Without one, `result` does each task.

    The child first imports `modules`, which takes seconds, so open the pool early.
    """
    pool = Pool()
    child = _start_child() if wanted else None
    if child is None:
        yield pool
        return
    feeder = threading.Thread(target=pool._feed, args=(child, modules), daemon=True)
    feeder.start()
    try:
        yield pool
    finally:
        pool.close()
        child.kill()
        feeder.join()
        with suppress(OSError), child:  # closes the pipes, of which one may be broken
            pass
        child.wait()
