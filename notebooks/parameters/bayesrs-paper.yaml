# The design of Görder and Kolonko, sections 6.1 and 6.6.
covariances: 15
mean_vectors: 15
repetitions: 20
pluck_limit: 120000
macroreps: 5000
