# How much do common random numbers save when choosing the best 3 of 10?
notebook: bayesrs
parameters:
  figures: own
  k: 10
  m: 3
grid:
  correlation: [0.0, 0.3, 0.6, 0.9]
