# How much correlation does it take for common random numbers to pay?
notebook: compare
parameters:
  figures: own
  macroreps: 500
grid:
  correlation: [0, 0.3, 0.6, 0.9]
