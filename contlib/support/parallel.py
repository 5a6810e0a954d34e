"""An ordered map over independent tasks, on this machine's cores or on a dask cluster.

Tasks must not depend on one another or share random numbers. The results are then the same for any number of jobs.
`side_by_side` takes closures, which only a forked copy of this process can run. `workers` takes plain data, and so can
also use joblib's processes where there is no fork, or a cluster.
"""

import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from ..errors import InputError
from .blas import one_blas_thread
from .files import current_guard

T = TypeVar("T")
#: `side_by_side`, with its jobs and its shared objects given.
SideBySide = Callable[[Sequence[Callable[[], Any]]], AbstractContextManager[Iterator[Any]]]
#: Takes a function and its tasks, and gives each function(model, task) in order.
Mapper = Callable[[Callable[[Any, Any], Any], Sequence[Any]], Iterator[Any]]


class WorkerLost(Exception):
    """A worker or the cluster went away. What came back before is good."""


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    import joblib

    return int(joblib.cpu_count())


def _can_fork() -> bool:
    """A copy would wait for ever on a lock that another thread holds to compile or import. Idle threads, such as a
    notebook's, hold none. Outside Linux there is no fork, or the system's libraries do not survive it."""
    stacks = [top for thread, top in sys._current_frames().items() if thread != threading.get_ident()]
    modules = {str(frame.f_globals.get("__name__")) for top in stacks for frame, _ in traceback.walk_stack(top)}
    busy = any(name.startswith(("contlib.", "numba.", "llvmlite.", "importlib.")) for name in modules)
    return sys.platform == "linux" and not busy


