# The paper's 10,000 macro-replications, with two savings that each figure states.
macroreps: 10000
max_k: 8192
cap: 2560000  # at most cap / k runs, which binds above k = 256; 0 lifts it
level_macroreps: 100000  # Figures 4 to 6; the paper has 1000000
