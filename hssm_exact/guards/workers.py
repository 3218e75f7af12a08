"""Work spread over processes or a cluster, with no way to hang when one of them dies."""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from multiprocessing.connection import Connection, wait
from typing import Any, ParamSpec, TypeVar

from .arguments import read_integer
from .budget import budget, current_budget
from .errors import InputError

_Arguments = ParamSpec("_Arguments")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

CLUSTER_LOST = "the cluster closed, or lost its workers"
_CANNOT_START = (
    "a worker could not start. Where workers are spawned, they import the main script, which must "
    'keep its work under if __name__ == "__main__"'
)
_SECONDS_TO_END = 2
_TASKS_AHEAD = 64
_PR_SET_PDEATHSIG = 1


def read_workers(workers: object, model: object = None) -> int | futures.Executor:
    """A number of processes, or an executor. The ``model`` must be able to reach them."""
    if isinstance(workers, futures.Executor):
        return workers
    count = read_integer(workers, "workers", least=1)
    try:
        pickle.dumps(model if count > 1 else None)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the model cannot be sent to other processes ({error}); use 1 worker"
        ) from None
    return count


@contextlib.contextmanager
def spread(
    function: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    workers: int | futures.Executor,
    *,
    in_order: bool = False,
) -> Iterator[Iterator[_Result]]:
    """The result of each task, under the budget in force, as soon as it is finished.

    Tasks are drawn only a little ahead of the results. One worker means this process. A worker
    that dies, or a cluster that closes, raises ``BrokenExecutor``. Leaving the block ends the work.
    """
    if workers == 1:
        yield map(function, tasks)
        return
    with contextlib.ExitStack() as stack:
        executor = stack.enter_context(_Processes(workers)) if isinstance(workers, int) else workers
        ahead = 4 * workers if isinstance(workers, int) else _TASKS_AHEAD
        limits = current_budget()
        started = (executor.submit(_within, limits, function, task) for task in tasks)
        yield stack.enter_context(contextlib.closing(_results(started, ahead, in_order)))


def is_from_cluster(error: BaseException) -> bool:
    """Whether the executor failed, and not the task. A closing Dask raises errors of any type."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    origins = [
        type(error).__module__,
        *(frame.f_globals.get("__name__", "") for frame in frames[-1:]),
    ]
    dask = any(origin.partition(".")[0] == "distributed" for origin in origins)
    return dask or isinstance(error, futures.CancelledError)


def _within(limits: dict[str, float], function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with budget(**limits):
        return function(task)


def _results(
    started: Iterator[futures.Future[_Result]], ahead: int, in_order: bool
) -> Generator[_Result, None, None]:
    pending: list[futures.Future[_Result]] = []
    try:
        pending.extend(itertools.islice(started, ahead))
        while pending:
            awaited = pending[:1] if in_order else pending
            done = futures.wait(awaited, return_when=futures.FIRST_COMPLETED).done
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                pending.remove(future)
                yield future.result()
            pending.extend(itertools.islice(started, len(done)))
    except Exception as error:
        if is_from_cluster(error):
            raise futures.BrokenExecutor(CLUSTER_LOST) from error
        raise
    finally:
        for future in pending:
            future.cancel()


class _Processes(futures.ThreadPoolExecutor):
    """Processes, each behind a pipe of its own, and as many threads that wait on the pipes.

    The standard pool shares one pipe, and waits for ever if a worker is killed while it writes.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
        self._started: list[multiprocessing.Process] = []
        try:
            for _ in range(count):
                ours, theirs = multiprocessing.Pipe()
                process = multiprocessing.Process(target=_serve, args=(theirs,), daemon=True)
                with theirs:
                    process.start()
                self._started.append(process)
                self._idle.put(ours)
        except BaseException as error:
            self.shutdown()
            if isinstance(error, OSError):
                raise OSError(f"cannot start {count} workers ({error}); use fewer") from None
            raise

    def submit(
        self,
        fn: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> futures.Future[_Result]:
        def call() -> _Result:
            pipe = self._idle.get()
            try:
                pipe.send((fn, args, kwargs))
                result, error = pipe.recv()
            except (EOFError, OSError):
                raise self._death() from None
            finally:
                self._idle.put(pipe)
            if error is not None:
                raise error
            return result

        return super().submit(call)

    def _death(self) -> futures.BrokenExecutor:
        """Python ends with status 1 on an error, which a worker can have only as it starts."""
        ended = wait([process.sentinel for process in self._started], _SECONDS_TO_END)
        for process in self._started:
            if process.sentinel in ended:
                process.join()
        if any(process.exitcode == 1 for process in self._started):
            return futures.BrokenExecutor(_CANNOT_START)
        return futures.BrokenExecutor("a worker died, perhaps out of memory")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._started:
            process.kill()
        super().shutdown(cancel_futures=True)
        for process in self._started:
            process.join()
        while not self._idle.empty():
            self._idle.get().close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _end_with_parent()
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = pipe.recv_bytes()
            try:
                function, args, kwargs = _unpickled(message)
                pipe.send((function(*args, **kwargs), None))
            except Exception as error:
                if not isinstance(error, ValueError):
                    error.add_note(f"In the worker:\n{traceback.format_exc()}")
                pipe.send((None, error))


def _unpickled(message: bytes) -> Any:
    try:
        return pickle.loads(message)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"a worker cannot load what it was sent ({error}); define your family or function in a "
            "module that can be imported, not in a notebook, or use 1 worker"
        ) from None


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # no thread runs during a long call of flint or GMP
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
