"""Trimmed-region portfolios against Riskfolio-Lib's ordered weighted average and skfolio's CVaR.

Each time covers building and solving one least-risk problem from a table of returns. Both sides' weights are
scored by the same sort, and must agree.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import agree, peak_megabytes, table, timed
from scenario_gen import Paths
from strategies import TrimmedRegion

ALPHA = {"zonoid": 0.05, "ech": 0.2}


def sample(rows: int, assets: int) -> np.ndarray:
    """Daily-sized returns with three factors and heavy tails."""
    rng = np.random.default_rng(0)
    common = rng.standard_t(5, (rows, 3)) @ rng.normal([[0.8], [0], [0]], 0.3, (3, assets))
    own = rng.standard_t(5, (rows, assets)) * rng.uniform(0.7, 1.6, assets)
    return rng.uniform(0, 0.002, assets) + 0.01 * np.clip(common + own, -50, 50)


def rank_weights(region: str, rows: int) -> np.ndarray:
    shares, alpha = np.arange(rows + 1) / rows, ALPHA[region]
    return np.diff(np.minimum(shares / alpha, 1) if region == "zonoid" else 1 - (1 - shares) ** (1 / alpha))


def ours(region: str, returns: np.ndarray) -> np.ndarray:
    return TrimmedRegion(region=region, alpha=ALPHA[region]).solve(Paths(1 + returns[:, None, :])).weights.to_numpy()


def riskfolio_owa() -> Callable[[np.ndarray], np.ndarray]:
    from riskfolio import Portfolio

    def solve(returns: np.ndarray) -> np.ndarray:
        portfolio = Portfolio(returns=pd.DataFrame(returns).add_prefix("asset "))
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        weights = portfolio.owa_optimization(obj="MinRisk", owa_w=-rank_weights("ech", len(returns))[:, None])
        return weights.to_numpy().ravel()

    return solve


def skfolio_cvar() -> Callable[[np.ndarray], np.ndarray]:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return lambda returns: MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=1 - ALPHA["zonoid"]).fit(returns).weights_


def races() -> Iterator[list[object]]:
    for region, rows, assets, peer, solve, repeats in [
        ("zonoid", 250, 20, "skfolio", skfolio_cvar(), 3),
        ("zonoid", 1000, 20, "skfolio", skfolio_cvar(), 3),
        ("zonoid", 1000, 300, "skfolio", skfolio_cvar(), 2),
        ("ech", 250, 20, "Riskfolio-Lib", riskfolio_owa(), 1),
    ]:
        returns = sample(rows, assets)
        our_time, our_weights = timed(partial(ours, region, returns), 5)
        their_time, their_weights = timed(partial(solve, returns), repeats)
        risks = [-rank_weights(region, rows) @ np.sort(returns @ weights) for weights in (our_weights, their_weights)]
        agree(f"{region}, {rows} x {assets}", *risks, tolerance=1e-6)
        yield [region, rows, assets, peer, their_time, our_time, their_time / our_time, f"{risks[0] - risks[1]:.0e}"]


def solve_sample(region: str, rows: int, assets: int) -> None:
    ours(region, sample(rows, assets))


def sizes() -> Iterator[list[object]]:
    for case in [("ech", 5000, 20), ("ech", 5000, 300), ("zonoid", 5000, 300)]:
        yield [*case, timed(partial(solve_sample, *case), 1)[0], peak_megabytes(solve_sample, *case)]


def main() -> None:
    table(["Region", "Rows", "Assets", "Peer", "Peer, s", "Ours, s", "Times faster", "Our risk less theirs"], races())
    table(["Region", "Rows", "Assets", "Seconds", "Peak MB, with imports"], sizes())
