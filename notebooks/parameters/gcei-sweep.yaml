# Does the order of the policies survive estimated variances, as the first stage grows?
notebook: gcei
parameters:
  figures: own
  configuration: slippage
  k: 10
  known_variances: false
  macroreps: 2000
grid:
  n0: [2, 5, 10, 20]
