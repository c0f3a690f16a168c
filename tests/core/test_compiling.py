import os
import shutil
import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
import rslib
from numba.core import event
with event.install_recorder("numba:compile") as compiles:
    study = rslib.evaluate(
        rslib.KNPlusPlus(delta=1, alpha=0.1), rslib.Normal([0, 1], 5), macroreps=20, rng=1
    )
print(len(compiles.buffer), study.mean_observations)
"""


def test_a_second_process_compiles_nothing_and_an_edit_is_never_missed(tmp_path):
    shutil.copytree(
        ROOT / "rslib", tmp_path / "rslib", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}

    def run():
        command = [sys.executable, "-c", SCRIPT]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return tuple(map(float, printed.split()))

    compiles, before = run()
    assert compiles > 0 and run() == (0, before)
    # KN++ calls this function, which is in another file: the case that numba itself misses.
    rule = tmp_path / "rslib/_procedures/kn.py"
    rule.write_text(rule.read_text().replace("return (n - 1) * math", "return 4 * (n - 1) * math"))
    assert run()[1] > 2 * before
    assert len(list(tmp_path.glob("rslib/__pycache__/compiled-*"))) == 1
