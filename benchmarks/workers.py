"""Two workers against one on a sweep of equal runs, and an estimate of where more would stop paying.

This one measures wall time, so it needs two idle cores.
"""

import pickle
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
import joblib
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_info

from backtest import Costs, Market, Step, demo_market, run, sweep
from benchmarks.harness import agree, table, timed
from strategies import LPM

RUNS, ROUNDS = 20, 3
TERMS: dict[str, Any] = {"start": "2012-12-31", "end": "2015-12-31", "costs": Costs(buy=0.002, sell=0.002)}
EMPTY_RUNS = 200


def main() -> None:
    market = demo_market()
    sweep(LPM(), market, {"seed": [0]}, start="2016")
    rounds = []
    for _ in range(ROUNDS):  # In turns, so that a slow spell of the machine falls on all three alike.
        get_reusable_executor().shutdown()
        timings = [
            _wall(partial(sweep, LPM(), market, {"seed": range(RUNS)}, jobs=jobs, **TERMS)) for jobs in (1, 2, 2)
        ]
        rounds.append([seconds for seconds, _ in timings])
    one, cold, warm = map(min, zip(*rounds, strict=True))
    serial, parallel = timings[0][1], timings[1][1]
    agree("Wealth", (serial.wealth - parallel.wealth).abs().to_numpy().max(), 0, 0)
    print(f"{RUNS} LPM runs of {len(serial[serial.best].decisions)} decisions, on {joblib.cpu_count()} cores.")
    rows = [("1", one, 1.0), ("2, start-up included", cold, one / cold), ("2, already started", warm, one / warm)]
    table(["Workers", "Seconds", "Times faster"], rows)

    notes = sweep(_note_threads, market, {"seed": range(2)}, jobs=2, start="2017-02")
    threads = max(int(result.events["message"].iloc[0]) for result in notes.values())
    print(f"\nThe most BLAS or OpenMP threads in a worker: {threads}.")
    if threads != 1:
        sys.exit("The workers oversubscribe the cores.")
    _estimate(market, run_seconds=one / RUNS, start_up=max(cold - warm, 0.0))


def _estimate(market: Market, run_seconds: float, start_up: float) -> None:
    """The parent plans, sends and receives each run in turn, so it can feed at most run / overhead workers."""
    result = run(LPM(), market, **TERMS)
    sent, received = cloudpickle.dumps((LPM(), market)), pickle.dumps(result)
    grid = {"seed": range(EMPTY_RUNS)}
    parent, _ = timed(lambda: sweep(_fully_in_cash, market, grid, jobs=2, **TERMS), repeats=1)
    overhead = parent / EMPTY_RUNS
    print(
        f"\nA run takes {run_seconds:.3g} s. It costs the parent {1000 * overhead:.3g} ms of CPU, with"
        f" {len(sent) / 1e3:.0f} kB sent and {len(received) / 1e3:.0f} kB returned. Workers start in {start_up:.2g} s."
        f"\nEstimate, not measured: scaling flattens near {run_seconds / overhead:,.0f} workers, or at one a run."
    )
    runs = 1000

    def seconds(workers: int) -> float:
        return start_up + runs * overhead + -(-runs // workers) * run_seconds

    rows = [(workers, runs * run_seconds / seconds(workers)) for workers in (8, 32, 128, 512, 1000)]
    table(["Workers", f"Estimated times faster on {runs:,} such runs"], rows)


def _wall(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def _note_threads(step: Step) -> None:
    step.note(str(max(library["num_threads"] for library in threadpool_info())))


def _fully_in_cash(step: Step) -> dict:
    return {}
