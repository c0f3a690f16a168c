import matplotlib
from hypothesis import settings

matplotlib.use("Agg")

# No deadline: a first call compiles.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
