"""A penalty on missing a goal."""

from dataclasses import dataclass

from scenario_gen.checks import check_number


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """The utility reward x (the surplus over a goal) - penalty x (the shortfall below it), in money.

    Attributes:
        goal: the final wealth to reach, in money. By default, what holding only cash is expected to leave.
        penalty: the price of each 1 that is missing.
        reward: the worth of each 1 to spare; at most the penalty. At 0, the plan that trades least is taken.
    """

    goal: float | None = None
    penalty: float = 4.0
    reward: float = 1.0

    def __post_init__(self) -> None:
        if self.goal is not None:
            check_number("goal", self.goal)
        check_number("penalty", self.penalty, above=0)
        check_number("reward (no more than the penalty)", self.reward, least=0, most=self.penalty)
