import numpy as np
import pytest

from rslib._core.seeds import JOB_SEEDS, JobSeeds, root_entropy


def test_job_seeds_never_repeat():
    seeds = JobSeeds(1)
    made = {seeds[i] for i in [*range(300_000), JOB_SEEDS - 1]}  # chance would give 21 repeats
    assert len(made) == 300_001 and min(made) >= 1 and max(made) <= JOB_SEEDS
    assert seeds[0] != JobSeeds(2)[0]


def test_rng_follows_scipy():
    first, second = np.random.SeedSequence(7).spawn(2)
    generator = np.random.default_rng(7)
    assert root_entropy(7) == root_entropy(np.int64(7)) == root_entropy(np.random.SeedSequence(7))
    assert root_entropy(first) == root_entropy(first) != root_entropy(second)
    assert (
        root_entropy(np.random.default_rng(7)) == root_entropy(generator) != root_entropy(generator)
    )
    assert root_entropy(None) != root_entropy(None)
    for bad in (-1, 1.5, "1", True):
        with pytest.raises((TypeError, ValueError), match="rng must be"):
            root_entropy(bad)
