"""Scenarios in bundles, which fit the processor's cache and can go to different workers."""

from collections.abc import Callable
from typing import Protocol

import joblib
import numpy as np

from scenario_gen.arrays import Array
from strategies.hedging.guess import Guess
from strategies.hedging.newton import Terms
from strategies.hedging.subproblems import Subproblems

# Numbers in the largest array of a Newton step.
_BUNDLE = 200_000


class Solver(Protocol):
    """Solves some scenarios' subproblems, again and again, and keeps what it learns between the calls."""

    @property
    def prices(self) -> Array:
        """(periods, scenarios, rows): the last prices of the budget and the limits."""

    @property
    def error(self) -> float:
        """About how far the last holdings lie from those that the solver aimed at."""

    def solve(self, terms: Terms, accuracy: float) -> Array:
        """(periods, scenarios, positions): the holdings."""


class Bundles:
    """One solver a bundle. The split depends on the problem alone, so any number of workers gives the same answer.

    The workers are threads: the solvers' state stays where it is, and numpy releases the interpreter's lock.
    """

    def __init__(
        self, build: Callable[[Subproblems, Guess], Solver], problems: Subproblems, guess: Guess, pool: joblib.Parallel
    ) -> None:
        periods, scenarios, positions = problems.gains.shape
        numbers = scenarios * periods**2 * (problems.wide_rows + 1) * positions
        count = min(scenarios, -(-numbers // _BUNDLE))
        self._parts = [slice(scenarios * each // count, scenarios * (each + 1) // count) for each in range(count)]
        self._solvers = [build(problems.among(part), Guess(*(each[:, part] for each in guess))) for part in self._parts]
        self._pool = pool

    @property
    def prices(self) -> Array:
        return np.concatenate([solver.prices for solver in self._solvers], axis=1)

    @property
    def error(self) -> float:
        return max(solver.error for solver in self._solvers)

    def solve(self, terms: Terms, accuracy: float) -> Array:
        if len(self._solvers) == 1:
            return self._solvers[0].solve(terms, accuracy)
        calls = (
            joblib.delayed(solver.solve)(Terms(*(each[:, part] for each in terms)), accuracy)
            for solver, part in zip(self._solvers, self._parts, strict=True)
        )
        return np.concatenate(self._pool(calls), axis=1)
