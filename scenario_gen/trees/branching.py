"""The shape of a tree: how many children the nodes of each stage have."""

import os
from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from typing import Any, TypeAlias

import numpy as np

from scenario_gen.checks import check_count
from scenario_gen.errors import InputError

Branching: TypeAlias = tuple[int, ...]

_ASSUMED_MEMORY = 16e9


def as_branching(given: Any) -> Branching:
    counts = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(counts, str) or not isinstance(counts, Sequence) or not counts:
        raise InputError(f"branching must list the children of a node at each stage, such as (8, 4, 2), not {given!r}.")
    for stage, count in enumerate(counts):
        check_count(f"branching[{stage}]", count)
    return tuple(int(count) for count in counts)


def default_branching(assets: int, *, with_covariances: bool) -> Branching:
    """Without covariances b branches span only b - 1 directions, so the first stage must outnumber the assets."""
    return (8, 4, 2) if with_covariances else (max(2 * assets, 8), 2, 2)


def to_depth(branching: Branching, periods: int) -> Branching:
    """Cut short, or continued without branching."""
    return (branching + (1,) * periods)[:periods]


def check_fits(branching: Branching, assets: int, *, with_covariances: bool) -> None:
    """Refuse a tree that could not be built. Building and validating hold about four copies of it."""
    nodes = 1 + sum(accumulate(branching, mul))
    numbers = len(branching) + assets + (assets**2 if with_covariances else 0)
    check_memory(f"branching={branching} makes a tree of {nodes:,} nodes, which", nodes * numbers * 8 * 4)


def check_memory(subject: str, needed: int) -> None:
    allowed = _memory() / 2
    if needed > allowed:
        raise InputError(
            f"{subject} needs about {needed // 10**9 + 1:,} GB. The limit is {allowed / 1e9:.0f} GB, half of this"
            " machine's memory. Use fewer branches or fewer stages."
        )


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY
