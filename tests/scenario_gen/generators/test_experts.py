import numpy as np
import pytest

from backtest import InputError, run
from scenario_gen import Bootstrap, ExpertMix, Paths, Tree
from strategies import LPM
from tests.support import random_market

MARKET = random_market(rows=66, assets=2)
CRASH = Paths([[[1.0, 0.5]] * 3, [[0.9, 0.6]] * 3], [0.75, 0.25], ["A1", "A0"])


def test_the_experts_get_exactly_their_probability_and_are_matched_by_name():
    generator = Bootstrap(paths=10)
    mixed = MARKET.scenarios(ExpertMix(CRASH, probability=0.2, generator=generator), 2)
    assert mixed.probabilities == pytest.approx([0.08] * 10 + [0.15, 0.05])
    assert np.array_equal(mixed.gains[:10], MARKET.scenarios(generator, 2).gains)
    assert mixed.gains[10:].tolist() == [[[0.5, 1.0]] * 2, [[0.6, 0.9]] * 2]


def test_a_tree_is_unrolled():
    class Fork:
        lookback = 3

        def draw(self, history, horizon, rng):
            return Tree([-1, 0, 0], [1, 0.4, 0.6], [[1, 1], [1.1, 1], [0.9, 1]])

    mixed = MARKET.scenarios(ExpertMix(CRASH, probability=0.5, generator=Fork()), 1)
    assert mixed.probabilities == pytest.approx([0.2, 0.3, 0.375, 0.125])


def test_a_feared_crash_keeps_a_backtest_out_of_that_asset():
    def held(probability):
        scenarios = ExpertMix(CRASH, probability=probability, generator=Bootstrap(paths=40))
        return run(LPM(horizon=3, scenarios=scenarios, hold_cash=False), MARKET).weights["A0"]

    assert held(0.3).max() < 1e-4 < 0.1 < held(0).mean()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ExpertMix(CRASH.gains, probability=0.1), "must be Paths"),
        (lambda: ExpertMix(CRASH, probability=5), "at most 1"),
        (lambda: ExpertMix(CRASH, probability=0.1, generator=CRASH), "takes a generator"),
        (lambda: MARKET.scenarios(ExpertMix(CRASH, probability=0.1), 4), "3 periods, but the horizon is 4"),
        (lambda: MARKET.scenarios(ExpertMix(CRASH.select(["A0"]), probability=0.1), 1), "no gains for A1"),
    ],
)
def test_mistakes_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
