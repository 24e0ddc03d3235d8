"""Timing, memory and tables, the same way for every benchmark."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from backtest.workers.parallel import one_thread

__all__ = ["agree", "one_thread", "peak_megabytes", "table", "timed"]

Answer = TypeVar("Answer")


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least CPU time of `repeats` calls on one thread, in seconds, and the answer."""
    seconds = []
    with one_thread():
        for _ in range(repeats):
            began = time.process_time()
            answer = work()
            seconds.append(time.process_time() - began)
    return min(seconds), answer


def peak_megabytes(work: Callable[..., Any], *arguments: Any) -> float:
    """The peak resident memory of a new process that calls a module-level function, imports included."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, arguments).result()


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """Stop unless two answers are equal: a ratio of times means nothing otherwise."""
    if not abs(ours - theirs) <= tolerance:
        sys.exit(f"{what}: the answers differ, {ours!r} against {theirs!r}.")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(_cell, row)) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)


def _peak_after(work: Callable[..., Any], arguments: tuple) -> float:
    with one_thread():
        work(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # On Linux getrusage would count the parent's peak too.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
