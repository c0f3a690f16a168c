# The full scale, stored in figures/compare. No paper fixes a count for this notebook.
macroreps: 10000
