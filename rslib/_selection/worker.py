"""What runs where the simulator does. It imports nothing of rslib, so a worker starts quickly."""

import os
import pickle
import random
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Simulate = Callable[[Any, np.random.Generator], Any]


def replicate(simulate: Simulate, design: Any, seed: int, _unique: str = "") -> tuple[Any, bool]:
    """The output, and whether it drew on `rng`.

    Dask takes calls with equal arguments for one, and would replay a failure: hence `_unique`.
    """
    seeds = np.random.SeedSequence(seed)
    rng = np.random.default_rng(seeds)
    before = rng.bit_generator.state
    output = simulate(design, rng)
    return output, seeds.n_children_spawned > 0 or rng.bit_generator.state != before


def replicate_seeded(pickled: bytes, design: Any, seed: int) -> tuple[Any, bool]:
    """In a process of our own the global streams follow the seed too, and so count as `rng`."""
    simulate = pickle.loads(pickled)  # first, since a module may seed them as it is imported
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    before = global_streams()
    output, used = replicate(simulate, design, seed)
    return output, used or global_streams() != before


def global_streams() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state(legacy=False)))  # noqa: NPY002


def watched(simulate: Simulate, streams: list[bytes], design: Any, rng: np.random.Generator) -> Any:
    """Look early too: a run that is repeated leaves the global streams where it found them."""
    output = simulate(design, rng)
    if len(streams) < 8:
        streams.append(global_streams())
    return output


def serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive one that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
