import numpy as np
import pandas as pd

from rslib._core.data import new_data, record
from rslib_kit.papers import bayesrs


def test_observed_is_what_a_driver_would_have_recorded():
    x, counts = np.random.default_rng(1).normal(size=(6, 3)), [4, 6, 2]
    expected = new_data(3, len(x))
    for i, n in enumerate(counts):
        for y in x[:n, i]:
            record(expected, i, y)
    data = bayesrs.observed(x, counts)
    for field in ("n", "mean", "squares", "last", "history"):
        np.testing.assert_allclose(getattr(data, field), getattr(expected, field))
    assert data.spent[0] == 12


def test_the_printed_table_leaves_out_the_rows_of_single_mean_vectors():
    rows = [
        ("BayesRS", "Best1", 0.5, means, value)
        for means, value in (("first 2", 450), ("vector 1", 400), ("vector 2", 800))
    ]
    keys = ["procedure", "task", "correlation", "means"]
    data = pd.DataFrame(rows, columns=[*keys, "observations"]).set_index(keys)
    assert bayesrs.by_correlation(data, "observations").to_numpy().tolist() == [[450]]
