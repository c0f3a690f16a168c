# The paper's own count of macro-replications.
macroreps: 100000
