"""Ranking and selection: choose the best of several simulated systems with few replications.

`select` and `Run` apply a procedure to your simulator; `evaluate` measures it on a known problem.
The names below are the whole public interface.
"""

from rslib._core.prior import NormalPrior as NormalPrior
from rslib._evaluation.evaluate import evaluate as evaluate
from rslib._evaluation.problems import Normal as Normal
from rslib._evaluation.study import Study as Study
from rslib._procedures.bayesrs import BayesRS as BayesRS
from rslib._procedures.biz import BIZ as BIZ
from rslib._procedures.dssm import DSSm as DSSm
from rslib._procedures.improvement import AOMAP as AOMAP
from rslib._procedures.improvement import GCEI as GCEI
from rslib._procedures.improvement import MCEI as MCEI
from rslib._procedures.kn import KN as KN
from rslib._procedures.knplusplus import KNPlusPlus as KNPlusPlus
from rslib._procedures.ocba import OCBA as OCBA
from rslib._procedures.ocba import OCBASS as OCBASS
from rslib._procedures.ocba import OCBAm as OCBAm
from rslib._procedures.ocba import OCBAmPlus as OCBAmPlus
from rslib._procedures.ocba import OCBAss as OCBAss
from rslib._procedures.pluck import PLUCK as PLUCK
from rslib._procedures.radii import sphere_radii as sphere_radii
from rslib._procedures.rates import rate_optimal as rate_optimal
from rslib._procedures.sphere import DK1 as DK1
from rslib._procedures.sphere import DK2 as DK2
from rslib._procedures.sphere import DK3 as DK3
from rslib._procedures.static import Equal as Equal
from rslib._procedures.static import Static as Static
from rslib._procedures.ttts import TTTS as TTTS
from rslib._selection.job import Job as Job
from rslib._selection.result import Result as Result
from rslib._selection.run import Run as Run
from rslib._selection.select import SimulationError as SimulationError
from rslib._selection.select import select as select
