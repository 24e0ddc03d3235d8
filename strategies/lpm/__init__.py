"""Lower partial moments of the final gain, with open-loop and affine policies (Calafiore, 2015).

`statement` is the model in cvxpy. `interior` solves the same problem far faster, and `solve` chooses between them.
"""

from strategies.lpm.model import LPM
from strategies.lpm.plan import LPMEvaluation, LPMPlan
from strategies.lpm.programme import Certificate

__all__ = ["LPM", "Certificate", "LPMEvaluation", "LPMPlan"]
