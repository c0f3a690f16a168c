# The precision of the paper's runs. Tied runs reach it with fewer, which each figure states.
macroreps: 10000
max_k: 8192
cap: 0
level_macroreps: 25000  # Figures 4 to 6, where the paper has a million plain runs
