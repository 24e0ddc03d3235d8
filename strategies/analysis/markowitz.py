"""How uncertain the Markowitz value is, when the means are estimated."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

from backtest.engine.costs import Costs
from scenario_gen.checks import check_number
from scenario_gen.errors import InputError
from scenario_gen.generator import Scenarios
from strategies.one_period import MeanVariance
from strategies.one_period.period import first_period


class Interval(NamedTuple):
    """An estimate, and the ends of its confidence interval."""

    value: float
    lower: float
    upper: float


def markowitz_interval(
    model: MeanVariance,
    scenarios: Scenarios,
    holdings: Any = None,
    costs: Costs = Costs(),
    cash_gain: float = 1.0,
    *,
    confidence: float = 0.95,
    observations: float | None = None,
    covariance_known: bool = True,
    periods_per_year: float = 12.0,
) -> Interval:
    """The asymptotic interval for the true optimal value of `MeanVariance` (Dupačová's (26)).

    The value's gradient in the means is the portfolio, so its standard error is that of the portfolio's mean return.
    `observations` is the number of independent periods behind the scenarios: by default their own number, which is
    too many for overlapping windows or a bootstrap. With `covariance_known=False` the interval also carries the
    error of the variance. The other arguments are those of `solve`.
    """
    if not isinstance(model, MeanVariance):
        raise InputError(f"markowitz_interval is for MeanVariance, not {model!r}. Use optimality_gap or stability.")
    check_number("confidence", confidence, above=0, below=1)
    plan = model.solve(scenarios, holdings, costs, cash_gain, periods_per_year=periods_per_year)
    gains, probabilities = first_period(scenarios)
    count = 1 / float(probabilities @ probabilities) if observations is None else observations
    check_number("observations", count, above=1)
    influence = (gains - probabilities @ gains) @ plan.weights.to_numpy()
    if not covariance_known:
        influence -= model.risk_aversion / 2 * (influence**2 - probabilities @ influence**2)
    reach = NormalDist().inv_cdf((1 + confidence) / 2) * math.sqrt(probabilities @ influence**2 / (count - 1))
    return Interval(plan.objective, plan.objective - reach, plan.objective + reach)
