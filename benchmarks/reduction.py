"""Scenario reduction: time and memory as the paths grow, and how near the kept paths stay."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from backtest import demo_market
from benchmarks.harness import agree, peak_megabytes, table, timed
from scenario_gen import Bootstrap, Paths, kantorovich

KEEP = 300


def drawn(count: int) -> Paths:
    """Twelve months of the twelve industries."""
    return demo_market().scenarios(Bootstrap(paths=count, lookback="20y"), 12).to_paths()


def draw_and_reduce(count: int) -> None:
    drawn(count).reduce(KEEP)


def plain_deletion(paths: Paths) -> float:
    """The same rule on the whole matrix of distances, in cubic time. Returns the distance to what it keeps."""
    points, rows = paths.gains.reshape(len(paths), -1), np.arange(len(paths))
    distances = cdist(points, points)
    for left in range(len(paths), KEEP, -1):
        first, second = distances.argpartition(1, axis=1)[:, :2].T
        added = np.bincount(first, paths.probabilities * (distances[rows, second] - distances[rows, first]), left)
        distances = np.delete(distances, added.argmin(), axis=1)
    return float(paths.probabilities @ distances.min(axis=1))


def growth() -> Iterator[tuple]:
    before = None
    for count in (1250, 2500, 5000, 10000):
        paths = drawn(count)
        seconds, reduced = timed(lambda paths=paths: paths.reduce(KEEP), repeats=1)
        speed_up: object = "not run"
        if before is None:
            plain_seconds, distance = timed(lambda paths=paths: plain_deletion(paths), repeats=1)
            agree("The distance after reduction", kantorovich(paths, reduced), distance, 1e-4 * distance)
            speed_up = plain_seconds / seconds
        yield count, seconds, seconds / before if before else "", speed_up, peak_megabytes(draw_and_reduce, count)
        before = seconds


def nearness() -> Iterator[tuple]:
    paths = drawn(5000)
    choices = {
        "nearest": lambda: paths.reduce(KEEP),
        "uniform": lambda: paths.reduce(KEEP, redistribute="uniform"),
        "the first 300 drawn": lambda: Paths(paths.gains[:KEEP], assets=paths.assets),
    }
    mean, deviation = moments(paths)
    for name, choose in choices.items():
        seconds, kept = timed(choose, repeats=1)
        kept_mean, kept_deviation = moments(kept)
        error = float(np.abs(kept_mean - mean).mean())
        yield name, seconds, kantorovich(paths, kept), error, float((kept_deviation / deviation).mean())


def moments(paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """Each asset's mean and deviation of its gain over the whole path."""
    gains = paths.gains.prod(axis=1)
    mean = paths.probabilities @ gains
    return mean, np.sqrt(paths.probabilities @ (gains - mean) ** 2)


def main() -> None:
    table(["paths", "CPU s", "over the row above (quadratic: 4)", "plain rule / ours", "peak MB"], growth())
    table(["300 of 5,000", "CPU s", "Kantorovich distance", "error of mean gain", "share of deviation"], nearness())
