"""Running tasks side by side in copies of this process.

A copy is made by fork, so it starts at once and has the compiled model. Tasks must not depend on one another. Then the
results are the same for any number of copies, and this process can do over whatever a copy fails at.
"""

import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, NoReturn, TypeVar

T = TypeVar("T")
#: `side_by_side`, with its jobs and its shared objects given.
SideBySide = Callable[[Sequence[Callable[[], Any]]], AbstractContextManager[Iterator[Any]]]
# Elsewhere there is no fork, or the system's libraries do not survive it.
_CAN_FORK = sys.platform == "linux"
# The bytes of a task's number. A pipe is sure to hold this many numbers.
_TICKET, _MOST = 2, 2048


def cores() -> int:
    """On which copies can run. joblib's count would honour a container's quota too, but is slow to import."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


@contextmanager
def side_by_side(tasks: Sequence[Callable[[], T]], jobs: int, shared: Iterable[object] = ()) -> Iterator[Iterator[T]]:
    """The results in order. The copies work ahead while they are used, and this process joins in while it waits.

    A result may refer to the `shared` objects, which come back as themselves.
    """
    with ExitStack() as stack:
        results: Iterator[T] = (task() for task in tasks)
        # Beside another thread that computes, a copy could inherit a lock that is never released.
        alone = threading.current_thread() is threading.main_thread()
        if _CAN_FORK and alone and jobs > 1 and 1 < len(tasks) <= _MOST:
            with suppress(OSError):
                results = _Copies(tasks, shared, stack).results(min(jobs, len(tasks)) - 1)
        yield results


class _Copies(Generic[T]):
    """Tasks are claimed from a pipe of their numbers. A copy leaves each result in a file, and rings a bell."""

    def __init__(self, tasks: Sequence[Callable[[], T]], shared: Iterable[object], stack: ExitStack) -> None:
        self.tasks, self.shared, self.stack = tasks, {id(item): item for item in shared}, stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        self.tickets, end = os.pipe()
        stack.callback(os.close, self.tickets)
        os.write(end, b"".join(k.to_bytes(_TICKET) for k in range(len(tasks))))
        os.close(end)

    def _claim(self) -> int | None:
        return int.from_bytes(ticket) if (ticket := os.read(self.tickets, _TICKET)) else None

    def results(self, copies: int) -> Iterator[T]:
        import cloudpickle

        bell, rope = os.pipe()
        self.stack.callback(os.close, bell)
        try:
            for _ in range(copies):
                with warnings.catch_warnings():
                    # A copy takes no lock that another thread, such as a progress display's, might hold.
                    warnings.simplefilter("ignore", DeprecationWarning)
                    if not (process := os.fork()):
                        self._work(cloudpickle.CloudPickler, bell, rope)
                self.stack.callback(_end, process)
        finally:
            os.close(rope)
        return self._collect(bell)

    def _work(self, pickler: type, bell: int, rope: int) -> NoReturn:
        shared = self.shared

        class Writer(pickler):
            def persistent_id(self, item: object) -> int | None:
                return id(item) if id(item) in shared else None

        try:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            os.close(bell)
            while (k := self._claim()) is not None:
                with open(self.folder / f"{k}.part", "wb") as file:
                    Writer(file).dump(self.tasks[k]())
                os.replace(file.name, self.folder / str(k))
                os.write(rope, b".")
        finally:
            os._exit(0)

    def _collect(self, bell: int) -> Iterator[T]:
        shared, done = self.shared, {}

        class Reader(pickle.Unpickler):
            def persistent_load(self, key: Any) -> object:
                return shared[key]

        for k, task in enumerate(self.tasks):
            path = self.folder / str(k)
            while k not in done:
                if path.exists():
                    with open(path, "rb") as file:
                        done[k] = Reader(file).load()
                elif (own := self._claim()) is not None:
                    done[own] = self.tasks[own]()
                elif not os.read(bell, _MOST) and not path.exists():
                    done[k] = task()
            yield done.pop(k)


def _end(process: int) -> None:
    with suppress(OSError):
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
