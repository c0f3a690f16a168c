# The paper's own count of macro-replications.
macroreps: 100000
# The most runs for a closer look at the statements that those leave open.
closer: 4000000
