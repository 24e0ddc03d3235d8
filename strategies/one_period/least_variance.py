"""The commonest baseline, handed straight to Clarabel: stating it in cvxpy takes far longer than solving it."""

import clarabel
import numpy as np
from scipy import sparse

from scenario_gen.arrays import Array
from strategies.one_period.estimates import Covariance, covariance_root
from strategies.one_period.period import Period


def least_variance(period: Period, covariance: Covariance) -> Array | None:
    """The weights of least variance within the bounds and groups, or None if the solver does not converge."""
    root = covariance_root(period.returns, period.probabilities, covariance) / period.size
    shares, most = period.limits.rows()
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    solution = clarabel.DefaultSolver(
        sparse.csc_array(np.triu(root.T @ root)),
        np.zeros(period.count),
        sparse.csc_array(np.vstack([np.ones(period.count), shares])),
        np.append(1.0, most),
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(most))],
        settings,
    ).solve()
    return np.array(solution.x) if solution.status == clarabel.SolverStatus.Solved else None
