"""Work spread over processes or a cluster, with no way to hang when one of them dies."""

from __future__ import annotations

import contextlib
import contextvars
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from multiprocessing.connection import wait
from typing import Any, ParamSpec, TypeVar

from .arguments import read_integer
from .budget import budget, current_budget
from .clock import check_time, timed
from .errors import InputError

_Arguments = ParamSpec("_Arguments")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

CLUSTER_LOST = "the cluster closed, or lost its workers"
_CANNOT_START = (
    "a worker could not start. Where workers are spawned, they import the main script, which must "
    'keep its work under if __name__ == "__main__"'
)
_DIED = "a worker died, perhaps out of memory"
_TASKS_AHEAD = 64
_GLANCE = 0.05  # seconds between looks at the clock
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
        yield map(function, timed(tasks))
        return
    with contextlib.ExitStack() as stack:
        executor = stack.enter_context(_Processes(workers)) if isinstance(workers, int) else workers
        ahead = 4 * workers if isinstance(workers, int) else _TASKS_AHEAD
        limits = current_budget()
        started = (executor.submit(_within, limits, function, task) for task in tasks)
        yield stack.enter_context(contextlib.closing(_results(executor, started, ahead, in_order)))


def wait_for_one(
    awaited: list[futures.Future[_Result]], executor: futures.Executor
) -> set[futures.Future[_Result]]:
    """Those that are done, once there is one. The request's clock runs meanwhile."""
    while True:
        check_time()
        if done := futures.wait(awaited, _GLANCE, futures.FIRST_COMPLETED).done:
            return done
        if isinstance(executor, _Processes):
            executor.check()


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
    executor: futures.Executor,
    started: Iterator[futures.Future[_Result]],
    ahead: int,
    in_order: bool,
) -> Generator[_Result, None, None]:
    pending: list[futures.Future[_Result]] = []
    try:
        pending.extend(itertools.islice(started, ahead))
        while pending:
            awaited = pending[:1] if in_order else pending
            done = wait_for_one(awaited, executor)
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                pending.remove(future)
                yield future.result()
            pending.extend(itertools.islice(started, len(done)))
    except Exception as error:
        if is_from_cluster(error):
            raise futures.BrokenExecutor(CLUSTER_LOST) from error
        raise
    finally:
        # Our own pool is about to be killed, and would trip over a future that is cancelled.
        for future in [] if isinstance(executor, _Processes) else pending:
            future.cancel()


class _Processes(futures.ProcessPoolExecutor):
    """The standard pool, but its workers end with it, and the death of one cannot hang it."""

    _processes: Any
    _result_queue: Any

    def __init__(self, count: int) -> None:
        # A fork server's children would not be told when this process is killed.
        method = multiprocessing.get_start_method(allow_none=True)
        method = method or multiprocessing.get_all_start_methods()[0]
        context = multiprocessing.get_context("spawn" if method == "forkserver" else method)
        super().__init__(count, context, initializer=_prepare_worker)
        self._workers, self._results = self._processes, self._result_queue

    def submit(
        self,
        fn: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> futures.Future[_Result]:
        try:
            return super().submit(_unpack_and_call, pickle.dumps((fn, args, kwargs)))
        except OSError as error:
            raise OSError(f"cannot start so many workers ({error}); use fewer") from None

    def check(self) -> None:
        """The pool would wait for ever on a worker that was killed as it wrote a result."""
        if wait([worker.sentinel for worker in [*self._workers.values()]], 0):
            raise futures.BrokenExecutor

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        workers = [*self._workers.values()]
        for worker in workers:
            worker.kill()
        self._results._writer.close()  # the last writer, so that a half-read result ends
        self.shutdown()
        if isinstance(error, futures.BrokenExecutor):
            # Python ends with status 1 on an error, which a worker can have only as it starts.
            never_started = any(worker.exitcode == 1 for worker in workers)
            raise futures.BrokenExecutor(_CANNOT_START if never_started else _DIED) from None


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _end_with_parent()


def _unpack_and_call(message: bytes) -> Any:
    """A task that the pool itself failed to unpickle would end the worker, with no reason given."""
    try:
        function, args, kwargs = pickle.loads(message)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"a worker cannot load what it was sent ({error}); define your family or function in a "
            "module that can be imported, not in a notebook, or use 1 worker"
        ) from None
    # A forked worker has a copy of its parent's request, which it must not go on with.
    return contextvars.Context().run(function, *args, **kwargs)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # no thread runs during a long call of flint or GMP
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
