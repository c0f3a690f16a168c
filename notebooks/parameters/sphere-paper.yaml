# The precision of the paper's runs. Tied runs reach it with fewer, which each figure states.
macroreps: 10000
max_k: 8192
cap: 0
rival_cap: 409600  # 0 lifts it, for roughly an hour more of one core
level_macroreps: 25000  # Figures 4 to 6, where the paper has a million plain runs
