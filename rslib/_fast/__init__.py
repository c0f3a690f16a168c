"""The accelerator: compiled twins of the plain rules, and the loops that run them in a study.

Nothing here is needed for a right answer, and nothing outside imports numba.
"""

import numba

DISABLED = numba.config.DISABLE_JIT
