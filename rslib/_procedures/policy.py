"""The settings that fixed-budget policies share, and the plan made from them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rslib._core import checks
from rslib._core.compiling import specialised
from rslib._core.contract import Frame, Lockstep, Plan, Procedure, Promise, first_stage
from rslib._core.data import every_system
from rslib._core.prior import NormalPrior, optional_prior
from rslib._procedures.budget import (
    ALL,
    BRANCH_FREE,
    Belief,
    Choose,
    State,
    choose_from,
    learn,
    spend,
    start,
)

Policy = tuple[Choose, Any]

NO_PROMISE = Promise("nothing", "the budget is spent, with no bound on the chance of an error.")


@dataclass(frozen=True, kw_only=True, repr=False)
class BudgetPolicy(Procedure):
    """Spends a budget to find the single best system."""

    budget: int
    n0: int = 10
    variances: checks.Variances = None
    batch: int = 1

    _adaptive = True  # False for a policy that ignores the outputs, and so has no ties to break

    def __post_init__(self) -> None:
        self._check(
            budget=checks.count, n0=first_stage, variances=checks.variances, batch=checks.count
        )

    @abstractmethod
    def _policy(self, k: int) -> Policy:
        """The compiled choose function, and fresh scratch for it."""

    def _target(self) -> tuple[int, NormalPrior | None]:
        return 1, None

    def _blind(self) -> bool:
        return False

    def _plan(self, k: int, frame: Frame) -> Plan:
        m, prior = self._target()
        if m >= k:
            raise ValueError(f"m must be below the number of systems, {k}, not {m}")
        schedule = budget_schedule(self.budget, self.n0, self.batch, k)
        precision = checks.per_system("prior", prior.sds, k) ** -2 if prior else np.empty(0)
        blind = prior is not None and self._blind()
        belief = Belief(
            m=np.uint32(m),
            n=np.zeros(k),
            spent=np.zeros(1),
            mean=np.zeros(k),
            v=np.zeros(k),
            variance=checks.per_system("variances", self.variances or 0.0, k),
            prior_precision=np.empty(0) if blind else precision,
            order=every_system(k),
            place=every_system(k),
            changed=np.full(1, ALL, np.int64),
            fresh=np.ones(1, np.int64),
        )
        policy, scratch = self._policy(k)
        state = State(
            belief=belief,
            scratch=scratch,
            budget=self.budget,
            n0=self.n0,
            batch=self.batch,
            known=self.variances is not None,
            adaptive=self._adaptive,
            blind=blind,
            prior_mean=frame.inward(prior.means if prior else []),
            prior_precision=precision,
            merit=np.zeros(k),
            merit_place=every_system(k),
            unvaried=np.zeros(1, np.int64),
            slot=every_system(k),
        )
        step, lockstep = specialised(spend, choose=policy), None
        if policy in BRANCH_FREE and self.batch == 1:
            lockstep = Lockstep(start, learn, specialised(choose_from, choose=policy))
        return Plan(step, state, tuple(range(1, m + 1)), schedule=schedule, lockstep=lockstep)

    def _promise(self) -> Promise:
        return NO_PROMISE


@dataclass(frozen=True, kw_only=True, repr=False)
class TopPolicy(BudgetPolicy):
    """Spends a budget to find the best m systems, with or without a prior."""

    m: int = 1
    prior: NormalPrior | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(m=checks.count, prior=optional_prior)

    def _target(self) -> tuple[int, NormalPrior | None]:
        return self.m, self.prior


def budget_schedule(budget: int, n0: int, batch: int, k: int) -> range:
    if budget < n0 * k:
        raise ValueError(
            f"budget must cover the first stage, n0 x k = {n0} x {k} = {n0 * k}, not {budget}"
        )
    return range(n0 * k, budget, batch)
