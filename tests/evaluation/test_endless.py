"""Studies that would never end, or would take all memory, end with a reason."""

import multiprocessing
import tempfile
import threading
import time
import tracemalloc
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rslib
from rslib._core import checks
from rslib._evaluation import engines, plain
from tests.support import PROCEDURES, interrupted_study

TIED, NARROW = rslib.Normal([0, 0], 1), rslib.KN(delta=1e-9, alpha=0.05)


class Forever(rslib.Procedure):
    def run(self, data, rng):
        while True:
            yield 0, 1


@pytest.mark.parametrize("name", [name for name, p in PROCEDURES.items() if hasattr(p, "delta")])
@pytest.mark.parametrize("gap", [0, 1e-7])
def test_designs_with_the_same_outputs_are_settled(name, gap, monkeypatch):
    problem = rslib.Normal([0, gap, -5], cov=[[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    twin = rslib.evaluate(PROCEDURES[name], problem, macroreps=2, rng=1)
    assert twin.mean_observations < 2000 and twin.limit_hits == 0
    monkeypatch.setattr(engines, "accelerator", lambda: None)
    found = rslib.evaluate(PROCEDURES[name], problem, macroreps=2, rng=1)
    assert found.mean_counts.tolist() == twin.mean_counts.tolist()


@pytest.mark.parametrize("problem", [TIED, rslib.Normal([0, 0], cov=np.eye(2))])
def test_the_default_limit_ends_a_run_and_then_the_study(problem, monkeypatch):
    monkeypatch.setattr(checks, "MAX_OBSERVATIONS", 5_000_000)  # more than a block's scenarios
    study = rslib.evaluate(NARROW, problem, macroreps=2)
    assert (study.limit_hits, study.mean_observations) == (2, 5_000_000)
    with pytest.raises(ValueError, match="did not stop by themselves.*max_observations"):
        rslib.evaluate(NARROW, problem, macroreps=10**9, workers=1)


def test_a_rule_in_python_that_never_stops(monkeypatch):
    monkeypatch.setattr(plain, "MAX_STAGES", 100)
    with pytest.raises(ValueError, match=r"5 runs of Forever\(\) did not stop"):
        rslib.evaluate(Forever(), TIED)
    assert rslib.evaluate(Forever(), TIED, macroreps=9, max_observations=200).limit_hits == 9


def test_a_first_stage_past_the_limit_is_refused_before_it_is_allocated():
    procedure, problem = rslib.KN(delta=1, alpha=0.05, n0=100_000), rslib.Normal(range(60_000), 1)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="first stage"):
            rslib.evaluate(procedure, problem)
        with pytest.raises(ValueError, match="first stage"):
            rslib.Run(range(60_000), procedure, goal="max")
        assert tracemalloc.get_traced_memory()[1] < 2**27
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("procedure", [NARROW, Forever()], ids=repr)
def test_ctrl_c_stops_the_threads(procedure):
    rslib.evaluate(procedure, TIED, macroreps=1, max_observations=99)
    before = set(threading.enumerate())
    interrupted_study(procedure, None)
    for thread in set(threading.enumerate()) - before:
        thread.join(timeout=60)
        assert not thread.is_alive() or thread.daemon


def test_ctrl_c_frees_other_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rslib.evaluate(NARROW, TIED, macroreps=1, max_observations=99, executor=pool)
        files = set(Path(tempfile.gettempdir()).glob("rslib-stop-*"))
        interrupted_study(NARROW, pool)
        assert pool.submit(abs, -1).result(timeout=60) == 1
    assert set(Path(tempfile.gettempdir()).glob("rslib-stop-*")) <= files


def test_an_executor_that_is_shut_down_ends_the_study():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(time.sleep, 1.5)
        threading.Timer(1, pool.shutdown, [False], {"cancel_futures": True}).start()
        with pytest.raises((CancelledError, RuntimeError), match="shut ?down"):
            rslib.evaluate(Forever(), TIED, macroreps=1, max_observations=10**15, executor=pool)
