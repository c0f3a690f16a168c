import pandas as pd

from rslib_kit.papers import bayesrs


def test_the_printed_table_leaves_out_the_rows_of_single_mean_vectors():
    rows = [
        ("BayesRS", "Best1", 0.5, means, value)
        for means, value in (("first 2", 450), ("vector 1", 400), ("vector 2", 800))
    ]
    keys = ["procedure", "task", "correlation", "means"]
    data = pd.DataFrame(rows, columns=[*keys, "observations"]).set_index(keys)
    assert bayesrs.by_correlation(data, "observations").to_numpy().tolist() == [[450]]
