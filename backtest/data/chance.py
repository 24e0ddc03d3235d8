"""Random numbers that depend on the seed and the date alone."""

from enum import IntEnum

import numpy as np

_DAYS_BEFORE_1970 = 1_000_000


class Stream(IntEnum):
    """Independent uses of chance on one date."""

    PLUGIN = 0
    SCENARIOS = 1
    FRESH_DRAWS = 2


def rng_for(seed: int, day_number: int, stream: Stream) -> np.random.Generator:
    key = (int(day_number) + _DAYS_BEFORE_1970, int(stream))
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=key))