def _serve(parent: int, folder: Path | None = None) -> None:
    """Make this worker leave Ctrl-C to its parent, and end when the parent does, even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows the id of a process's parent never changes, and may be that of a launcher.
    if sys.platform != "win32":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def side_by_side(tasks: Sequence[Callable[[], T]], jobs: int, shared: Iterable[object] = ()) -> Iterator[Iterator[T]]:
    """The results in order. Forked copies work ahead while they are used, and this process joins in while it waits.

    A result may refer to the `shared` objects, which come back as themselves.
    """
    with ExitStack() as stack:
        results: Iterator[T] = (task() for task in tasks)
        if min(jobs, len(tasks)) > 1 and _can_fork():
            # Without room for files or processes, this process does it all.
            with suppress(OSError):
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
                copies = _Copies(tasks, shared, folder)
                stack.callback(copies.end)
                copies.start(min(jobs, len(tasks)) - 1)
                results = copies.results()
        yield results


class _Copies(Generic[T]):
    """The process that creates the file `k.claimed` does task k, and a copy leaves its result in the file `k`.

    A copy that meets any error just ends. Its task is done over in the parent, where the error is raised.
    """

    def __init__(self, tasks: Sequence[Callable[[], T]], shared: Iterable[object], folder: Path) -> None:
        self.tasks, self.shared, self.folder = tasks, {id(item): item for item in shared}, folder
        self.processes: list[int] = []

    def _claims(self) -> Iterator[int]:
        for k in range(len(self.tasks)):
            try:
                (self.folder / f"{k}.claimed").touch(exist_ok=False)
            except OSError:
                continue
            yield k

    def start(self, count: int) -> None:
        import cloudpickle

        parent, shared = os.getpid(), self.shared

        class Writer(cloudpickle.CloudPickler):  # type: ignore[misc]
            def persistent_id(self, item: object) -> int | None:
                return id(item) if id(item) in shared else None

        # A copy keeps these blocked, so that no handler can throw it back into its parent's code.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            for _ in range(count):
                # Python warns of a fork beside any thread, even an idle one.
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    process = os.fork()
                if not process:
                    _serve(parent, self.folder)
                    for k in self._claims():
                        with open(self.folder / f"{k}.part", "wb") as file:
                            Writer(file).dump(self.tasks[k]())
                        os.replace(file.name, self.folder / str(k))
                    return
                self.processes.append(process)
        finally:
            if os.getpid() != parent:
                os._exit(0)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if not _can_fork():  # another thread has just begun
            self.end()

    def results(self) -> Iterator[T]:
        shared, claims, done = self.shared, self._claims(), {}

        class Reader(pickle.Unpickler):
            def persistent_load(self, key: Any) -> object:
                return shared[key]

        for k, task in enumerate(self.tasks):
            while k not in done:
                working = self._working()
                if (path := self.folder / str(k)).exists():
                    with open(path, "rb") as file:
                        done[k] = Reader(file).load()
                    path.unlink()
                elif (own := next(claims, None)) is not None:
                    done[own] = self.tasks[own]()
                elif working:
                    time.sleep(0.001)
                else:
                    done[k] = task()
            yield done.pop(k)

    def _working(self) -> bool:
        with suppress(ChildProcessError):
            self.processes = [process for process in self.processes if not os.waitpid(process, os.WNOHANG)[0]]
            return bool(self.processes)
        return False

    def end(self) -> None:
        while self.processes:
            with suppress(OSError):
                os.kill(process := self.processes.pop(), signal.SIGKILL)
                os.waitpid(process, 0)


@lru_cache(maxsize=4)
def _unpack(payload: bytes) -> Any:
    """Cached, so that a process compiles a model once. The payload is only ever our own pickle."""
    return pickle.loads(payload)


def _apply(function: Callable[[Any, Any], Any], payload: bytes, task: Any) -> Any:
    with one_blas_thread():
        return function(_unpack(payload), task)


@contextmanager
def workers(model: object, jobs: int | None, cluster: str | None = None) -> Iterator[Mapper]:
    """Work that is under way ends with the block. By default all cores are used."""
    # Pickling may reorder a sum, and chaos would show it. So one process, too, computes with the unpickled model.
    payload, count, stack = pickle.dumps(model), jobs or cores(), ExitStack()
    backend: dict[str, Any] = {"backend": "loky", "n_jobs": count, "initializer": _serve, "initargs": (os.getpid(),)}
    lost: tuple[type[BaseException], ...] = (BrokenExecutor,)

    def mapped(function: Callable[[Any, Any], Any], tasks: Sequence[Any]) -> Generator[Any, None, None]:
        calls = [partial(_apply, function, payload, task) for task in tasks]
        if cluster is None and (min(count, len(calls)) < 2 or _can_fork()):
            with side_by_side(calls, count) as results:
                yield from results
            return
        import joblib

        try:
            with joblib.parallel_config(**backend):
                parallel = joblib.Parallel(return_as="generator", batch_size=1)
            # joblib remarks on the tasks that an interrupt leaves undone.
            warnings.filterwarnings("ignore", ".*tasks (have been|which were)", UserWarning, "joblib")
            yield from parallel(joblib.delayed(call)() for call in calls)
        except lost as error:
            current_guard().stopped = 1
            raise WorkerLost("a worker process was lost") from error

    with one_blas_thread(), stack:
        if cluster is not None:
            client, lost = _connect(cluster)
            backend = {"backend": "dask", "n_jobs": -1, "client": stack.enter_context(client)}
        yield lambda function, tasks: stack.enter_context(closing(mapped(function, tasks)))


def _connect(address: str) -> tuple[Any, tuple[type[BaseException], ...]]:
    """The client, and the errors by which it reports a loss."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a cluster needs dask: pip install 'contlib[dask]'") from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no dask scheduler answers at '{address}': {error}") from None
    try:
        client.wait_for_workers(1, timeout=30)
        # To unpickle this function, a worker must import contlib.
        client.submit(cores, pure=False).result()
    except Exception as error:
        client.close()
        raise InputError(f"the cluster at '{address}' has no worker that can run contlib: {error}") from None
    return client, (KilledWorker, CancelledError, OSError)
