# The paper's own count of macro-replications.
macroreps: 100000
# The most runs for a second look at the statements that those leave open.
closer: 1000000
