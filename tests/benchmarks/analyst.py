"""What an analyst waits for: a run on many workers, and the screening of a large table."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import rslib
from tests.benchmarks.timing import Row, interleaved

PROCEDURES = {
    "KN": rslib.KN(delta=0.2, alpha=0.05),
    "DK3": rslib.DK3(delta=0.2, alpha=0.05),
    "gCEI": rslib.GCEI(budget=800),
}
MEANS = [0.2, 0, 0, 0, 0]

PEAK = """
import resource, sys, numpy, rslib
rslib.screen(numpy.random.default_rng(1).normal(size=(50, 10_000)), goal="max", delta=0.1)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20)
"""


def _speed_up(procedure, seed, **options):
    """Against one worker with no overhead, whose time is the sum of the sleeps that it needs."""

    def simulate(mean, rng):
        time.sleep(rng.uniform(0.02, 0.06))
        return rng.normal(mean)

    def dry(mean, rng):
        sleeps.append(rng.uniform(0.02, 0.06))
        return rng.normal(mean)

    sleeps, settings = [], {"goal": "max", "rng": seed, "crn": False, "progress": False}
    serial = rslib.select(dry, MEANS, procedure, **settings)
    began = time.perf_counter()
    result = rslib.select(simulate, MEANS, procedure, workers=8, **settings, **options)
    seconds = time.perf_counter() - began
    assert result.observations.equals(serial.observations)
    return sum(sleeps) / seconds, result.unused_observations


def workers():
    unused = []
    for name, procedure in PROCEDURES.items():
        with ThreadPoolExecutor(8) as pool:
            gains, spare = np.transpose([_speed_up(procedure, s, executor=pool) for s in (1, 2, 3)])
        unused.extend(spare)
        yield Row(f"{name} on 8 threads, replications of 20 to 60 ms", gains, "times", at_least=7)
    yield Row("outputs that those runs left unused", np.array(unused), "outputs")
    gain, _ = _speed_up(PROCEDURES["gCEI"], 1)
    yield Row("gCEI on 8 processes of its own, their start included", np.array([gain]), "times")


def screen():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 1000)))
    (seconds,) = interleaved(lambda: bool(rslib.screen(table, goal="max", delta=0.1).contenders))
    yield Row("screen, 1,000 designs of 50 replications", seconds, "s", at_most=1)
    peak = float(subprocess.check_output([sys.executable, "-c", PEAK]))
    yield Row("screen, 10,000 designs: peak of the process", np.array([peak]), "MiB", at_most=1024)
