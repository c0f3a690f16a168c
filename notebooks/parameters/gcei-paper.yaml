# The paper's own count, for all 16 experiments.
macroreps: 5000
