"""Bad settings are refused at once, by name."""

import dataclasses
import pickle

import numpy as np
import pytest

import rslib
from tests.support import PROCEDURES, each_procedure

BAD = {
    "alpha": [5, 0, 1, "0.05", None, np.nan],
    "delta": [0, -1, np.inf, True],
    "n0": [1, 2.5, -3],
    "budget": [0, 10.5, "many", 10**12, 10**400],
    "m": [0, 1.5],
    "batch": [0],
    "variance": [0, [1, 1]],
    "variances": [0, [1, -1], [], "big", [[1]], {"a": 1}],
    "prior": [(0, 1)],
    "ranks": [1, (), (0,), (1, 1), "1"],
    "ordered": ["yes"],
    "allocation": ["ocba"],
    "pacing": ["fastest"],
    "form": [10],
    "beta": [1],
    "radii": ["Gumbel"],
    "shape": [(1,), (0, 1)],
}


@each_procedure
def test_every_bad_value_is_named(name):
    procedure = PROCEDURES[name]
    for field in set(BAD) & {field.name for field in dataclasses.fields(procedure)}:
        for value in BAD[field]:
            with pytest.raises((ValueError, TypeError), match=f"{field} must be"):
                dataclasses.replace(procedure, **{field: value})


@each_procedure
def test_procedures_are_frozen_values(name):
    procedure = PROCEDURES[name]
    assert eval(repr(procedure), vars(rslib)) == procedure == pickle.loads(pickle.dumps(procedure))
    assert len({procedure, dataclasses.replace(procedure)}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        procedure.n0 = 5
    with pytest.raises(TypeError, match="positional"):
        type(procedure)(1)


ZONE = {"delta": 1, "alpha": 0.1}


@pytest.mark.parametrize(
    ("procedure", "k", "message"),
    [
        (rslib.DSSm(budget=100, m=3), 3, "m must be below"),
        (rslib.GCEI(budget=29), 3, "budget must cover the first stage"),
        (rslib.PLUCK(budget=29), 3, "budget must cover the first stage"),
        (rslib.OCBA(budget=100, variances=[1, 2]), 3, "variances has 2 entries"),
        (rslib.KN(**ZONE, variances=[1, 2]), 3, "variances has 2 entries"),
        (rslib.BIZ(**ZONE, variances=[1]), 3, "variances has 1 entries"),
        (rslib.Equal(budget=100, prior=rslib.NormalPrior([0, 0], 1)), 3, "prior has 2 entries"),
        (rslib.BayesRS(**ZONE, ranks=(4,)), 3, "ranks must be"),
        (rslib.BayesRS(**ZONE, ranks=(1, 2, 3)), 3, "ranks must be"),
        (rslib.BayesRS(**ZONE, n0=2), 3, "n0 must be at least"),
        (rslib.BayesRS(**ZONE, batch=2), 3, "batch must be at least"),
        (rslib.BayesRS(**ZONE), 201, "at most 200"),
        (rslib.KNPlusPlus(**ZONE), 2001, "at most 2,000"),
        (rslib.PLUCK(budget=10**5), 501, "at most 500"),
    ],
)
def test_settings_that_do_not_fit_the_systems(procedure, k, message):
    with pytest.raises(ValueError, match=message):
        rslib.Run(range(k), procedure, goal="max")
    with pytest.raises(ValueError, match=message):
        rslib.evaluate(procedure, rslib.Normal(range(k), 1))
