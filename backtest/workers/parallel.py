"""Independent tasks on joblib's workers, with the same answers as in one process."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from backtest.workers.progress import Meter, meters
from scenario_gen.errors import InputError, RollfolioError

Answer = TypeVar("Answer")

UNSENDABLE = (
    "A strategy cannot be sent to the workers, as it holds something like an open file, a lock or a connection."
    " Open that inside the strategy, or use one job."
)

_reporter: ContextVar[Callable[[float], None] | None] = ContextVar("reporter", default=None)


def one_thread() -> AbstractContextManager:
    """Keep BLAS and OpenMP to one thread: sums then add up in one order, and workers do not crowd the cores."""
    return _controller(len(sys.modules)).limit(limits=1)


def task_reporter() -> Callable[[float], None] | None:
    """Inside a task, the function that moves its progress bar to a share between 0 and 1."""
    return _reporter.get()


def check_jobs(jobs: int) -> None:
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or not jobs:
        raise InputError(f"jobs must be a number of workers, or -1 for one a core, not {jobs!r}.")


def as_completed(
    function: Callable[..., Answer],
    tasks: Sequence[tuple],
    *,
    jobs: int = 1,
    progress: bool = False,
    labels: Sequence[str] | None = None,
) -> Iterator[tuple[int, Answer]]:
    """Each task's index and `function(*task)`, as soon as it is done."""
    check_jobs(jobs)
    with meters(labels or [f"Run {index + 1}" for index in range(len(tasks))], show=progress) as gauges:
        calls: list[tuple] = [(function, index, gauges[index], *task) for index, task in enumerate(tasks)]
        answers = (_perform(*call) for call in calls) if jobs == 1 or not calls else _on_workers(calls, jobs)
        for index, answer in answers:
            if report := gauges[index].reporter():
                report(1.0)
            yield index, answer


def in_parallel(
    function: Callable[..., Answer],
    tasks: Sequence[tuple],
    *,
    jobs: int = 1,
    progress: bool = False,
    labels: Sequence[str] | None = None,
) -> list[Answer]:
    """`function(*task)` for each task, in the tasks' order."""
    answers = dict(as_completed(function, tasks, jobs=jobs, progress=progress, labels=labels))
    return [answers[index] for index in range(len(tasks))]


@contextmanager
def on_dask(address: str | None) -> Iterator[None]:
    """Make the Dask scheduler at an address joblib's back end. None changes nothing."""
    if address is None:
        yield
        return
    import joblib

    try:
        from backtest.workers.cluster import client_at
    except ImportError as error:
        raise InputError("A cluster needs the cluster extra. Run: pip install 'dask[distributed]'") from error
    with client_at(address), joblib.parallel_config(backend="dask"):
        yield


def _on_workers(calls: list[tuple], jobs: int) -> Iterator[tuple[int, Any]]:
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    if type(backend).__name__ != "DaskDistributedBackend":
        return _on_pool(backend, calls, jobs if len(calls) > 1 else 1)
    from backtest.workers.cluster import on_cluster

    return on_cluster(backend, _perform, calls)


def _on_pool(backend: Any, calls: list[tuple], jobs: int) -> Iterator[tuple[int, Any]]:
    from concurrent.futures import BrokenExecutor
    from pickle import PicklingError

    import joblib

    local = isinstance(backend, joblib.parallel.LokyBackend) and joblib.effective_n_jobs(jobs) > 1
    options = {"initializer": _start_worker, "initargs": (os.getpid(),), "max_nbytes": None} if local else {}
    pool = joblib.Parallel(n_jobs=jobs, batch_size=1, return_as="generator_unordered", **options)
    with _deaf_to_interrupts() if local else nullcontext():
        answers = pool(joblib.delayed(_perform)(*call) for call in calls)
    try:
        for answer in answers:  # noqa: UP028 (yield from would close the generator before the filter is set)
            yield answer
    except PicklingError as error:
        raise InputError(UNSENDABLE) from error
    except BrokenExecutor as error:
        raise RollfolioError(
            "A worker process died, most often for lack of memory. Use fewer jobs, or one job to see the cause."
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks that it cancels
            answers.close()


def _perform(function: Callable[..., Answer], index: int, meter: Meter, *task: Any) -> tuple[int, Answer]:
    token = _reporter.set(meter.reporter())
    try:
        with one_thread():
            return index, function(*task)
    finally:
        _reporter.reset(token)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes started meanwhile inherit this, so Ctrl-C during their imports prints no traceback."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _start_worker(owner: int) -> None:
    """A worker leaves Ctrl-C to its owner, and does not outlive an owner that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(owner,), daemon=True).start()


def _exit_with(owner: int) -> None:
    parent = os.getppid()
    with suppress(ProcessLookupError):
        while os.getppid() == parent:
            os.kill(owner, 0)  # Sends nothing, but raises if the owner is gone, as it may be from the start.
            time.sleep(0.5)
    os._exit(1)


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    """Finding the loaded libraries is slow, and only an import can add one."""
    return ThreadpoolController()
