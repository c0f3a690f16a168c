"""Which twin belongs to which procedure."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import rslib
from rslib._core import checks
from rslib._core.frame import Frame
from rslib._fast import bayesrs, biz, budget, dssm, gcei, kn, knplusplus, ocba, pluck, sphere, ttts
from rslib._fast.plan import Plan
from rslib._fast.users import compiled_choose
from rslib.sphere import Sphere

Planner = Callable[[Any, int, Frame], Plan]


def _policy(parts: Callable[[Any, int], tuple[budget.Choose, Any]]) -> Planner:
    """From the compiled choice of a policy, and fresh scratch for it."""
    return lambda policy, k, frame: budget.plan(policy, k, frame, *parts(policy, k))


_PLANNERS: dict[type, Planner] = {
    Sphere: sphere.plan,
    rslib.BIZ: biz.plan,
    rslib.KN: kn.plan,
    rslib.KNPlusPlus: knplusplus.plan,
    rslib.BayesRS: bayesrs.plan,
    rslib.PLUCK: pluck.plan,
    rslib.Equal: _policy(lambda _, k: (budget.in_turn, ())),
    rslib.Static: _policy(lambda p, k: (budget.by_shares, checks.per_system("", p.shares, k))),
    rslib.DSSm: _policy(lambda _, k: (dssm.dssm, ())),
    rslib.OCBA: _policy(lambda _, k: (ocba.ocba, np.zeros(k))),
    rslib.OCBAm: _policy(ocba.ocbam_parts),
    rslib.OCBAmPlus: _policy(lambda _, k: (ocba.ocbam_plus, np.zeros(k))),
    rslib.OCBAss: _policy(lambda _, k: (ocba.ocbass_balance, ())),
    rslib.OCBASS: _policy(lambda _, k: (ocba.ocbass_coin, ())),
    rslib.GCEI: _policy(lambda _, k: (gcei.gcei, np.zeros(k))),
    rslib.MCEI: _policy(lambda _, k: (gcei.mcei, gcei.new_scores(k))),
    rslib.AOMAP: _policy(lambda _, k: (gcei.aomap, gcei.new_scores(k))),
    rslib.TTTS: _policy(lambda p, k: (ttts.ttts, ttts.TopTwo(p.beta, np.zeros(k)))),
}


def planner_for(procedure: rslib.Procedure) -> Callable[[int, Frame], Plan] | None:
    """None if the procedure has no twin, as when a subclass has changed the rule."""

    def shares(method: str, cls: type) -> bool:
        return getattr(type(procedure), method, None) is getattr(cls, method, None)

    for cls in type(procedure).__mro__:
        planner = _PLANNERS.get(cls) or vars(cls).get("_plan")  # the notebooks' kit has a twin too
        if planner and shares("run", cls) and shares("choose", cls):
            return partial(planner, procedure)
    if isinstance(procedure, rslib.Policy) and shares("run", rslib.Policy):
        return compiled_choose(procedure)
    return None
